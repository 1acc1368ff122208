"""A member as a SLURM job of its own.

Run as a module, this stands in for the member's process: it submits the job with `sbatch --wait`, passes its
output on, and cancels it when it is ended itself or loses its parent.
"""

import getpass
import hashlib
import math
import os
import signal
import subprocess
import sys
import time
from pathlib import Path
from uuid import uuid4

from ...settings.errors import InputError, TatraError
from ...settings.schema import Settings
from ...storage.plumbing.heartbeat import PULSE, failure_line, on_losing_parent
from ...storage.stores.cycle import CycleFolder
from .processes import PYTHON
from .resources import member_resources
from .slurm import JOB_SCRIPT, job_folder, job_options, megabytes, outside_any_job

_LOOK_SECONDS = 0.5


def as_batch_job(command: list[str], settings: Settings, folder: CycleFolder, member: int) -> list[str]:
    ranks = settings.compute.ranks
    name = f"tatra-{folder.path.name}-{member:02}-{hashlib.sha256(str(folder.root).encode()).hexdigest()[:6]}"
    output = job_folder(settings.slurm) / f"{name}-{uuid4().hex[:8]}.out"
    size = f"--ntasks={ranks}", f"--mem-per-cpu={megabytes(member_resources(settings).memory / ranks)}M"
    # A job whose task died with its node is cancelled by name, and the next one waits until it has gone.
    alone = f"--job-name={name}", "--dependency=singleton"
    options = [*size, *job_options(settings.slurm, output), *alone]
    sbatch = ["sbatch", "--wait", "--parsable", *options, "/dev/stdin", *command]
    return [*PYTHON, "-m", __name__, name, str(output), str(settings.compute.queue_minutes), *sbatch]


def _run_job(name: str, output: Path, queue_minutes: float, sbatch: list[str]) -> int:
    cancel = ["scancel", f"--name={name}", f"--user={getpass.getuser()}"]
    subprocess.run(cancel, capture_output=True)
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    job = subprocess.Popen(sbatch, text=True, env=outside_any_job(), **pipes)  # type: ignore[call-overload]
    try:
        job.stdin.write(JOB_SCRIPT)
        job.stdin.close()
        print(f"Submitting the batch job {name}.", flush=True)
        _pass_on(job, output, time.monotonic() + 60 * queue_minutes)
        if not job.stdout.read().strip():
            said = " ".join(job.stderr.read().split())
            raise InputError(f"SLURM refused the member's job ({said}). Correct [slurm] or compute.ranks.")
        return int(job.returncode)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        job.kill()
        subprocess.run(cancel, capture_output=True)
        output.unlink(missing_ok=True)


def _pass_on(job: subprocess.Popen[str], output: Path, latest_start: float) -> None:
    passed, ended = 0, False
    while not ended:
        ended = job.poll() is not None
        if output.exists():
            latest_start = math.inf
            with output.open("rb") as file:  # anew, since a network file system shows new data only then
                file.seek(passed)
                passed += os.write(1, file.read())
        elif time.monotonic() > latest_start:
            raise TatraError(
                f"Its batch job did not start, or {output.parent} is not shared with the nodes. See `squeue`, "
                "slurm.folder and compute.queue_minutes."
            )
        else:
            print(PULSE, flush=True)  # queueing is not hanging
        time.sleep(0 if ended else _LOOK_SECONDS)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    on_losing_parent(lambda: os.kill(os.getpid(), signal.SIGTERM))
    try:
        sys.exit(_run_job(sys.argv[1], Path(sys.argv[2]), float(sys.argv[3]), sys.argv[4:]))
    except TatraError as error:
        sys.exit(failure_line(error))
