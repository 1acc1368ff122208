"""Makes a cycle's stores and input, or whatever an earlier attempt left unmade."""

from collections.abc import Callable, Iterable
from datetime import datetime

from ...settings.errors import InputError
from ...settings.schema import Settings
from ...storage.checkpoints import Checkpoints
from ...storage.cycle import CycleFolder
from ...storage.groups import has_group
from ...storage.input_store import InputStore
from ...storage.member_store import MemberStore
from ..levels import Levels
from ..physics.clusters import cluster_of
from .frames import FrameMaker
from .survey import Survey, survey_input
from .terrain import make_site

# Where the input lies is left out: a cycle keeps what it prepared at its first attempt.
_SHAPE_THE_WEATHER = {
    "domain": None,
    "forecast": None,
    "dynamics": None,
    "ensemble": None,
    "driver": ("synthetic",),
    "output": ("pressures_hpa",),
}


def refuse_other_settings(settings: Settings, folder: CycleFolder) -> None:
    """Members made with different settings never share a store."""
    if not has_group(folder.members):
        return
    stored, given = MemberStore(folder.members).settings, settings.expanded()
    changes = [
        f"{table}.{key} was {stored[table].get(key, 'not set')} and is now {given[table].get(key, 'not set')}"
        for table, keys in _SHAPE_THE_WEATHER.items()
        for key in keys or sorted(stored[table].keys() | given[table].keys())
        if stored[table].get(key) != given[table].get(key)
    ]
    if changes:
        raise InputError(
            f"{folder.path} was started with other settings: {'; '.join(changes)}. Go back to those, choose "
            "another output.root, or run with --restart to discard that cycle."
        )


def unprepared_drivers(folder: CycleFolder, members: Iterable[int]) -> list[int] | None:
    """The driver members that these members still need; None where the cycle has not been started."""
    if not has_group(folder.members):
        return None
    store = MemberStore(folder.members)
    waiting = set(members) - set(store.complete_members())
    if not waiting:
        return []
    needed = {0} | (waiting if store.attributes["driver_members"] > 1 else set())
    if not has_group(folder.input):
        return sorted(needed)
    prepared = InputStore(folder.input)
    return [number for number in sorted(needed) if not prepared.driver(number).is_complete()]


def prepare_cycle(
    settings: Settings,
    cycle: datetime,
    members: Iterable[int],
    log: Callable[[str], None],
    survey: Survey | None = None,
) -> None:
    folder, members = CycleFolder(settings.output.root, cycle), list(members)
    with folder.lock("preparation"):
        refuse_other_settings(settings, folder)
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
                folder.discard()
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
        if not store.driver(number).is_complete():
            maker = FrameMaker(survey.catalogues[number], survey.recipes[number], survey.grid, site, levels)
            maker.write(cycle, store.driver(number))
    if is_new:
        Checkpoints.create(folder.state)
        clusters = [cluster_of(member, settings.ensemble) for member in range(settings.ensemble.members)]
        MemberStore.create(folder.members, settings, cycle, site, clusters, drivers)
