"""Starts a member in a process of its own, or several under MPI, and follows it to its end."""

import importlib.util
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime
from pathlib import Path

from ..settings.cycle import format_time
from ..settings.errors import InputError, TatraError
from ..settings.schema import Compute, Settings
from ..storage.cycle import CycleFolder
from ..storage.member_store import MemberStore

Log = Callable[[str], None]

_MODULE = __name__.partition(".")[0] + ".members"
_ERROR = "ERROR "
# The cores are for members and ranks; and BLAS's results depend on its threads.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def python_command(compute: Compute) -> list[str]:
    """What starts Python on each rank. -P keeps the current folder's files from shadowing modules."""
    if compute.ranks == 1:
        return [sys.executable, "-P"]
    program, *options = compute.launcher
    path = shutil.which(program, path=Path(sys.executable).parent) or shutil.which(program)
    if not importlib.util.find_spec("mpi4py") or not path:
        raise InputError(
            f"compute.ranks = {compute.ranks} needs mpi4py and `{program}`, and {'mpi4py' if path else program} "
            "was not found. Install Tatra with the extra [mpich], or with [mpi] and your own MPI; or set "
            "compute.launcher."
        )
    return [path, *options, "-n", str(compute.ranks), sys.executable, "-P", "-m", "mpi4py"]


def compile_kernels(log: Log) -> None:
    _follow([*python_command(Compute()), "-m", _MODULE], log)


def run_member(settings: Settings, cycle: datetime, member: int, log: Log) -> None:
    """Does nothing where the member is complete."""
    folder = CycleFolder(settings.output.root, cycle)
    with folder.lock(f"member {member}"):
        if member in MemberStore(folder.members).complete_members():
            log("Already complete.")
            return
        name = f"member-{member:02}"
        lines = folder.read_log(name)

        def record(line: str) -> None:
            lines.append(line)
            folder.write_log(name, lines)
            log(line)

        folder.write_progress(member, 0)
        job = [settings.model_dump_json(), format_time(cycle), str(member)]
        try:
            _follow([*python_command(settings.compute), "-m", _MODULE, *job], record)
            if member not in MemberStore(folder.members).complete_members():
                raise TatraError("Its process ended without finishing the forecast. Check compute.launcher.")
        except TatraError as error:
            folder.write_log(name, [*lines, str(error)])
            folder.write_progress(member, None)
            raise


def _follow(command: list[str], log: Log) -> None:
    errors, last_line = [], ""
    with subprocess.Popen(
        command,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        env=os.environ | ONE_THREAD,
        bufsize=0,
        start_new_session=True,
    ) as process:
        assert process.stdin and process.stdout
        try:
            with suppress(BrokenPipeError):
                process.stdin.write(b".")  # the child ends when this pipe closes, however we end
            for raw in process.stdout:
                line = raw.decode(errors="replace").rstrip()
                if line.startswith(_ERROR):
                    errors.append(line.removeprefix(_ERROR))
                elif line:
                    log(last_line := line)
            process.wait()
        finally:
            if process.poll() is None:
                os.killpg(process.pid, signal.SIGTERM)
    if status := process.returncode:
        cause = f"was ended by {signal.Signals(-status).name}" if status < 0 else f"ended with status {status}"
        raise TatraError(errors[0] if errors else f"The process {cause}. Its last line was: {last_line or 'none'}")
