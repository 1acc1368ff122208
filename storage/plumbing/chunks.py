"""Whole chunks of the arrays that `groups.allocate` makes, read and written as files.

Zarr takes 1 to 2 ms for each, which on small grids is ten times the work itself.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self
from uuid import uuid4

import numpy as np
from numcodecs import blosc
from numpy.typing import NDArray
from upath import UPath

from .folders import is_local
from .groups import COMPRESSION, DamagedStoreError
from .heartbeat import beat

Corner = Sequence[int]  # the index of a chunk's first value
_FLOAT = np.dtype("<f4")


@dataclass(frozen=True)
class Chunked:
    """It can be sent to other processes."""

    store: UPath
    name: str
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    separator: str

    @classmethod
    def of(cls, store: UPath, array: Any) -> Self:
        return cls(store, array.basename, array.shape, array.chunks, array.metadata.chunk_key_encoding.separator)

    def read(self, corners: Sequence[Corner]) -> NDArray[np.float32]:
        """Stacked, and padded past the array's end. Each must have been written."""
        beat()
        files = [self._file(corner) for corner in corners]
        try:
            if is_local(self.store):
                found = {file: Path(file).read_bytes() for file in files}
            else:
                found = dict(zip(files, self.store.fs.cat_ranges(files, None, None), strict=True))
            values = np.empty((len(files), *self.chunks), _FLOAT)
            for file, chunk in zip(files, values, strict=True):
                _decode(found[file], chunk)
        except FileNotFoundError:
            raise DamagedStoreError(self.store / self.name, "some of its values are gone") from None
        except (RuntimeError, ValueError) as error:
            raise DamagedStoreError(self.store / self.name, str(error)) from None
        return values

    def encode(self, corner: Corner, values: NDArray[Any]) -> dict[str, bytes]:
        """A file for `write_files`. Values that end with the array are padded to a chunk."""
        chunk = np.full(self.chunks, np.nan, _FLOAT)
        chunk[tuple(map(slice, (1,) * (chunk.ndim - values.ndim) + values.shape))] = values
        return {self._file(corner): blosc.compress(chunk, COMPRESSION[0].encode(), COMPRESSION[1], blosc.SHUFFLE)}

    def __setitem__(self, chunk: tuple[int | slice, ...], values: NDArray[Any]) -> None:
        write_files(self.store, self.encode([at.start if isinstance(at, slice) else at for at in chunk], values))

    def _file(self, corner: Corner) -> str:
        numbers = (str(first // size) for first, size in zip(corner, self.chunks, strict=True))
        return f"{self.store.path}/{self.name}/{self.separator.join(('c', *numbers))}"


def write_files(store: UPath, files: Mapping[str, bytes]) -> None:
    """Each appears whole or not at all."""
    beat()
    if not is_local(store):
        store.fs.pipe(dict(files))
        return
    for file, content in files.items():
        draft = Path(f"{file}.{uuid4().hex}.partial")
        draft.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(content)
            draft.replace(file)
        except OSError:
            draft.unlink(missing_ok=True)
            raise


def _decode(content: bytes | Exception, chunk: NDArray[Any]) -> None:
    if isinstance(content, Exception):
        raise content
    # Blosc trusts the sizes in its header, and would read past the end of a file that was cut short.
    sizes = [int.from_bytes(content[first : first + 4], "little") for first in (4, 12)]
    if sizes != [chunk.nbytes, len(content)]:
        raise ValueError("a chunk has the wrong size")
    blosc.decompress(content, chunk)
