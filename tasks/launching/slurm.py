"""What workers' and members' SLURM jobs have in common."""

import math
import os
import shutil
import subprocess
from pathlib import Path

import platformdirs

from ...settings.compute import Slurm
from ...settings.errors import InputError

# The one script of every job. What it runs comes as arguments, which no shell reads.
JOB_SCRIPT = '#!/bin/sh\nexec "$@"\n'

_MARGIN, _EXTRA_BYTES = 1.25, 500e6  # over the estimate; and for compiling, or for dask's worker


def check_slurm() -> None:
    if not shutil.which("sbatch"):
        raise InputError("SLURM's `sbatch` is not on PATH. Run Tatra on a login node, or change [compute].")


def megabytes(needed_bytes: float) -> int:
    return math.ceil((_MARGIN * needed_bytes + _EXTRA_BYTES) / 2**20)


def job_folder(slurm: Slurm) -> Path:
    folder = Path(slurm.folder or platformdirs.user_cache_path("tatra") / "slurm")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder


def job_options(slurm: Slurm, output: Path) -> list[str]:
    named = {"partition": slurm.partition, "account": slurm.account, "time": slurm.walltime_minutes}
    given = [f"--{name}={value}" for name, value in named.items() if value]
    where = Path(str(output.parent).replace("%", "%%"), output.name)
    return [*given, *slurm.options, f"--output={where}", "--no-requeue"]


def outside_any_job() -> dict[str, str]:
    """The environment for sbatch, which would hand a surrounding job's size down to the new one."""
    return {name: value for name, value in os.environ.items() if not name.startswith("SLURM_") or name == "SLURM_CONF"}


def node_sizes(slurm: Slurm) -> list[tuple[int, int]]:
    """The cores and megabytes of each kind of node in the partition."""
    check_slurm()
    chosen = [f"--partition={slurm.partition}"] if slurm.partition else []
    answer = subprocess.run(
        ["sinfo", "--noheader", "--exact", "--format=%P %c %m", *chosen], capture_output=True, text=True
    )
    rows = [line.split() for line in answer.stdout.splitlines()]
    sizes = [(int(cores), int(memory)) for name, cores, memory in rows if chosen or name.endswith("*")]
    if not sizes:
        raise InputError(
            f"slurm.partition: SLURM has no nodes in {slurm.partition or 'a default partition'} "
            f"({answer.stderr.strip() or 'sinfo lists none'}). Name one that `sinfo` shows."
        )
    return sizes
