"""Makes the cycle's stores, and brings each driver member to the model's grid and levels."""

from ..members.preparation.cycle import members_without_input, prepare_cycle, unprepared_drivers
from ..settings.errors import InputError, MembersError, MissingInputError, TatraError
from ..storage.stores.member_store import MemberStore
from .input.checks import absent_drivers
from .job import Cycle, Job


def missing_files(cycle: Cycle, members: list[int]) -> dict[int, TatraError]:
    if cycle.has_all_input or cycle.settings.driver.source:
        return {}
    absent = absent_drivers(cycle.settings, cycle.folder.cycle, members)
    return {member: MissingInputError(cause) for member, cause in absent.items()}


def is_begun(cycle: Cycle) -> bool:
    drivers = unprepared_drivers(cycle.folder, cycle.members)
    return drivers is not None and 0 not in drivers


def members_prepared(cycle: Cycle) -> set[int]:
    return set(cycle.members).difference(members_without_input(cycle.folder, cycle.members))


def begin_cycle(job: Job) -> None:
    """With the control's driver, which all members need, and which is all that they need of a single driver."""
    prepare_cycle(job.settings, job.folder.cycle, [], job.log)
    job.log(MemberStore(job.folder.members).attributes["start"])


def prepare_drivers(job: Job) -> None:
    try:
        prepare_cycle(job.settings, job.folder.cycle, job.members, job.log)
    except InputError:
        if not job.members[1:]:
            raise
        _prepare_one_by_one(job)


def _prepare_one_by_one(job: Job) -> None:
    """One bad driver member must not cost the others."""
    causes: dict[int, TatraError] = {}
    for member in job.members:
        try:
            prepare_cycle(job.settings, job.folder.cycle, [member], job.log)
        except InputError as error:
            causes[member] = error
    if causes:
        raise MembersError(causes)
