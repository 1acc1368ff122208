"""What one BUFR message of surface reports says. It runs in the decoder's process."""

import math
import signal
from collections.abc import Iterator
from datetime import datetime
from typing import Any

import eccodes

from ...settings.units import RAIN_HOURS
from .humidity import dew_point
from .reports import name_by_position

Element = tuple[str, Any]  # ecCodes' name, and the value or None

_SECONDS = 10  # of CPU time, after which ecCodes is taken to hang
_LAND, _SEA = 0, 1  # data categories
_CLIMATE = 20, 21  # their subcategories for means of months and days, which would pass for temperatures of an hour
_MINUTES_IN = {"s": 1 / 60, "min": 1, "h": 60, "d": 1440}
_SENSOR, _PERIOD = "heightOfSensorAboveLocalGroundOrDeckOfMarinePlatform", "timePeriod"
_RAIN, _GUST = "totalPrecipitationOrTotalWaterEquivalent", "maximumWindGustSpeed"
_TIME = "year", "month", "day", "hour", "minute"
_WIGOS = "wigosIdentifierSeries", "wigosIssuerOfIdentifier", "wigosIssueNumber", "wigosLocalIdentifierCharacter"
_OTHER_NAMES = (
    "shipOrMobileLandStationIdentifier",
    "marineObservingPlatformIdentifier",
    "buoyOrPlatformIdentifier",
    "stationaryBuoyPlatformIdentifierEGCManBuoys",
    "icaoLocationIndicator",
    "shortStationName",
    "stationOrSiteName",
    "longStationName",
)
_COLUMNS = {
    "latitude": ("latitude",),
    "longitude": ("longitude",),
    "elevation": ("heightOfStationGroundAboveMeanSeaLevel", "heightOfStation", "heightOfBarometerAboveMeanSeaLevel"),
    "t2m": ("airTemperatureAt2M", "airTemperature"),
    "d2m": ("dewpointTemperatureAt2M", "dewpointTemperature"),
    "rh2m": ("relativeHumidity",),
    "wind10": ("windSpeedAt10M", "windSpeed"),
    "msl": ("pressureReducedToMeanSeaLevel",),
    "gust": ("gust",),
} | {name: (name, f"totalPrecipitationPast{n}Hour{'s' * (n > 1)}") for name, n in RAIN_HOURS.items()}
_WANTED = {
    *(_SENSOR, _PERIOD, _RAIN, _GUST, "blockNumber", "stationNumber", *_TIME, *_WIGOS, *_OTHER_NAMES),
    *(name for names in _COLUMNS.values() for name in names),
}
_IN_THE_SCREEN = "airTemperature", "dewpointTemperature", "relativeHumidity"
_LOWEST_SCREEN = 1  # m; the same elements also tell of the air just above the grass


def decode(message: bytes) -> tuple[list[dict[str, Any]], list[str]]:
    """A report for each subset, and what was wrong."""
    signal.setitimer(signal.ITIMER_PROF, _SECONDS)
    handle, reports, faults = None, [], []
    try:
        handle = eccodes.codes_new_from_message(message)
        category = eccodes.codes_get(handle, "dataCategory")
        has_kind = eccodes.codes_get(handle, "edition") == 4
        is_climate = has_kind and eccodes.codes_get(handle, "internationalDataSubCategory") in _CLIMATE
        if category not in (_LAND, _SEA) or is_climate:
            kind = "climate data" if category in (_LAND, _SEA) else f"data of category {category}"
            return [], [f"it holds {kind}, and no SYNOP. Leave such messages out of observations.files"]
        correction = {"correction": eccodes.codes_get(handle, "updateSequenceNumber")}
        eccodes.codes_set(handle, "unpack", 1)
        for number, elements in enumerate(_subsets(handle), 1):
            try:
                reports.append(_report(_first_values(elements), category == _SEA) | correction)
            except (KeyError, TypeError, ValueError, OverflowError):
                faults.append(f"subset {number} has no valid time. Tell its sender")
    except Exception as error:  # damage shows in many ways, and must not cost the file's other messages
        return [], [f"it is damaged, or needs tables that ecCodes lacks ({error}). Fetch it again, or upgrade ecCodes"]
    finally:
        if handle:
            eccodes.codes_release(handle)
    return reports, faults


