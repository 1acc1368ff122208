"""Reads a cycle's observations once, and keeps them for all its members."""

from collections.abc import Callable

from ...settings.schema import Settings
from ...storage.observations.kept import Stations
from ...storage.observations.reading import read_reports
from ...storage.observations.rejections import Rejection
from ...storage.stores.cycle import CycleFolder
from ...storage.stores.cycle_stations import keep_stations, lacks_stations
from ...storage.stores.input_store import InputStore
from .screening import select, window


def gather_stations(settings: Settings, folder: CycleFolder, log: Callable[[str], None]) -> None:
    """After the preparation. Does nothing where they are kept already, or none are asked for."""
    if not lacks_stations(folder):
        return
    reports, problems = read_reports(settings.observations, folder.cycle, *window(folder.cycle, settings))
    stations, rejections = select(reports, folder.cycle, InputStore(folder.input).site(), settings)
    notes = [*problems, _summary(stations, rejections, settings.observations.window_minutes)]
    keep_stations(folder, stations, rejections, notes)
    for note in notes:
        log(note)


def _summary(stations: Stations, rejections: list[Rejection], minutes: float) -> str:
    faulty = sum(rejection.reason != "duplicate" for rejection in rejections)
    left_out = f"Left out: {faulty} faulty values, and {stations.outside} stations outside the domain."
    if len(stations):
        return f"Observations: {len(stations)} stations. {left_out}"
    return f"Observations: none to use within {minutes:g} min of the cycle, so it starts without. {left_out}"
