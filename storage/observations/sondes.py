"""Radiosondes, on the pressure levels that they report."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from ...settings.errors import InputError
from ...settings.redaction import redact
from ...settings.schema import Settings
from ...settings.units import conversion
from ...settings.verification import SONDE_COLUMNS, SONDE_QUANTITIES
from ..site import Doubles
from ..table_text import Complain, read_bytes
from ..tables import Row, Sheet, read_table
from .measurements import Measurements, files_between
from .reports import name_by_position

Levels = dict[str, Any]  # columns by the names of SONDE_COLUMNS, in SI units, with a row for each level of an ascent

_ALIASES = {
    "time": "datetime, timestamp, valid time, valid, time utc, launch time, hour, date",
    "station": "station id, stid, wigos id, wmo id, wmo, id, station number, station name, site, name",
    "latitude": "lat",
    "longitude": "lon, long, lng",
    "elevation": "elev, station height, station elevation",
    "pressure": "pres, press, p, plev, level",
    "height": "hght, gh, geopotential height, z",
    "temperature": "temp, t, air temperature, tmpc, tmpk",
    "dew_point": "dwpt, td, dew point temperature, dwpc, dwpk",
    "humidity": "relh, rh, r, relative humidity",
    "wind": "wind speed, speed, sped, wspd, ws, ff, sknt",
}
_POSSIBLE = {"t": (170, 335), "gh": (-700, 35_000), "wind": (0, 160), "r": (0, 105)}
_MISSING_NUMBERS = -999, -999.9, -9999, -9999.9, -8888, -99999, 99999
_HIGHEST_HUMIDITY = 500  # hPa; in colder air the sensors are poor, and analyses count it over ice
_LAUNCHED_EARLY, _BETWEEN_ASCENTS = 90 * 60, 6 * 3600  # seconds
_PROBLEMS_PER_FILE = 5


def read_sondes(settings: Settings, first: datetime, last: datetime) -> tuple[Measurements, list[str]]:
    """A row for each level, whose values stand under names such as t850."""
    problems: list[str] = []
    parts = []
    for location in files_between(settings.verification.sondes, first, last, "verification.sondes", problems):
        errors: list[InputError] = []
        try:
            parts.append(_read_file(location, settings, errors.append))
        except InputError as error:
            errors = [error]
        problems += map(str, errors[:_PROBLEMS_PER_FILE])
        if rest := errors[_PROBLEMS_PER_FILE:]:
            problems.append(f"{location} has {len(rest)} more faults. Put those above right.")
    kinds = {"time": "datetime64[s]", "station": "U1"}
    levels = {
        name: np.concatenate([np.empty(0, kinds.get(name, "f8")), *(part[name] for part in parts)])
        for name in SONDE_COLUMNS
        if name != "date"
    }
    return _as_measurements(levels, settings.output.pressures_hpa), [redact(problem) for problem in problems]


def _as_measurements(levels: Levels, pressures_hpa: list[float]) -> Measurements:
    level = np.round(levels["pressure"] / 100, 1)
    levels = {name: column[np.isin(level, pressures_hpa)] for name, column in levels.items()}
    level = level[np.isin(level, pressures_hpa)]
    humidity = 100 * saturation_pressure(levels["dew_point"]) / saturation_pressure(levels["temperature"])
    measured = {"t": levels["temperature"], "gh": levels["height"], "wind": levels["wind"]}
    measured["r"] = np.where(np.isnan(levels["humidity"]), humidity, levels["humidity"])
    values = {}
    for name, quantity, pressure in names_aloft(pressures_hpa):
        column, (lowest, highest) = measured[quantity], _POSSIBLE[quantity]
        values[name] = np.where((level == pressure) & (column >= lowest) & (column <= highest), column, np.nan)
    seconds = levels["time"].astype(np.int64)
    nominal = (seconds + _LAUNCHED_EARLY) // _BETWEEN_ASCENTS * _BETWEEN_ASCENTS
    times = np.where(abs(seconds - nominal) <= _LAUNCHED_EARLY, nominal, seconds).astype("datetime64[s]")
    return Measurements(times, *(levels[name] for name in ("station", "latitude", "longitude", "elevation")), values)  # type: ignore[call-arg]


def names_aloft(pressures_hpa: list[float]) -> Iterator[tuple[str, str, float]]:
    """Of the fields that are scored on pressure levels, each with its quantity and its pressure."""
    for quantity in _POSSIBLE:
        for pressure in pressures_hpa:
            name, is_measured = f"{quantity}{pressure:g}", quantity != "r" or pressure >= _HIGHEST_HUMIDITY
            if is_measured and pressure == int(pressure) and name not in ("wind10", "wind100"):  # those name heights
                yield name, quantity, pressure


def saturation_pressure(temperature: Doubles) -> Doubles:
    """Over water, in Pa, by the model's Magnus formula."""
    with np.errstate(all="ignore"):
        return np.asarray(611.21 * np.exp(17.502 * (temperature - 273.15) / (temperature - 32.19)))


