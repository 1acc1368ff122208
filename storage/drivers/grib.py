"""GRIB 1 and 2, message by message through ecCodes."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

import eccodes
import numpy as np
import pyproj

from ...settings.errors import InputError
from .fields import Record
from .files import MissingInputError, beginning
from .grib_names import identify
from .grids import Doubles, DriverGrid

_GEOGRAPHIC, _PROJECTED = ("regular_ll", "regular_gg"), ("lambert", "polar_stereographic", "mercator")


def scan(path: str) -> list[Record]:
    """The useful fields of a file, from the headers alone."""
    records, position = [], (-1, 0)
    # A bulletin's header may come first. ecCodes would take the word in any text for a damaged message.
    if not re.search(rb"GRIB...[\x01\x02]", beginning(path), re.DOTALL):
        return []
    with _messages(path) as messages:
        for message in messages:
            offset = int(eccodes.codes_get(message, "offset"))
            position = offset, position[1] + 1 if offset == position[0] else 0
            if record := _record(message, path, position):
                records.append(record)
    return records


def read_values(record: Record) -> Doubles:
    """Rows and columns as in `read_grid`, with NaN where values are missing."""
    with _message(record) as message:
        eccodes.codes_set(message, "missingValue", 1e30)
        values = _arranged(message, eccodes.codes_get_values(message))
    return np.where(values > 1e29, np.nan, values * record.scale + record.offset)


def read_grid(record: Record) -> DriverGrid:
    with _message(record) as message:
        kind = eccodes.codes_get(message, "gridType")
        if kind not in _GEOGRAPHIC + _PROJECTED:
            raise InputError(
                f"{record.path} has a {kind} grid, which Tatra does not read. Ask for, or interpolate to, "
                "a regular latitude-longitude grid."
            )
        latitude, longitude = (
            _arranged(message, eccodes.codes_get_array(message, key)) for key in ("latitudes", "longitudes")
        )
        if kind in _GEOGRAPHIC:
            return DriverGrid(latitude[:, 0], np.unwrap(longitude[0], period=360))
        projection = pyproj.Proj(eccodes.codes_get(message, "projString"))
        x, y = projection(longitude, latitude)
        # ecCodes names this flag in some grid templates only.
        follows_grid = eccodes.codes_get(message, "resolutionAndComponentFlags", int) & 0b1000
        return DriverGrid(y[:, 0], x[0], projection, bool(follows_grid))


def _arranged(message: Any, values: Doubles) -> Doubles:
    """From scanning order to south-to-north rows of west-to-east points."""
    nx, ny, by_column, westward, northward = (
        eccodes.codes_get(message, key, int)
        for key in ("Ni", "Nj", "jPointsAreConsecutive", "iScansNegatively", "jScansPositively")
    )
    field = values.reshape(nx, ny).T if by_column else values.reshape(ny, nx)
    return field[:: 1 if northward else -1, :: -1 if westward else 1]


def _record(message: Any, path: str, position: tuple[int, int]) -> Record | None:
    def get(key: str, kind: type | None = None) -> Any:
        return eccodes.codes_get(message, key, kind)

    def time(prefix: str) -> datetime:
        return datetime.strptime(f"{get(prefix + 'Date'):08}{get(prefix + 'Time'):04}", "%Y%m%d%H%M")

    if not (content := identify(get)) or get("stepType") != "instant":
        return None
    member = get("number", int) if eccodes.codes_is_defined(message, "number") else 0
    where = content.pressure, time("validity"), time("data"), member, get("md5GridSection"), path, position
    return Record(content.quantity, *where, content.scale, content.offset, content.depth)


@contextmanager
def _message(record: Record) -> Iterator[Any]:
    offset, place = record.position
    with _messages(record.path, offset) as messages:
        message = next((message for n, message in enumerate(messages) if n == place), None)
        if message is None:
            raise InputError(f"{record.path} changed while it was being read. Run again when it is whole.")
        yield message


@contextmanager
def _messages(path: str, offset: int = 0) -> Iterator[Iterator[Any]]:
    def each(file: Any) -> Iterator[Any]:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            try:
                yield message
            finally:
                eccodes.codes_release(message)

    eccodes.codes_grib_multi_support_on()  # NCEP puts u and v in one message
    try:
        with Path(path).open("rb", buffering=0) as file:
            file.seek(offset)
            messages = each(file)
            try:
                yield messages
            finally:
                eccodes.codes_grib_multi_support_reset_file(file)
    except eccodes.GribInternalError as error:
        raise MissingInputError(f"{path} is cut short or damaged (ecCodes: {error}). Fetch it again.") from None
    finally:
        eccodes.codes_grib_multi_support_off()
