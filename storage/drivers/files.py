"""From the globs of driver.files to local files."""

import glob
from datetime import datetime
from pathlib import Path
from string import Formatter

import fsspec

from ...settings.errors import InputError


class MissingInputError(InputError):
    """Input that may yet arrive."""


def names_members(patterns: list[str]) -> bool:
    return any(name == "member" for pattern in patterns for _, name, _, _ in Formatter().parse(pattern))


def find_files(patterns: list[str], cycle: datetime, member: int) -> list[str]:
    """Remote files are copied to a temporary folder, since ecCodes reads real files only."""
    paths: list[str] = []
    for pattern in patterns:
        filled = pattern.format(cycle=cycle, member=member)
        found = _fetch(filled) if "://" in filled else glob.glob(filled, recursive=True)  # noqa: PTH207
        files = sorted(path for path in found if Path(path).is_file() or _is_zarr(Path(path)))
        if not files:
            raise MissingInputError(
                f"driver.files: no file matches {filled}. Put the driver's files there, or correct "
                "driver.files or --cycle."
            )
        paths += files
    return list(dict.fromkeys(paths))


def beginning(path: str) -> bytes:
    """Enough of a file to tell its format."""
    try:
        with Path(path).open("rb") as file:
            return file.read(65536)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check driver.files and its permissions.") from None


def _is_zarr(folder: Path) -> bool:
    return any((folder / name).is_file() for name in ("zarr.json", ".zgroup"))


def _fetch(url: str) -> list[str]:
    try:
        found = fsspec.open_local(f"simplecache::{url}")
    except (FileNotFoundError, IndexError):
        return []
    except (OSError, ImportError, ValueError) as error:
        raise InputError(f"driver.files: cannot open {url}: {error}. Check the address.") from None
    return [found] if isinstance(found, str) else found
