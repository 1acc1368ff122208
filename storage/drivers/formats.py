"""Any driver file, recognised by its content."""

from functools import lru_cache
from pathlib import Path
from typing import Protocol

from ...settings.errors import InputError
from . import grib
from .fields import Record
from .files import beginning
from .grids import Doubles, DriverGrid

_NETCDF_SIGNATURES = b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF\r\n\x1a\n"
_ARCHIVE_SIGNATURES = b"PK\x03\x04", b"\x1f\x8b", b"BZh"
_KEPT_OPEN = 8  # files; some producers give each field its own


class DriverFile(Protocol):
    def read_grid(self, record: Record) -> DriverGrid: ...

    def read_values(self, record: Record) -> Doubles:
        """Rows and columns as in `read_grid`, in SI units, with NaN where values are missing."""


def scan(path: str) -> list[Record]:
    """The useful fields of a file. An index or other text beside the data has none."""
    if _is_cf(path):
        from . import cf  # xarray is slow to import, and GRIB does without it

        return cf.scan(path)
    if beginning(path).startswith(_ARCHIVE_SIGNATURES):
        raise InputError(f"{path} is a compressed archive. Unpack it, and let driver.files match only what it held.")
    return grib.scan(path)


class DriverFiles:
    """Reads records from whichever files hold them. The last few stay open for as long as this lives."""

    def __init__(self) -> None:
        self._open = lru_cache(_KEPT_OPEN)(_open)

    def read_grid(self, record: Record) -> DriverGrid:
        return self._open(record.path).read_grid(record)

    def read_values(self, record: Record) -> Doubles:
        return self._open(record.path).read_values(record)


def _open(path: str) -> DriverFile:
    if _is_cf(path):
        from .cf import CfFile

        return CfFile(path)
    return grib


def _is_cf(path: str) -> bool:
    return Path(path).is_dir() or beginning(path).startswith(_NETCDF_SIGNATURES)
