"""What a cycle may learn from: the kept pairs of earlier cycles, and which station each of its places is."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...settings.calibration import Calibration
from ...settings.errors import InputError
from ...settings.products import Place
from ...storage.drivers.grids import EARTH_RADIUS
from ...storage.stores.pairs import CyclePairs, paired_cycles, read_cycle_pairs
from ...storage.stores.site import Doubles
from ..verification.matching import Key, keys_of
from .families import Family
from .training import History, Labels

_NEAR, _NEAR_BY_NAME = 2e3, 12e3  # m; lists round positions to a tenth of a degree at worst
_SAME_HEIGHT = 100  # m
_MOST_OTHERS = 200  # stations that are no place; so many fill a regional window


class Archive:
    """A file that cannot be read is added to `problems`, and costs only itself."""

    def __init__(
        self, root: str, cycle: datetime, hours: float, synthetic: bool, places: list[Place], settings: Calibration
    ) -> None:
        self._root, self._cycle, self._synthetic = root, cycle, synthetic
        self._range, self._places, self._settings = timedelta(hours=hours), places, settings
        self._numbers: dict[Key, int] = {}
        self.problems: dict[str, None] = {}

    def history(self, variable: str, family: Family) -> History | None:
        """None without any pair."""
        holding = [kept.cycle for kept in self._kept if variable in kept.attributes["variables"]]
        parts = [self._history_of(kept, variable, family) for kept in self._read(holding, [variable])]
        return History.joined(parts) if any(len(part.observed) for part in parts) else None

    @cached_property
    def stations(self) -> list[tuple[int, str, float]]:
        """Of each place, its station's number, name and elevation, or -1, "" and NaN. A namesake comes first, then
        the nearest.
        """
        known: dict[Key, tuple[float, float, float]] = {}
        for kept in self._kept:
            where = zip(kept.stations.latitude, kept.stations.longitude, kept.stations.elevation, strict=True)
            known |= zip(keys_of(kept.stations), where, strict=True)
        keys, found = list(known), [(-1, "", np.nan)] * len(self._places)
        latitudes, longitudes, elevations = np.array(list(known.values())).reshape(-1, 3).T
        tree = KDTree(_in_space(latitudes, longitudes))
        for n, (place, at) in enumerate(zip(self._places, self._where.data, strict=True)):
            candidates = []
            for k in tree.query_ball_point(at, _NEAR_BY_NAME):
                distance, is_namesake = np.linalg.norm(tree.data[k] - at), _plain(keys[k][0]) == _plain(place.name)
                is_level = place.height_m is None or abs(place.height_m - elevations[k]) <= _SAME_HEIGHT
                if is_level and (is_namesake or distance <= _NEAR):
                    candidates.append((not is_namesake, distance, k))
            if candidates:
                k = min(candidates)[2]
                found[n] = self._number(keys[k]), keys[k][0], elevations[k]
        return found

    @cached_property
    def _kept(self) -> list[CyclePairs]:
        """Without their series: those of the window, and some more for one that has to reach further back."""
        days, fewest = self._settings.window_days, self._settings.min_pairs
        ages = {cycle: (self._cycle - self._range - cycle) / timedelta(days=1) for cycle in paired_cycles(self._root)}
        usable = [cycle for cycle, age in ages.items() if cycle < self._cycle and age <= 2 * max(days, fewest)]
        cycles = [cycle for n, cycle in enumerate(usable) if ages[cycle] <= days or len(usable) - n <= 4 * fewest]
        return [kept for kept in self._read(cycles, []) if bool(kept.attributes.get("synthetic")) == self._synthetic]

    @cached_property
    def _where(self) -> KDTree:
        return KDTree(_in_space(*np.array([(place.latitude, place.longitude) for place in self._places]).T))

    def _read(self, cycles: list[datetime], variables: list[str]) -> Iterator[CyclePairs]:
        for cycle in cycles:
            try:
                if kept := read_cycle_pairs(self._root, cycle, variables=variables):
                    yield kept
            except InputError as error:
                self.problems[str(error)] = None

    def _history_of(self, kept: CyclePairs, variable: str, family: Family) -> History:
        series, numbers = kept.series[variable], np.array([self._number(key) for key in keys_of(kept.stations)])
        is_pair = np.isfinite(series.observed) & np.isfinite(series.members).any(axis=-1)
        is_pair &= series.observed >= family.kind.lowest
        others = np.flatnonzero(is_pair.any(axis=0) & ~np.isin(numbers, [number for number, _, _ in self.stations]))
        distances = self._where.query(_in_space(kept.stations.latitude, kept.stations.longitude))[0]
        is_pair[:, others[np.argsort(distances[others], kind="stable")[_MOST_OTHERS:]]] = False
        times, stations = np.nonzero(is_pair)
        issued = np.full(len(times), seconds(kept.cycle))
        return History(
            Labels(issued, 60 * kept.minutes[times].astype(np.int64), numbers[stations]),
            family.summarise(series.members[is_pair], has_control=True),
            family.kind.transformed(series.observed[is_pair].astype(float)),
        )

    def _number(self, key: Key) -> int:
        return self._numbers.setdefault(key, len(self._numbers))


def seconds(time: datetime) -> int:
    return int(np.datetime64(time, "s").astype(np.int64))


def _plain(name: str) -> str:
    return name.casefold().lstrip("0")


def _in_space(latitudes: NDArray[Any], longitudes: NDArray[Any]) -> Doubles:
    north, east = np.radians(latitudes), np.radians(longitudes)
    return EARTH_RADIUS * np.column_stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])
