"""Makes a cycle's stores and input, or whatever an earlier attempt left unmade."""

from collections.abc import Callable, Iterable
from datetime import datetime

from ...settings.errors import InputError
from ...settings.schema import Settings
from ...storage.checkpoints import Checkpoints
from ...storage.cycle import CycleFolder, remove
from ...storage.groups import has_group
from ...storage.input_store import InputStore
from ...storage.member_store import MemberStore, refuse_other_settings
from ..levels import Levels
from .frames import FrameMaker
from .survey import Survey, survey_input
from .terrain import make_site


def unprepared_drivers(folder: CycleFolder, members: Iterable[int]) -> list[int] | None:
    """The driver members that these members still need; None where the cycle has not been started."""
    if not folder.members.exists():
        return None
    store = MemberStore(folder.members)
    waiting = set(members) - set(store.complete_members())
    if not waiting:
        return []
    needed = {0} | (waiting if store.attributes["driver_members"] > 1 else set())
    if not has_group(folder.input):
        return sorted(needed)
    prepared = InputStore(folder.input)
    return [number for number in sorted(needed) if not prepared.driver(number).digest()]


def prepare_cycle(
    settings: Settings,
    cycle: datetime,
    members: Iterable[int],
    log: Callable[[str], None],
    survey: Survey | None = None,
) -> None:
    folder, members = CycleFolder(settings.output.root, cycle), list(members)
    with folder.lock("preparation"):
        refuse_other_settings(settings, folder.members)
        numbers = unprepared_drivers(folder, members)
        if numbers == []:
            return
        survey = survey or survey_input(settings, cycle)
        for note in survey.notes:
            log(note)
        try:
            _prepare(settings, cycle, folder, survey, members, is_new=numbers is None)
        except InputError:
            if numbers is None:
                remove(folder.input)
                folder.remove_if_empty()
            raise
        folder.write_log("input", survey.notes)


def _prepare(
    settings: Settings, cycle: datetime, folder: CycleFolder, survey: Survey, members: list[int], is_new: bool
) -> None:
    drivers = len(survey.catalogues)
    if is_new or not has_group(folder.input):
        levels = Levels.stretched(settings.domain.levels, survey.top_pressure)
        InputStore.create(folder.input, make_site(survey.grid), levels.a, levels.b)
    store = InputStore(folder.input)
    site, levels = store.site(), Levels(*store.level_coefficients())
    for number in sorted({0, *members}) if drivers > 1 else [0]:
        if not store.driver(number).digest():
            maker = FrameMaker(survey.catalogues[number], survey.recipes[number], survey.grid, site, levels)
            maker.write(cycle, store.driver(number))
    digest = store.driver(0).digest()
    if is_new:
        for stale in (folder.products, folder.report, folder.logs):
            remove(stale)
        Checkpoints.create(folder.state)
        clusters = [settings.cluster_of(member) for member in range(settings.ensemble.members)]
        MemberStore.create(folder.members, settings, cycle, site, clusters, drivers, digest)
    elif digest != MemberStore(folder.members).attributes["input_digest"]:
        remove(folder.input)
        raise InputError(
            f"{folder.path} lost its prepared input, and driver.files now gives other weather. Point it at the "
            "first attempt's files, or discard the cycle with `tatra run --restart`."
        )
