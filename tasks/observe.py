"""Reads the observations once, so that every member sees the same."""

from ..settings.errors import TatraError
from ..storage.plumbing.folders import is_published
from ..storage.stores.cycle_stations import go_without_stations
from ..storage.stores.status import complete_members
from .job import Cycle, Job


def has_observations(cycle: Cycle) -> bool:
    return bool(cycle.settings.observations.files)


def are_kept(cycle: Cycle) -> bool:
    return is_published(cycle.folder.stations) or complete_members(cycle.folder) == list(cycle.members)


def read_observations(job: Job) -> None:
    from ..members.analysis.stations import gather_stations

    gather_stations(job.settings, job.folder, job.log)


def go_without(cycle: Cycle, error: TatraError) -> None:
    go_without_stations(cycle.folder, str(error))
