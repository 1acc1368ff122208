"""The complete members' values in a part of the grid, read a chunk at a time."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from upath import UPath

from ..plumbing.chunks import Chunked
from ..plumbing.groups import DamagedStoreError, chunk_slices

Where = tuple[Any, Any]  # rows and columns: two slices, or two arrays of points


@dataclass(frozen=True)
class MemberReader:
    arrays: Mapping[str, Chunked]
    members: list[int]
    pressures_hpa: list[float]
    where: Where

    def read(self, name: str, time: int, pressure_hpa: float | None) -> NDArray[np.float32]:
        """Indexed by member first. A variable without levels ignores the pressure."""
        array, level = self.arrays[name], []
        if len(array.shape) == 5:
            assert pressure_hpa
            level = [self.pressures_hpa.index(pressure_hpa)]
        rows, columns = self.where
        shape = (rows.stop - rows.start, columns.stop - columns.start) if isinstance(rows, slice) else rows.shape
        values = np.empty((len(self.members), *shape), np.float32)
        for corner, source, target in self._pieces:
            chunks = array.read([(member, time, *level, *corner) for member in self.members])[:, 0, 0]
            planes = chunks[:, level[0] % array.chunks[2]] if level else chunks
            values[:, *target] = planes[:, *source]
        return _whole(values, array.store / name)

    def columns(self, name: str, time: int) -> NDArray[np.float32]:
        """At points, indexed by member first and by level last. Each chunk is read once, and is alone in memory."""
        array = self.arrays[name]
        values = np.empty((len(self.members), *self.where[0].shape, array.shape[2]), np.float32)
        for (levels,) in chunk_slices(array.shape[2:3], array.chunks[2:3]):
            for corner, source, (inside,) in self._pieces:
                for n, member in enumerate(self.members):
                    chunk = array.read([(member, time, levels.start, *corner)])[0, 0, 0]
                    values[n][inside, levels] = chunk[: levels.stop - levels.start, *source].T
        return _whole(values, array.store / name)

    @cached_property
    def _pieces(self) -> list[tuple[Any, Any, Any]]:
        """Of each block that is needed: its corner, the part of it, and where that goes."""
        array = next(iter(self.arrays.values()))
        piece_of = _overlap if isinstance(self.where[0], slice) else _points
        blocks = chunk_slices(array.shape[-2:], array.chunks[-2:])
        return [([part.start for part in block], *piece) for block in blocks for piece in piece_of(block, self.where)]


def _whole(values: NDArray[np.float32], path: UPath) -> NDArray[np.float32]:
    if np.isnan(values).any():
        raise DamagedStoreError(path, "some of its values are gone")
    return values


def _overlap(block: tuple[slice, ...], where: Where) -> Iterator[tuple[Any, Any]]:
    common = [(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(block, where, strict=True)]
    if all(start < stop for start, stop in common):
        source, target = (
            [slice(start - part.start, stop - part.start) for (start, stop), part in zip(common, frame, strict=True)]
            for frame in (block, where)
        )
        yield source, target


def _points(block: tuple[slice, ...], where: Where) -> Iterator[tuple[Any, Any]]:
    inside = np.all([(part.start <= at) & (at < part.stop) for part, at in zip(block, where, strict=True)], axis=0)
    if inside.any():
        yield [at[inside] - part.start for part, at in zip(block, where, strict=True)], [inside]