def _subsets(handle: Any) -> list[list[Element]]:
    """The elements of each, in their order. Compressed subsets share their keys; others follow each other."""
    side_by_side = eccodes.codes_get(handle, "numberOfSubsets") if eccodes.codes_get(handle, "compressedData") else 1
    subsets: list[list[Element]] = []
    for key in _keys(handle):
        name = key.rpartition("#")[2]
        if not subsets or (name == "subsetNumber" and side_by_side == 1 and subsets[-1]):
            subsets += [[] for _ in range(side_by_side)]
        if not key.startswith("#") or "->" in key:
            continue
        values = _values(handle, key) if name in _WANTED else [None]
        if name == _PERIOD:
            minutes = _MINUTES_IN.get(eccodes.codes_get(handle, f"{key}->units"), math.nan)
            values = [value and value * minutes for value in values]
        for n, subset in enumerate(subsets[-side_by_side:]):
            subset.append((name, values[n % len(values)]))
    return subsets


def _keys(handle: Any) -> Iterator[str]:
    iterator = eccodes.codes_bufr_keys_iterator_new(handle)
    try:
        while eccodes.codes_bufr_keys_iterator_next(iterator):
            yield eccodes.codes_bufr_keys_iterator_get_name(iterator)
    finally:
        eccodes.codes_bufr_keys_iterator_delete(iterator)


def _values(handle: Any, key: str) -> list[Any]:
    try:
        values = eccodes.codes_get_array(handle, key)
    except UnicodeDecodeError:  # a name in some national code page
        return [None]
    if isinstance(values, list):
        return ["".join(filter(str.isprintable, text.replace("\ufffd", ""))).strip() or None for text in values]
    missing = eccodes.CODES_MISSING_LONG, eccodes.CODES_MISSING_DOUBLE
    return [None if value in missing else round(value, 6) for value in values.tolist()]


def _first_values(elements: list[Element]) -> dict[str, Any]:
    """A sensor's height and a period hold for the elements that follow them."""
    found: dict[str, Any] = {}
    gusts: dict[float, float] = {}
    sensor, period, previous = None, None, ""
    for name, value in elements:
        if name == _SENSOR:
            sensor = value
        elif name == _PERIOD and previous == _PERIOD and period is not None:  # a start and an end
            period = period if value == 0 else math.nan
        elif name == _PERIOD:
            period = value and abs(value)
        elif name == _RAIN and value is not None and period:
            found.setdefault(f"tp{period / 60:g}h", value)
        elif name == _GUST and value is not None and (period or 0) <= 60:
            gusts.setdefault(period or 0, value)
        elif name not in _IN_THE_SCREEN or sensor is None or sensor >= _LOWEST_SCREEN:
            found.setdefault(name, value)
        previous = name
    found["gust"] = gusts[max(gusts)] if gusts else None
    return {name: value for name, value in found.items() if value is not None}


def _report(found: dict[str, Any], is_at_sea: bool) -> dict[str, Any]:
    report = {column: next((found[n] for n in names if n in found), math.nan) for column, names in _COLUMNS.items()}
    report |= {name: 0 for name in RAIN_HOURS if report[name] == -0.1}  # the code for a trace
    if math.isnan(report["d2m"]):
        report["d2m"] = float(dew_point(report["t2m"], report["rh2m"] / 100))
    if is_at_sea:
        report["elevation"] = 0
    year, month, day, hour, minute = (int(({"minute": 0} | found)[name]) for name in _TIME)
    station = _station(found) or name_by_position(report["latitude"], report["longitude"])
    return report | {"station": station, "time": datetime(year, month, day, hour, minute)}


def _station(found: dict[str, Any]) -> str | None:
    """The WMO's five digits where there are any, so that a station has one name in old and new messages."""
    if found.get("blockNumber") and "stationNumber" in found:
        return f"{found['blockNumber']:02}{found['stationNumber']:03}"
    if all(name in found for name in _WIGOS):
        return "-".join(str(found[name]) for name in _WIGOS).removeprefix("0-20000-0-")
    names = (str(found[name]) for name in _OTHER_NAMES if name in found)
    return next((name for name in names if name not in ("SHIP", "MASKSTID")), None)  # which many ships share
