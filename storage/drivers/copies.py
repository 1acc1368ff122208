"""Plain local copies of remote and compressed files, since ecCodes and NetCDF read nothing else."""

import bz2
import errno
import gzip
import hashlib
import lzma
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any
from uuid import uuid4

import platformdirs
from fsspec.core import url_to_fs

from ...settings.errors import InputError, MissingInputError
from ..plumbing.heartbeat import beat
from ..plumbing.locations import is_remote, signs_of_change
from .files import beginning, reaching

_UNPACKERS: dict[bytes, Callable[[Path], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_KEPT_SECONDS = 12 * 3600
_THIS_PROCESS = uuid4().hex


def local_copy(location: str) -> Path:
    """The file itself, where that will do. A copy serves every process until its original changes."""
    path = _download(location) if is_remote(location) else Path(location)
    for signature, unpack in _UNPACKERS.items():
        if beginning(path).startswith(signature):
            state = path.name if is_remote(location) else (path.stat().st_size, path.stat().st_mtime_ns)
            try:
                return _copy(location, state, lambda unpack=unpack: unpack(path))
            except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
                raise MissingInputError(f"{location} is cut short or damaged ({error}). Fetch it again.") from None
    return path


def _download(url: str) -> Path:
    with reaching(url):
        fs, path = url_to_fs(url)
        info = fs.info(path)
        signs = signs_of_change(info) or [_THIS_PROCESS]
        # Without a block size, HTTP streams the file and needs no ranges.
        options = {"block_size": 0} if path.startswith("http") else {}
        return _copy(url, (info.get("size"), signs), lambda: fs.open(path, "rb", **options))


def _copy(location: str, state: object, open_source: Callable[..., IO[bytes]]) -> Path:
    folder = platformdirs.user_cache_path("tatra") / "copies"
    copy = folder / hashlib.sha256(repr((location, state)).encode()).hexdigest()
    draft = copy.with_suffix(f".{uuid4().hex}")
    try:
        if not copy.exists():
            folder.mkdir(parents=True, exist_ok=True)
            _remove_unused(folder, hour=int(time.time() // 3600))
            with open_source() as source, draft.open("wb") as target:
                while block := source.read(2**22):
                    target.write(block)
                    beat()
            draft.replace(copy)
        copy.touch()
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT) and str(folder.parent) not in str(error.filename):
            raise
        raise InputError(
            f"Cannot put a copy of {location} in {folder}: {error.strerror}. Make room, or point XDG_CACHE_HOME "
            "at another folder."
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()
    return copy


@cache  # once an hour is enough, and a driver may have thousands of files
def _remove_unused(folder: Path, hour: int) -> None:
    for copy in folder.iterdir():
        with suppress(FileNotFoundError):
            if time.time() - copy.stat().st_mtime > _KEPT_SECONDS:
                copy.unlink()
