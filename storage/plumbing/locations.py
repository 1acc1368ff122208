"""What the readers of drivers, maps and observations share in finding files at any fsspec location."""

import glob
from collections.abc import Mapping
from typing import Any

from fsspec.core import url_to_fs

NETCDF_SIGNATURES = b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"
# Each file system has names of its own for these.
_CHECKSUMS = "ETag", "etag", "CRC"
_TIMES = "Last-Modified", "LastModified", "last_modified", "mtime", "modify", "updated", "created"


def is_remote(location: str) -> bool:
    return "://" in location


def expand_remote(pattern: str) -> tuple[Any, dict[str, str]]:
    """The file system, and each match's address by its path there. What is no glob is its own match, even if absent."""
    system, path = url_to_fs(pattern)
    system.invalidate_cache()  # files arrive while Tatra waits
    is_signed = path.startswith("http") and "?" in path
    matches = system.glob(path) if glob.has_magic(path) and not is_signed else [path]
    return system, {match: pattern.replace(path, match, 1) for match in matches}


def signs_of_change(info: Mapping[str, Any]) -> list[str]:
    """Those of a file's details that change when it does. Some servers give none."""
    return [str(info[sign]) for sign in (*_CHECKSUMS, *_TIMES) if sign in info]
