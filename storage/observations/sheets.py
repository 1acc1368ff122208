"""Reports from CSV."""

import math
import re
from datetime import datetime
from typing import Any

from ...settings.errors import InputError
from ...settings.observations import COLUMNS, Observations
from ...settings.units import RAIN_HOURS
from ..tables.cells import Complain
from ..tables.csv_files import Row, read_table
from .humidity import dew_point
from .reports import Reports, name_by_position
from .sheet_units import Conversions, conversions_of, with_unstated_units, without_line_of_units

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
_MISSING_WORDS = {"m", "missing", "--", "---", "/", "//", "///", "////", "/////"}
_MISSING_NUMBERS = {-999, -999.9, -9999, -9999.9, -99999, 9999.9}
_NEEDED = "time", "latitude", "longitude"
_LONGEST_NAME = 100  # in an array, every name takes the room of the longest
_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_PART = r"\d+(?:\.\d+)?"
_ANGLE = re.compile(
    rf"(?P<sign>-?)(?P<degrees>{_PART}) ?(?:[°º] ?(?:(?P<minutes>{_PART}) ?['\u2019\u2032] ?"
    rf"""(?:(?P<seconds>{_PART}) ?(?:["\u201d\u2033]|'') ?)?)?)?(?P<side>[NSEW]?)"""
)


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
    rows = without_line_of_units(rows)
    if not rows:
        raise InputError(f"{location} holds no report. Fetch it again, or remove it.")
    conversions = conversions_of(rows[0].sheet, observations, complain)
    reports = []
    for row in rows:
        try:
            time = row.time("time")
        except InputError as error:
            complain(error)
            continue
        if first <= time <= last:
            reports.append(_report(row, conversions, complain) | {"time": time})
    return with_unstated_units(Reports.from_rows(reports), rows[0].sheet, observations, complain)


def _number(row: Row, name: str) -> float | None:
    """A position may be written as 48.15 N or 48°09'00"N too, and never has a mark for thousands."""
    angle = _ANGLE.fullmatch(row.text(name).upper().replace(",", ".")) if name in _HEMISPHERES else None
    if not angle or angle["side"] not in ("", *_HEMISPHERES[name]):
        return row.number(name)
    degrees, minutes, seconds = (float(angle[part] or 0) for part in ("degrees", "minutes", "seconds"))
    if max(minutes, seconds) >= 60 or (angle["sign"] and angle["side"]):
        return row.number(name)
    return (-1 if angle["sign"] or angle["side"] in ("S", "W") else 1) * (degrees + minutes / 60 + seconds / 3600)


def _report(row: Row, conversions: Conversions, complain: Complain) -> dict[str, Any]:
    report: dict[str, Any] = {}
    for name, (factor, offset) in conversions.items():
        try:
            value = None if row.text(name).lower() in _MISSING_WORDS else _number(row, name)
        except InputError as error:
            complain(error)
            value = None
        report[name] = math.nan if value is None or value in _MISSING_NUMBERS else factor * value + offset
    if "rh2m" in report and math.isnan(report.get("d2m", math.nan)):
        report["d2m"] = dew_point(report.get("t2m", math.nan), report["rh2m"] / 100)
    station = re.sub(r"""^'|^="(.*)"$""", r"\1", row.text("station"))  # as spreadsheets guard leading zeros
    return report | {
        "station": station[:_LONGEST_NAME] or name_by_position(report["latitude"], report["longitude"]),
        "source": row.where,
    }
