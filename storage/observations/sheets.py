"""Reports from CSV."""

import math
import re
from datetime import datetime
from typing import Any

from ...settings.errors import InputError
from ...settings.observations import COLUMNS, Observations
from ...settings.units import QUANTITIES, RAIN_HOURS, UNITS, conversion
from ..table_text import Complain
from ..tables import Row, Sheet, read_table
from .humidity import dew_point
from .reports import Reports, name_by_position

_ALIASES = {
    "time": "datetime, timestamp, valid time, valid, time utc, datetime utc, observation time, obs time, hour, date",
    "station": "station id, stid, wigos id, wmo id, wmo, icao, id, station number, station name, site, name",
    "latitude": "lat, latitude deg",
    "longitude": "lon, long, lng, longitude deg",
    "elevation": "elev, altitude, alt, height, station height, elevation m, altitude m, height m",
    "t2m": "2t, temperature, air temperature, temperature 2m, 2m temperature, temp, t, tmpk, tmpc, tmpf",
    "d2m": "2d, td2m, dew point, dew point temperature, dew point 2m, dwpt, td, dwpk, dwpc, dwpf",
    "rh2m": "rh, relative humidity, relative humidity 2m, humidity, relh",
    "wind10": "wind speed, wind speed 10m, wind, ws, ff, sknt",
    "gust": "wind gust, gusts",
    "msl": "mslp, pmsl, slp, sea level pressure, mean sea level pressure",
} | {name: f"rain {hours}h, precipitation {hours}h, precip {hours}h" for name, hours in RAIN_HOURS.items()}
_UNIT_IN_NAME = {"tmpc": "degC", "dwpc": "degC", "tmpf": "degF", "dwpf": "degF", "sknt": "knots"}
_MISSING_WORDS = {"m", "missing", "--", "---", "/", "//", "///", "////", "/////"}
_MISSING_NUMBERS = {-999, -999.9, -9999, -9999.9, -99999, 9999.9}
_NEEDED = "time", "latitude", "longitude"

Conversions = dict[str, tuple[float, float]]


def read_sheet(
    content: bytes, location: str, observations: Observations, first: datetime, last: datetime, complain: Complain
) -> Reports:
    """A cell that cannot be read costs only itself, unless it is the time."""
    aliases = {name: _ALIASES[name].split(", ") if name in _ALIASES else [] for name in COLUMNS}
    taken = {heading.lower() for heading in observations.columns.values()}
    columns = {name: [other for other in others if other not in taken] for name, others in aliases.items()}
    columns |= {name: [heading, name, *columns[name]] for name, heading in observations.columns.items()}
    rows = list(
        read_table(
            location,
            columns,
            _NEEDED,
            observations.encoding,
            "observations.encoding",
            order=observations.date_order,
            order_key="observations.date_order",
            complain=complain,
            content=content,
        )
    )
    if not rows:
        raise InputError(f"{location} holds no report. Fetch it again, or remove it.")
    conversions = _conversions(rows[0].sheet, observations, complain)
    reports = []
    for row in rows:
        try:
            time = row.time("time")
        except InputError as error:
            complain(error)
            continue
        if first <= time <= last:
            reports.append(_report(row, conversions, complain) | {"time": time})
    return Reports.from_rows(reports)


def _conversions(sheet: Sheet, observations: Observations, complain: Complain) -> Conversions:
    """Of the columns that can be read. A heading's own unit outranks the settings', which serve all files."""
    for name in observations.columns.keys() - sheet.headings.keys():
        heading = observations.columns[name]
        complain(InputError(f"{sheet.location} has no column headed {heading}. Correct observations.columns.{name}."))
    conversions: Conversions = {"latitude": (1, 0), "longitude": (1, 0)}
    for name in (name for name in QUANTITIES if name in sheet.headings):
        known = list(UNITS[QUANTITIES[name]])
        headed = sheet.units.get(name, "")
        unit = observations.units.get(name) or headed or _UNIT_IN_NAME.get(sheet.headings[name].lower(), "")
        if name == "gust" and not unit and "wind10" in conversions:
            conversions[name] = conversions["wind10"]
        elif found := conversion(name, headed) or conversion(name, unit or known[0]):
            conversions[name] = found
        else:
            remedy = f"Set observations.units.{name} to one of {', '.join(known)}"
            complain(InputError(f"{sheet.location}: {name} is in {unit!r}, which Tatra does not know. {remedy}."))
    if not sheet.headings.keys() & QUANTITIES.keys() - {"elevation"}:
        raise InputError(f'{sheet.location} has no column headed t2m. Name it, as in observations.columns.t2m = "TA".')
    return conversions


def _report(row: Row, conversions: Conversions, complain: Complain) -> dict[str, Any]:
    report: dict[str, Any] = {}
    for name, (factor, offset) in conversions.items():
        try:
            value = None if row.text(name).lower() in _MISSING_WORDS else row.number(name)
        except InputError as error:
            complain(error)
            value = None
        report[name] = math.nan if value is None or value in _MISSING_NUMBERS else factor * value + offset
    if "rh2m" in report and math.isnan(report.get("d2m", math.nan)):
        report["d2m"] = dew_point(report.get("t2m", math.nan), report["rh2m"] / 100)
    station = re.sub(r"""^'|^="(.*)"$""", r"\1", row.text("station"))  # as spreadsheets guard leading zeros
    return report | {
        "station": station or name_by_position(report["latitude"], report["longitude"]),
        "source": row.where,
    }
