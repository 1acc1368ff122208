"""Scores this cycle and those before it, against whatever has been observed since."""

from ..storage.plumbing.heartbeat import beat
from ..storage.stores.report_folder import SCORES
from .job import Cycle, Job


def has_truth(cycle: Cycle) -> bool:
    return cycle.settings.verification.has_truth(cycle.settings.observations)


def verify_cycles(job: Job) -> None:
    from .scoring.recent import verify_recent

    lines = verify_recent(job.settings, job.folder.cycle, beat)
    job.folder.write_log(SCORES, lines)
    for line in lines:
        job.log(line)