def _read_file(location: str, settings: Settings, complain: Complain) -> Levels:
    content, observations, mapped = read_bytes(location, complain), settings.observations, settings.verification
    columns = {name: _ALIASES[name].split(", ") if name in _ALIASES else [] for name in SONDE_COLUMNS}
    rows = read_table(
        redact(location),
        columns | {name: [heading, name] for name, heading in mapped.sonde_columns.items()},
        ("time", "latitude", "longitude", "pressure"),
        observations.encoding,
        "observations.encoding",
        order=observations.date_order,
        order_key="observations.date_order",
        complain=complain,
        content=content,
    )
    read, sheet = [], None
    for row in rows:
        try:
            read.append(_level(row, complain))
            sheet = row.sheet
        except InputError as error:
            complain(error)
    if not sheet:
        raise InputError(f"{location} holds no ascent. Fetch it again, or remove it.")
    for name in mapped.sonde_columns.keys() - sheet.headings.keys():
        heading = mapped.sonde_columns[name]
        complain(InputError(f"{location} has no column headed {heading}. Correct verification.sonde_columns.{name}."))
    levels = {name: np.array([level[name] for level in read]) for name in read[0]}
    for name in SONDE_QUANTITIES:
        factor, offset = _conversion(name, levels[name], sheet, mapped.sonde_units)
        levels[name] = factor * levels[name] + offset
    return levels


def _level(row: Row, complain: Complain) -> dict[str, Any]:
    level: dict[str, Any] = {"time": np.datetime64(row.time("time"), "s")}
    for name in ("latitude", "longitude", *SONDE_QUANTITIES):
        try:
            value = row.number(name)
        except InputError as error:
            complain(error)
            value = None
        level[name] = np.nan if value is None or value in _MISSING_NUMBERS else value
    return level | {"station": row.text("station") or name_by_position(level["latitude"], level["longitude"])}


def _conversion(name: str, values: Doubles, sheet: Sheet, units: dict[str, str]) -> tuple[float, float]:
    """Where no unit is given, the values tell °C from K, and hPa from Pa."""
    known = values[np.isfinite(values)]
    middle = np.median(known) if known.size else 0
    usual = {
        "pressure": "hPa" if middle < 1200 else "Pa",
        "wind": "knots" if sheet.headings.get(name, "").lower() == "sknt" else "m/s",
        "humidity": "%",
    } | dict.fromkeys(("temperature", "dew_point"), "degC" if middle < 100 else "K")
    like, headed = SONDE_QUANTITIES[name], sheet.units.get(name, "").replace("gpm", "m")
    unit = units.get(name) or headed or usual.get(name, "m")
    if found := conversion(like, headed) or conversion(like, unit):
        return found
    raise InputError(f"{sheet.location}: {name} is in {unit!r}, which is unknown. Set verification.sonde_units.{name}.")
