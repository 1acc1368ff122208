"""The levels in one BUFR message of TEMP reports. It runs in the decoder's process."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime
from typing import Any

import eccodes
import numpy as np

from ..drivers.units import PER_GRAVITY
from .reports import name_by_position

_SOUNDINGS = 2  # the data category
_TIME = "year", "month", "day", "hour"
_ELEVATIONS = "heightOfStationGroundAboveMeanSeaLevel", "heightOfStation"
_OF_A_LEVEL = {  # each with its column, and its factor
    "pressure": ("pressure", 1),
    "nonCoordinateGeopotentialHeight": ("height", 1),
    "geopotentialHeight": ("height", 1),
    "nonCoordinateGeopotential": ("height", PER_GRAVITY),
    "geopotential": ("height", PER_GRAVITY),
    "airTemperature": ("temperature", 1),
    "dewpointTemperature": ("dew_point", 1),
    "relativeHumidity": ("humidity", 1),
    "windSpeed": ("wind", 1),
}


def decode_ascents(message: bytes, pressures: list[float]) -> tuple[list[dict[str, Any]], list[str]]:
    """The levels at these pressures, in SI units, and what was wrong."""
    with ExitStack() as handles:
        try:
            handle = eccodes.codes_new_from_message(message)
            handles.callback(eccodes.codes_release, handle)
            if (category := eccodes.codes_get(handle, "dataCategory")) != _SOUNDINGS:
                return [], [f"it is no sounding (category {category}). Leave such files out of verification.sondes"]
            levels = []
            for ascent in _ascents(handle, handles):
                launch = _launch(ascent)
                levels += [launch | level for level in _levels(ascent) if round(level["pressure"], -1) in pressures]
        except (eccodes.CodesInternalError, ValueError, MemoryError) as error:
            return [], [f"it is damaged, has no time, or needs tables that ecCodes lacks ({error}). Fetch it again"]
    return levels, []


def _ascents(handle: Any, handles: ExitStack) -> Iterator[Any]:
    """Each as an unpacked message of one subset."""
    eccodes.codes_set(handle, "unpack", 1)
    if (count := eccodes.codes_get(handle, "numberOfSubsets")) == 1:
        yield handle
        return
    for number in range(1, count + 1):
        eccodes.codes_set(handle, "extractSubset", number)
        eccodes.codes_set(handle, "doExtractSubsets", 1)
        handles.callback(eccodes.codes_release, ascent := eccodes.codes_clone(handle))
        eccodes.codes_set(ascent, "unpack", 1)
        yield ascent


def _launch(ascent: Any) -> dict[str, Any]:
    def first(*names: str) -> float:
        values = (_numbers(ascent, name)[0] for name in names if eccodes.codes_is_defined(ascent, name))
        return next((value for value in values if not math.isnan(value)), math.nan)

    year, month, day, hour = (int(first(name)) for name in _TIME)
    time = datetime(year, month, day, hour, int(np.nan_to_num(first("minute"))))
    latitude, longitude, number = (
        first("latitude"),
        first("longitude"),
        1000 * first("blockNumber") + first("stationNumber"),
    )
    return {
        "time": np.datetime64(time, "s"),
        "station": name_by_position(latitude, longitude) if math.isnan(number) else f"{number:05.0f}",
        "latitude": latitude,
        "longitude": longitude,
        "elevation": first(*_ELEVATIONS),
    }


def _levels(ascent: Any) -> list[dict[str, float]]:
    """A pressure begins a level. Templates differ in what follows it, so the elements are taken in their order."""
    values = {name: _numbers(ascent, name) for name in _OF_A_LEVEL if eccodes.codes_is_defined(ascent, name)}
    levels: list[dict[str, float]] = []
    keys = eccodes.codes_bufr_keys_iterator_new(ascent)
    try:
        while eccodes.codes_bufr_keys_iterator_next(keys):
            *rank, name = eccodes.codes_bufr_keys_iterator_get_name(keys).split("#")
            if name in values and rank:
                column, factor = _OF_A_LEVEL[name]
                levels += [{}] * (name == "pressure")
                if levels:
                    levels[-1].setdefault(column, factor * values[name][int(rank[1]) - 1])
    finally:
        eccodes.codes_bufr_keys_iterator_delete(keys)
    return levels


def _numbers(ascent: Any, name: str) -> list[float]:
    missing = eccodes.CODES_MISSING_LONG, eccodes.CODES_MISSING_DOUBLE
    return [math.nan if value in missing else value for value in eccodes.codes_get_array(ascent, name).tolist()]
