"""Where a cycle keeps its observations. The first to be kept stand, so that every member sees the same."""

from ..observations.kept import Stations, write_stations
from ..observations.rejections import Rejection, write_rejections
from ..observations.reports import Reports
from ..plumbing.folders import is_published
from .cycle import CycleFolder
from .member_store import MemberStore

OBSERVATIONS = "observations"  # the name of their lock and their log


def lacks_stations(folder: CycleFolder) -> bool:
    """Of a cycle that has been begun."""
    return MemberStore(folder.members).has_observations and not is_published(folder.stations)


def keep_stations(folder: CycleFolder, stations: Stations, rejections: list[Rejection], notes: list[str]) -> None:
    with folder.lock(OBSERVATIONS):
        if not is_published(folder.stations):
            write_rejections(folder.rejections, rejections)
            folder.write_log(OBSERVATIONS, notes)
            write_stations(folder.stations, stations, rejections)


def go_without_stations(folder: CycleFolder, cause: str) -> None:
    note = f"The cycle starts without observations, since they could not be read. {cause}"
    keep_stations(folder, Stations(folder.cycle, Reports.of()), [], [note])
