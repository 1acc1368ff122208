"""Runs a member from its latest checkpoint to its end."""

from ..storage.stores.status import complete_members
from .job import Cycle, Job
from .launching.member import run_member


def members_complete(cycle: Cycle) -> set[int]:
    return set(complete_members(cycle.folder))


def forecast_member(job: Job) -> None:
    run_member(job.settings, job.folder.cycle, job.members[0], job.log, job.hosts, job.check_wanted)
