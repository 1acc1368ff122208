"""Makes a member's start from its first guess and the observations, and leaves it as a checkpoint."""

from ..storage.plumbing.folders import is_published
from ..storage.stores.checkpoints import Checkpoints
from ..storage.stores.member_store import MemberStore
from .job import Cycle, Job
from .launching.member import run_member


def members_analysed(cycle: Cycle) -> set[int]:
    """With those that are better left to the forecast, which makes its start if it has none.

    That spares a process where there is nothing to analyse, and a batch job its second wait in the queue.
    """
    if not is_published(cycle.folder.members):
        return set()
    store = MemberStore(cycle.folder.members)
    return set(store.complete_members()) | {
        member
        for member, age in enumerate(store.first_guess_ages())
        if not (age or store.has_observations)
        or cycle.settings.compute.batch
        or Checkpoints.exist(cycle.folder.state, member)
    }


def analyse_member(job: Job) -> None:
    run_member(job.settings, job.folder.cycle, job.members[0], job.log, job.hosts, job.check_wanted, only_analyse=True)
