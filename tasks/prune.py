"""Deletes the cycles beyond output.keep_cycles."""

from ..settings.cycle import format_time
from ..storage.stores.retention import prune
from .job import Cycle, Job


def keeps_few(cycle: Cycle) -> bool:
    return bool(cycle.settings.output.keep_cycles)


def prune_cycles(job: Job) -> None:
    output = job.settings.output
    assert output.keep_cycles
    for cycle in prune(output.root, output.keep_cycles, job.folder.cycle):
        job.log(f"Deleted the cycle {format_time(cycle)}, as output.keep_cycles asks.")
