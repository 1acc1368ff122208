"""From reports at any times to a table of stations and output times, without gross errors.

No report is ever judged by a forecast: that would flatter the scores.
"""

from collections import Counter
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...settings.field_names import parse_field
from ...storage.drivers.grids import EARTH_RADIUS
from ...storage.observations.measurements import Measurements
from ...storage.stores.pairs import Floats, Stations
from .sampling import FOLLOW_HEIGHT, LAPSE_RATE

Key = tuple[str, float, float]

_MOST_POSITIONS = 3  # under one name; more are a ship's
_NEIGHBOURS, _FEWEST_NEIGHBOURS = 6, 3
_REACH, _REACH_ALOFT = 200e3, 900e3  # m
# How far a value may lie beyond all its neighbours'. A hurricane's eye, a summit and a frost hollow stay within.
_BEYOND = {"t2m": 12, "d2m": 15, "msl": 2500, "wind10": 25, "gust": 35, "t": 10, "gh": 200, "wind": 40}


def keys_of(stations: Stations | Measurements) -> list[Key]:
    """A name at another place is another station."""
    positions = stations.latitude, (stations.longitude + 180) % 360 - 180
    return list(zip(stations.station.tolist(), *(np.round(angle, 1).tolist() for angle in positions), strict=True))


def without_ships(measured: Measurements) -> Measurements:
    positions = Counter(name for name, _, _ in set(keys_of(measured)))
    return measured[~np.isin(measured.station, [name for name, count in positions.items() if count > _MOST_POSITIONS])]


def tabulated(
    measured: Measurements, stations: Stations, times: NDArray[np.datetime64], window_minutes: float
) -> dict[str, Floats]:
    """Each variable's nearest report to each time, indexed (time, station). A report serves one time only."""
    numbers = {key: n for n, key in enumerate(keys_of(stations))}
    columns = np.array([numbers.get(key, -1) for key in keys_of(measured)], int)
    rows = np.rint((measured.time - times[0]) / (times[1] - times[0])).astype(int).clip(0, len(times) - 1)
    minutes = (measured.time - times[rows]) / np.timedelta64(1, "m")
    tables = {}
    for name, values in measured.values.items():
        usable = np.flatnonzero((columns >= 0) & (abs(minutes) <= window_minutes) & np.isfinite(values))
        # The value settles a tie, so that the order of files and lines does not matter.
        usable = usable[np.lexsort((values[usable], minutes[usable], abs(minutes[usable])))]
        cells, nearest = np.unique(rows[usable] * len(numbers) + columns[usable], return_index=True)
        tables[name] = np.full((len(times), len(stations.station)), np.nan, np.float32)
        tables[name].flat[cells] = values[usable[nearest]]
    return tables


def gross_errors(name: str, observed: Floats, stations: Stations) -> NDArray[np.bool_]:
    """Values far outside the range of their nearest neighbours' at the same time."""
    field, wrong = parse_field(name), np.zeros(observed.shape, bool)
    if field.quantity not in _BEYOND:
        return wrong
    places, reach = _in_space(stations), _REACH_ALOFT if field.pressure_hpa else _REACH
    for values, verdicts in zip(observed, wrong, strict=True):
        if len(known := np.flatnonzero(np.isfinite(values))) <= _FEWEST_NEIGHBOURS:
            continue
        own = values[known] + LAPSE_RATE * stations.elevation[known] * (field.quantity in FOLLOW_HEIGHT)
        _, near = KDTree(places[known]).query(places[known], _NEIGHBOURS + 1, distance_upper_bound=reach)
        others = np.where(near == np.arange(len(known))[:, None], np.nan, np.append(own, np.nan)[near])
        beyond = np.maximum(own - np.fmax.reduce(others, axis=1), np.fmin.reduce(others, axis=1) - own)
        verdicts[known] = (beyond > _BEYOND[field.quantity]) & (np.isfinite(others).sum(axis=1) >= _FEWEST_NEIGHBOURS)
    return wrong


def _in_space(stations: Stations) -> NDArray[Any]:
    north, east = np.radians(stations.latitude), np.radians(stations.longitude)
    return EARTH_RADIUS * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
