"""Brings a cycle's kept pairs up to date. What is kept stays, though its cycle or its reports' files are gone."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ...settings.errors import InputError
from ...storage.observations.measurements import Measurements
from ...storage.stores.cycle import CycleFolder
from ...storage.stores.pairs import (
    CyclePairs,
    Floats,
    Network,
    Series,
    Stations,
    paired_cycles,
    read_cycle_pairs,
    write_cycle_pairs,
)
from ...storage.stores.status import complete_members
from .forecasts import Forecast
from .matching import gross_errors, keys_of, tabulated, without_ships
from .sampling import DriverOf, Points

LOOK_BACK = timedelta(hours=24)  # the stations of the day before a cycle are expected to report during it
_SLACK = timedelta(hours=2)
_POSSIBLE_ELEVATIONS = -450, 8900


@dataclass(frozen=True)
class Pairer:
    root: str
    network: Network
    measured: Measurements
    source: str  # stands for the settings that it was read with
    window_minutes: float
    at_sea: Collection[str]
    driver_of: DriverOf

    def update(self, cycle: datetime) -> str | None:
        """Returns the source that its pairs are of, if it has any."""
        folder, kept = CycleFolder(self.root, cycle), read_cycle_pairs(self.root, cycle, self.network)
        pairs = self._with_forecasts(Forecast(folder), kept) if complete_members(folder) else kept
        if pairs:
            pairs = self._with_observations(pairs)
            if not (kept and _are_equal(pairs, kept)):
                write_cycle_pairs(self.root, pairs, self.network)
        return str(pairs.attributes["source"]) if pairs else None

    def _with_forecasts(self, forecast: Forecast, kept: CyclePairs | None) -> CyclePairs | None:
        """For all stations and variables that have reported, or may yet."""
        cycle = forecast.folder.cycle
        measured = self.measured.between(cycle - LOOK_BACK, forecast.times[-1] + _SLACK)
        measured = without_ships(measured[_margins(forecast, measured) >= 0])
        names = {name for name, values in measured.values.items() if np.isfinite(values).any()}
        known = [_stations_in(measured)]
        if earlier := kept or self._before(cycle):
            names |= earlier.series.keys()
            known.insert(0, earlier.stations if kept else _still_reporting(earlier))
        stations, fields = _distinct(known, forecast), forecast.fields(names)
        if not (len(stations.station) and fields):
            return kept
        is_same = bool(kept and kept.attributes["edition"] == forecast.edition)
        if kept and is_same and (len(kept.stations.station), len(kept.series)) == (len(stations.station), len(fields)):
            return kept
        interpolate = forecast.interpolation(stations, self.network, self.at_sea)
        stations = replace(stations, elevation=interpolate.height)
        driver = self.driver_of(forecast.folder, Points(stations.latitude, stations.longitude, stations.elevation))
        pairs = CyclePairs(cycle, forecast.minutes, stations, {}, dict(kept.attributes if kept else {}))
        unknown = np.full((len(forecast.times), len(stations.station)), np.nan, np.float32)
        for field in fields:
            values = [driver.at(field, time) for time in forecast.times]
            driven = np.array([unknown[0] if each is None else each for each in values], np.float32)
            observed = _carried(kept, field.name, "observed", pairs)
            if is_same:  # the driver's files may be gone by now
                before = _carried(kept, field.name, "driver", pairs)
                driven = np.where(np.isnan(before), driven, before)
            pairs.series[field.name] = Series(forecast.at_stations(field, interpolate), observed, unknown, driven)
        origins = driver.origins | (pairs.attributes["driver_from"] if is_same else {})
        pairs.attributes.update(edition=forecast.edition, synthetic=int(forecast.synthetic), driver_from=origins)
        return pairs

    def _before(self, cycle: datetime) -> CyclePairs | None:
        earlier = [each for each in paired_cycles(self.root, self.network) if each < cycle]
        with suppress(InputError):  # which its own turn reports
            return read_cycle_pairs(self.root, earlier[-1], self.network) if earlier else None
        return None

    def _with_observations(self, pairs: CyclePairs) -> CyclePairs:
        measured = self.measured.between(pairs.cycle - _SLACK, pairs.times[-1].item() + _SLACK)
        tables = tabulated(measured, pairs.stations, pairs.times, self.window_minutes)
        heard = np.any([np.isfinite(table) for table in tables.values()], axis=0)
        attributes, names = dict(pairs.attributes), pairs.stations.station
        # Other files, such as those of withheld stations, are scored alone. The earlier ones' pairs are kept.
        is_other = attributes.setdefault("source", self.source) != self.source and heard.any()
        unscored = set(names.tolist() if is_other else attributes.get("unscored", []))
        attributes["unscored"] = sorted(unscored - set(names[heard.any(axis=0)].tolist()))
        attributes["source"] = self.source if is_other else attributes["source"]
        series, rejected, from_start = {}, dict(attributes.get("rejected", {})), []
        for name, old in pairs.series.items():
            new = tables.get(name, np.full_like(old.observed, np.nan))
            observed = np.where(heard if is_other and np.isfinite(new).any() else np.isfinite(new), new, old.observed)
            wrong = gross_errors(name, observed, pairs.stations)
            observed[wrong], rejected[name] = np.nan, max(int(wrong.sum()), 0 if is_other else rejected.get(name, 0))
            counts = np.isfinite(observed).sum(axis=1)
            first = observed[0] if 2 * counts[0] >= counts.max() else old.members[0, :, 0]
            from_start += [name] * bool(2 * counts[0] < counts.max())
            persistence = np.where(pairs.minutes[:, None] > 0, first, np.nan).astype(np.float32)
            series[name] = replace(old, observed=observed, persistence=persistence)
        attributes |= {"rejected": rejected, "persistence_from_start": from_start}
        return replace(pairs, series=series, attributes=attributes)


def _margins(forecast: Forecast, where: Stations | Measurements) -> Floats:
    with np.errstate(invalid="ignore"):
        return forecast.map.margin(forecast.map.positions(where.longitude, where.latitude))


def _stations_in(measured: Measurements) -> Stations:
    lowest, highest = _POSSIBLE_ELEVATIONS
    elevation = np.where((measured.elevation >= lowest) & (measured.elevation <= highest), measured.elevation, np.nan)
    stations = Stations(measured.station, measured.latitude, measured.longitude, elevation, elevation * np.nan)
    return stations[np.lexsort((measured.longitude, measured.latitude, elevation, measured.station))]


def _still_reporting(pairs: CyclePairs) -> Stations:
    """All of them, where nothing has come yet."""
    reported = np.any([np.isfinite(series.observed).any(axis=0) for series in pairs.series.values()], axis=0)
    return pairs.stations[reported] if reported.any() else pairs.stations


def _distinct(lists: list[Stations], forecast: Forecast) -> Stations:
    """Those in the domain, each as it is first listed."""
    stations = Stations(*(np.concatenate([getattr(each, name) for each in lists]) for name in vars(lists[0])))
    firsts = {key: n for n, key in reversed(list(enumerate(keys_of(stations))))}
    stations = stations[[firsts[key] for key in sorted(firsts)]]
    stations = replace(stations, margin=_margins(forecast, stations))
    return stations[stations.margin >= 0]


def _carried(kept: CyclePairs | None, name: str, part: str, into: CyclePairs) -> Floats:
    values = np.full((len(into.minutes), len(into.stations.station)), np.nan, np.float32)
    if kept and name in kept.series:
        _, new_rows, old_rows = np.intersect1d(into.minutes, kept.minutes, return_indices=True)
        numbers = {key: n for n, key in enumerate(keys_of(kept.stations))}
        columns = np.array([numbers.get(key, -1) for key in keys_of(into.stations)], int)
        values[new_rows] = np.where(columns >= 0, getattr(kept.series[name], part)[np.ix_(old_rows, columns)], np.nan)
    return values


def _are_equal(new: CyclePairs, kept: CyclePairs) -> bool:
    def arrays(pairs: CyclePairs) -> list[Any]:
        return [values for series in pairs.series.values() for values in vars(series).values()]

    if new.attributes != kept.attributes or list(new.series) != list(kept.series):
        return False
    return all(np.array_equal(a, b, equal_nan=True) for a, b in zip(arrays(new), arrays(kept), strict=True))
