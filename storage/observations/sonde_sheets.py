"""Radiosondes from CSV, with a line for each level."""

from typing import Any

import numpy as np

from ...settings.errors import InputError
from ...settings.schema import Settings
from ...settings.units import conversion
from ...settings.verification import SONDE_COLUMNS, SONDE_QUANTITIES
from ..stores.site import Doubles
from ..tables.cells import Complain
from ..tables.csv_files import Row, Sheet, read_table
from .measurements import possible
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
_MISSING_NUMBERS = -999, -999.9, -9999, -9999.9, -8888, -99999, 99999


def read_sonde_sheet(content: bytes, location: str, settings: Settings, complain: Complain) -> Levels:
    observations, mapped = settings.observations, settings.verification
    columns = {name: _ALIASES[name].split(", ") if name in _ALIASES else [] for name in SONDE_COLUMNS}
    rows = read_table(
        location,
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
    problems: list[str] = []
    for name in SONDE_QUANTITIES.keys() - {"elevation", "pressure"}:
        levels[name] = possible(name, levels[name], levels["source"], "verification.sonde_units", problems)
    for problem in sorted(problems):
        complain(InputError(problem))
    return levels


def _level(row: Row, complain: Complain) -> dict[str, Any]:
    level: dict[str, Any] = {"time": np.datetime64(row.time("time"), "s"), "source": row.where}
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
