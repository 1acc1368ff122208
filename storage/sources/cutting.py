"""A downloaded message: checked against what its index promised, and cut from the globe to the domain."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import datetime, timedelta
from functools import partial
from typing import Any, NamedTuple

import eccodes
import numpy as np

from ...settings.errors import MissingInputError
from ..drivers.decoder import isolated
from ..drivers.grib_names import identify
from .service import Field

BYTES_PER_VALUE = 3  # far finer than any service packs, so that packing again changes no weather

_MARGIN = 12  # points; more than interpolation reaches
_MISSING, _MOST_POINTS = 1e30, 1e8


class Area(NamedTuple):
    """Whole degrees, with west less than east."""

    south: int
    north: int
    west: int
    east: int

    def points(self, degrees: float) -> float:
        rows, columns = (span / degrees + 2 * _MARGIN + 1 for span in (self.north - self.south, self.east - self.west))
        return rows * min(columns, 360 / degrees)


class WrongMessageError(Exception):
    """Says what was found in place of a field."""


def cut(message: bytes, field: Field, run: datetime, step: int, member: int, area: Area) -> bytes:
    try:
        return isolated(_cut_field, message, field, run, step, member, area)
    except MissingInputError:
        raise WrongMessageError("a message that ecCodes cannot survive") from None


def _cut_field(message: bytes, field: Field, run: datetime, step: int, member: int, area: Area) -> bytes:
    with ExitStack() as handles:
        try:
            for single in single_fields(message):
                handles.callback(eccodes.codes_release, handle := eccodes.codes_new_from_message(single))
                if _holds(handle, field, run, step, member):
                    handles.callback(eccodes.codes_release, copy := eccodes.codes_clone(handle, headers_only=True))
                    return _cut(handle, copy, area)
        except (eccodes.GribInternalError, ValueError) as error:
            raise WrongMessageError(f"a damaged message ({error})") from None
    raise WrongMessageError("another field, time or member")


def single_fields(message: bytes) -> Iterator[bytes]:
    """A message for each field of a GRIB2 message. ecCodes does this only for files, by a switch for all threads."""
    sections: dict[int, bytes] = {}
    position, bitmap = 16, b""
    while position < len(message) - 4:
        length, number = int.from_bytes(message[position : position + 4]), message[position + 4]
        if not (5 <= length <= len(message) - 4 - position and 1 <= number <= 7):
            raise WrongMessageError("a damaged message")
        sections[number] = message[position : position + length]
        position += length
        if number == 6 and sections[6][5:6] == b"\xfe":  # the bitmap of an earlier field applies
            sections[6] = bitmap
        elif number == 6 and length > 6:
            bitmap = sections[6]
        elif number == 7:
            body = b"".join(section for _, section in sorted(sections.items())) + b"7777"
            yield message[:8] + (16 + len(body)).to_bytes(8) + body


def _holds(handle: Any, field: Field, run: datetime, step: int, member: int) -> bool:
    get = partial(eccodes.codes_get, handle)
    content = identify(handle)
    times = [f"{get(f'{kind}Date'):08}{get(f'{kind}Time'):04}" for kind in ("data", "validity")]
    return (
        content is not None
        and (content.quantity, content.pressure) == (field.quantity, field.pressure)
        and times == [f"{time:%Y%m%d%H%M}" for time in (run, run + timedelta(hours=step))]
        and (get("number", int) if eccodes.codes_is_defined(handle, "number") else 0) == member
    )


def _cut(handle: Any, copy: Any, area: Area) -> bytes:
    get = partial(eccodes.codes_get, handle)
    if get("gridType") != "regular_ll" or get("scanningMode") not in (0, 64):
        raise WrongMessageError("a field that is not in rows of latitude from west to east")
    if not get("numberOfValues") <= get("numberOfDataPoints") == get("Ni") * get("Nj") <= _MOST_POINTS:
        raise ValueError("its values do not fit its grid")
    latitudes = np.linspace(
        get("latitudeOfFirstGridPointInDegrees"), get("latitudeOfLastGridPointInDegrees"), get("Nj")
    )
    spacing = get("iDirectionIncrementInDegrees")
    longitudes = get("longitudeOfFirstGridPointInDegrees") + spacing * np.arange(get("Ni"))
    margin = _MARGIN * spacing
    rows = np.flatnonzero((latitudes >= area.south - margin) & (latitudes <= area.north + margin))
    columns = np.arange(len(longitudes))
    if math.isclose(len(longitudes) * spacing, 360) and (width := area.east - area.west + 2 * margin) < 360:
        first = math.floor((area.west - margin - longitudes[0]) / spacing)
        columns = np.arange(first, first + math.ceil(width / spacing) + 1) % len(longitudes)
    if len(rows) < 2:
        raise WrongMessageError("a field that does not reach the domain")

    eccodes.codes_set(handle, "missingValue", _MISSING)
    values = eccodes.codes_get_values(handle).reshape(len(latitudes), -1)[np.ix_(rows, columns)]
    keys = {
        "packingType": "grid_simple",
        "Ni": len(columns),
        "Nj": len(rows),
        "latitudeOfFirstGridPointInDegrees": float(latitudes[rows[0]]),
        "latitudeOfLastGridPointInDegrees": float(latitudes[rows[-1]]),
        "longitudeOfFirstGridPointInDegrees": float(longitudes[columns[0]] % 360),
        "longitudeOfLastGridPointInDegrees": float(longitudes[columns[-1]] % 360),
        "missingValue": _MISSING,
        "bitmapPresent": int((values == _MISSING).any()),
        "decimalScaleFactor": 0,
        "bitsPerValue": 8 * BYTES_PER_VALUE,
    }
    for key, value in keys.items():
        eccodes.codes_set(copy, key, value)
    eccodes.codes_set_values(copy, values.ravel())
    return bytes(eccodes.codes_get_message(copy))
