"""From the globs of driver.files to files and Zarr stores, here or at any fsspec location."""

import glob
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from string import Formatter

from fsspec.core import url_to_fs

from ...settings.errors import InputError, MissingInputError, explained
from ..plumbing.locations import expand_remote, is_remote

_STORE_MARKS = "zarr.json", ".zgroup", ".zmetadata", "members.zarr/zarr.json"  # the last is of a Tatra cycle


def names_members(patterns: list[str]) -> bool:
    return any(name == "member" for pattern in patterns for _, name, _, _ in Formatter().parse(pattern))


def find_files(patterns: list[str], cycle: datetime, member: int, run: datetime | None = None) -> list[str]:
    locations: list[str] = []
    for pattern in patterns:
        filled = pattern.format(cycle=cycle, run=run, member=member).removeprefix("file://").rstrip("/")
        found = sorted(_remote_matches(filled) if is_remote(filled) else _local_matches(filled))
        if not found:
            raise MissingInputError(
                f"driver.files: no file matches {filled}. Put the driver's files there, or correct "
                "driver.files or --cycle."
            )
        locations += found
    return list(dict.fromkeys(locations))


def is_store(location: str) -> bool:
    if not is_remote(location):
        return any(Path(location, mark).is_file() for mark in _STORE_MARKS)
    with reaching(location):
        fs, path = url_to_fs(location)
        # A signed address names one file, and a server may answer for it whatever is added.
        return "?" not in path and any(fs.exists(f"{path}/{mark}") for mark in _STORE_MARKS)


def beginning(path: str | Path) -> bytes:
    """Enough of a local file to tell its format."""
    try:
        with Path(path).open("rb") as file:
            return file.read(65536)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check driver.files and its permissions.") from None


@contextmanager
def reaching(location: str) -> Iterator[None]:
    try:
        yield
    except (ImportError, ValueError) as error:
        raise InputError(
            f"driver.files: cannot open {location}: {error}. Check the address. S3 needs Tatra's extra [s3]."
        ) from None
    except Exception as error:
        if isinstance(error, InputError) or not (explained(error) or isinstance(error, zipfile.BadZipFile)):
            raise
        raise MissingInputError(
            f"driver.files: cannot read {location}: {error}. Check the address, the network and the right to read it."
        ) from None


def _local_matches(pattern: str) -> Iterator[str]:
    """A pattern that matches nothing may be a plain path with brackets in it."""
    for path in glob.glob(pattern, recursive=True) or [pattern]:  # noqa: PTH207
        start = beginning(path) if Path(path).is_file() else None
        if start == b"" and re.search(r"\.(gri?b[12]?|nc4?)$", path):
            raise MissingInputError(f"{path} is empty. Fetch it again, or remove it.")
        if start and start.startswith(b"PK\x03\x04"):  # as Copernicus delivers ERA5
            yield from _remote_matches(f"zip://**::file://{path}")
        elif start is not None or is_store(path):
            yield path


def _remote_matches(pattern: str) -> list[str]:
    with reaching(pattern):
        fs, found = expand_remote(pattern)
        return [url.rstrip("/") for match, url in found.items() if is_store(url.rstrip("/")) or fs.isfile(match)]
