"""The checks that need no model: range, position and repeats. The analysis and the verification share them."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...settings.units import QUANTITIES, UNITS
from .rejections import Rejection, rejection
from .reports import Reports

# A little beyond the world's records.
RANGES = {
    "t2m": (183.15, 330.15),
    "d2m": (173.15, 310.15),
    "wind10": (0, 90),
    "gust": (0, 115),
    "msl": (86_000, 109_000),
    "tp1h": (0, 400),
    "tp3h": (0, 750),
    "tp6h": (0, 1000),
    "tp12h": (0, 1300),
    "tp24h": (0, 1900),
}
_ELEVATIONS = -500, 9000
_SUPERSATURATION = 1.0  # K by which rounding and two sensors may put the dew point above the temperature


def checked(reports: Reports, variables: Collection[str] = tuple(RANGES)) -> tuple[Reports, list[Rejection]]:
    """One report for each station and time, in that order, whatever order they came in.

    A value out of range becomes NaN, as does any that is not among `variables`. A report at no real place is dropped.
    """
    reports, out_of_range = _check_ranges(reports, variables)
    reports, misplaced = _check_positions(reports)
    reports, repeated = _merge_repeats(reports)
    return reports, out_of_range + misplaced + repeated


def first_of_each(*keys: NDArray[Any]) -> NDArray[np.intp]:
    """For each of sorted rows, the first that has the same keys."""
    is_new = np.zeros(len(keys[0]), bool)
    for key in keys:
        is_new[1:] |= key[1:] != key[:-1]
    return np.maximum.accumulate(np.where(is_new, np.arange(len(is_new)), 0))


def _check_ranges(reports: Reports, variables: Collection[str]) -> tuple[Reports, list[Rejection]]:
    rejections, values = [], {}
    for name, (low, high) in RANGES.items():
        given = getattr(reports, name) if name in variables else np.full(len(reports), np.nan)
        is_wrong = (given < low) | (given > high)
        rejections += [rejection(reports, n, name, "range", _beyond(name, given[n])) for n in np.flatnonzero(is_wrong)]
        values[name] = np.where(is_wrong, np.nan, given)
    t2m, d2m = values["t2m"], values["d2m"]
    is_wrong = d2m > t2m + _SUPERSATURATION
    for n in np.flatnonzero(is_wrong):
        rejections.append(rejection(reports, n, "d2m", "range", f"above the temperature of {t2m[n]:.2f} K"))
    values["d2m"] = np.where(is_wrong, np.nan, np.where(d2m > t2m, t2m, d2m))
    return Reports(**reports.columns | values), rejections


def _beyond(name: str, value: float) -> str:
    (low, high), units = RANGES[name], UNITS[QUANTITIES[name]]
    limits = f"outside {low:g} to {high:g} {next(iter(units))}"
    if name in ("t2m", "d2m") and 250 < value < 400:
        celsius = value - 273.15
        return f"{celsius:.1f} degC ({1.8 * celsius + 32:.0f} degF) is {limits}"
    fitting = [unit for unit, (factor, offset) in units.items() if low <= factor * value + offset <= high]
    return f"{limits}; if it is in {' or '.join(fitting)}, set observations.units.{name}" if fitting else limits


def _check_positions(reports: Reports) -> tuple[Reports, list[Rejection]]:
    latitude, longitude, elevation = reports.latitude, reports.longitude, reports.elevation
    faults = (
        ("latitude", np.isnan(latitude + longitude), "the position is missing"),
        ("latitude", (latitude == 0) & (longitude == 0), "0, 0 stands for an unknown position"),
        ("latitude", np.abs(latitude) > 90, "the latitude is beyond a pole"),
        ("longitude", (longitude < -180) | (longitude > 360), "the longitude is outside -180 to 360"),
        ("elevation", (elevation < _ELEVATIONS[0]) | (elevation > _ELEVATIONS[1]), "no ground is at this height"),
    )
    rejections, is_kept = [], np.ones(len(reports), bool)
    for name, is_wrong, detail in faults:
        rejections += [rejection(reports, n, name, "position", detail) for n in np.flatnonzero(is_wrong & is_kept)]
        is_kept &= ~is_wrong
    return replace(reports, longitude=np.where(longitude > 180, longitude - 360, longitude))[is_kept], rejections


def _merge_repeats(reports: Reports) -> tuple[Reports, list[Rejection]]:
    """A correction wins, or else the fullest. It takes what it lacks from the others: rain often comes by itself."""
    values = [getattr(reports, name) for name in (*RANGES, "elevation", "latitude", "longitude")]
    gaps = np.isnan(values)
    rank = gaps[0], -np.nan_to_num(reports.correction), gaps[1], gaps.sum(axis=0)
    keys = reports.station, reports.time, *rank, *values, reports.source
    reports = reports[np.lexsort(keys[::-1])]
    winner = first_of_each(reports.station, reports.time)
    is_repeat = winner != np.arange(len(reports))
    rejections = [
        rejection(reports, n, "t2m", "duplicate", f"the same station and time as {reports.source[winner[n]]}")
        for n in np.flatnonzero(is_repeat & np.isfinite(reports.t2m))
    ]
    for name in (*RANGES, "elevation"):
        column = getattr(reports, name)
        can_give = is_repeat & np.isfinite(column) & np.isnan(column[winner])
        if name == "d2m":  # which belongs to its own temperature
            can_give &= (reports.t2m == reports.t2m[winner]) | np.isnan(reports.t2m[winner])
        takers, first = np.unique(winner[can_give], return_index=True)
        column[takers] = column[can_give][first]
    return reports[~is_repeat], rejections
