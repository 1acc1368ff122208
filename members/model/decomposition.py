"""One rank's tile of the grid, and everything that passes between tiles."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .kernels.compiler import Array, kernel, single
from .kernels.stencils import HALO
from .layout import even_parts

Y, X = 0, 1
_FAR = 1e9  # where a periodic axis has its sides
Value = TypeVar("Value")


class Decomposition:
    """`world` is an mpi4py communicator, or None for a single rank, which then needs no MPI."""

    def __init__(
        self,
        shape: tuple[int, int],
        periodic: tuple[bool, bool] = (False, False),
        world: Any = None,
        layout: tuple[int, int] = (1, 1),
    ) -> None:
        self.shape, self.periodic, self.layout = shape, periodic, layout
        self.size = layout[Y] * layout[X]
        self.world = world if self.size > 1 else None
        self.rank: int = self.world.rank if self.world else 0
        self.place = divmod(self.rank, layout[X])
        self.tile = tuple(even_parts(shape[axis], layout[axis])[self.place[axis]] for axis in (Y, X))
        self.tile_shape = tuple(part.stop - part.start for part in self.tile)
        # The ranks that share this tile's columns, and those that share its rows.
        self.lines = [
            world.Split(self.place[1 - axis], self.place[axis]) if layout[axis] > 1 else None for axis in (Y, X)
        ]

    def zeros(self, *leading: int) -> Array:
        return np.zeros((*leading, *(n + 2 * HALO for n in self.tile_shape)), np.float32)

    def sides(self, margin: float = 0) -> list[float]:
        """South, north, west and east, `margin` points inside the domain, as indices of this tile's arrays."""
        sides = []
        for axis in (Y, X):
            first = HALO - self.tile[axis].start
            last = first + self.shape[axis] - 1
            sides += [-_FAR, _FAR] if self.periodic[axis] else [first + margin, last - margin]
        return sides

    def padded(self, whole: NDArray[Any], odd: int | None = None) -> NDArray[Any]:
        """A whole 2-D field with a halo, mirrored at open sides; with its sign changed along `odd`."""
        for axis in (Y, X):
            widths = [(HALO, HALO) if n == axis else (0, 0) for n in (Y, X)]
            whole = np.pad(whole, widths, "wrap" if self.periodic[axis] else "symmetric")
            if axis == odd and not self.periodic[axis]:
                whole.swapaxes(0, axis)[np.r_[:HALO, -HALO:0]] *= -1
        return whole

    def cut(self, whole: NDArray[Any]) -> Array:
        """This tile of a whole 2-D field, with its halo."""
        with_halo = tuple(slice(part.start, part.stop + 2 * HALO) for part in self.tile)
        return np.ascontiguousarray(self.padded(whole)[with_halo], np.float32)

    def exchange(self, *fields: Array) -> None:
        """Fill the halos of fields of one shape, mirrored at open sides."""
        for axis in (X, Y):
            self._fill([_along(f, axis - 2) for f in fields], axis, HALO, HALO)

    def exchange_wind(self, u: Array, v: Array) -> None:
        """Fill the halos for a divergence, as if open sides were walls."""
        self._fill([_along(u, -1)], X, HALO, HALO, sign=-1)
        self._fill([_along(v, -2)], Y, HALO, HALO, sign=-1)

    def exchange_bundle(self, bundle: Array, padding: Sequence[int], widths: Sequence[int]) -> None:
        """Fill part of the halo of an array indexed (level, y, x, field), with its corners."""
        for axis in (X, Y):
            self._fill([_along(bundle, axis - 3)], axis, padding[axis], min(widths[axis], padding[axis]))

    def _fill(self, fields: list[Array], axis: int, start: int, width: int, sign: int = 1) -> None:
        count, line, periodic = self.tile_shape[axis], self.lines[axis], self.periodic[axis]
        if line is not None:
            _swap_rims(line, periodic, fields, start, count, width)
        at_the_side = self.place[axis] == 0, self.place[axis] == self.layout[axis] - 1
        if any(at_the_side) and not (periodic and line is not None):
            targets, sources = _own_halo(start, count, width, periodic, at_the_side)
            for field in fields:
                _copy_lines(field, targets, sources, single(1 if periodic else sign))

    def from_all(self, value: Value) -> list[Value]:
        return [value] if self.world is None else self.world.allgather(value)

    def maximum(self, values: Any) -> NDArray[np.float64]:
        """Element by element over the ranks. NaN counts as infinite."""
        values = np.array(values, np.float64)
        values[np.isnan(values)] = np.inf
        if self.world is not None:
            from mpi4py import MPI

            self.world.Allreduce(MPI.IN_PLACE, values, MPI.MAX)
        return values

    def sums(self, planes: NDArray[Any]) -> NDArray[np.float64]:
        """The sum over the grid of each plane. Integers make it the same for every split."""
        largest = self.maximum(np.abs(planes).max(axis=(1, 2)))
        if not np.isfinite(largest).all():
            return np.full(len(planes), np.nan)
        scale = np.ldexp(1.0, 62 - math.prod(self.shape).bit_length() - np.frexp(largest)[1])
        totals = np.rint(planes * scale[:, None, None]).astype(np.int64).sum(axis=(1, 2))
        if self.world is not None:
            self.world.Allreduce(totals.copy(), totals)
        return totals / scale

    def collect(self, field: NDArray[Any], block: tuple[slice, slice], owner: int) -> NDArray[Any] | None:
        """A block of the whole grid, from tiles without halos. Only `owner` gets it."""
        starts = [max(b.start, t.start) for b, t in zip(block, self.tile, strict=True)]
        stops = [max(min(b.stop, t.stop), s) for b, t, s in zip(block, self.tile, starts, strict=True)]

        def within(frame: Sequence[slice]) -> tuple[slice, ...]:
            return tuple(slice(a - f.start, b - f.start) for a, b, f in zip(starts, stops, frame, strict=True))

        rows, columns = within(self.tile)
        piece = field[..., rows, columns]
        if self.world is None:
            return piece
        pieces = self.world.gather((within(block), piece), root=owner)
        if pieces is None:
            return None
        whole = np.empty((*field.shape[:-2], *(b.stop - b.start for b in block)), field.dtype)
        for where, values in pieces:
            if values.size:
                whole[(..., *where)] = values
        return whole

    def gather(self, field: NDArray[Any], owner: int = 0) -> NDArray[Any] | None:
        return self.collect(field, (slice(0, self.shape[Y]), slice(0, self.shape[X])), owner)

    def scatter(self, whole: Any, owner: int = 0) -> NDArray[Any]:
        """This rank's tile of a whole field that only `owner` has."""
        if self.world is None:
            return whole
        tiles = self.world.gather(self.tile, root=owner)
        return self.world.scatter(tiles and [whole[(..., *tile)] for tile in tiles], root=owner)

    def on_whole_planes(self, function: Callable[[Array], Array], field: Array) -> Array:
        """For work that needs a whole level at once. The ranks take a level each, in turn."""
        result = np.empty_like(field)
        for first in range(0, len(field), self.size):
            planes = [self.gather(plane, owner) for owner, plane in enumerate(field[first : first + self.size])]
            done = [None if plane is None else function(plane) for plane in planes]
            for owner, plane in enumerate(done):
                result[first + owner] = self.scatter(plane, owner)
        return result


def _along(field: Array, axis: int) -> Array:
    """A view indexed (all before the axis, the axis, all after it)."""
    return field.reshape((math.prod(field.shape[:axis]), field.shape[axis], -1), copy=False)


@cache
def _own_halo(start: int, count: int, width: int, periodic: bool, sides: tuple[bool, bool]) -> tuple[Array, Array]:
    """The halo lines that a tile fills by wrapping or mirroring, and their sources."""
    outside = np.concatenate([np.arange(-width * sides[0], 0), count + np.arange(width * sides[1])])
    inside = outside % count if periodic else np.where(outside < 0, -1 - outside, 2 * count - 1 - outside)
    return start + outside, start + inside


@kernel
def _copy_lines(field: Array, targets: Array, sources: Array, sign: float) -> None:
    for before in range(field.shape[0]):
        for n in range(targets.shape[0]):
            if field.shape[2] == 1:  # along x, where setting up a vector loop would cost most
                field[before, targets[n], 0] = sign * field[before, sources[n], 0]
            else:
                for after in range(field.shape[2]):
                    field[before, targets[n], after] = sign * field[before, sources[n], after]


def _swap_rims(line: Any, periodic: bool, fields: list[Array], start: int, count: int, width: int) -> None:
    """With both neighbours along a line of ranks at once."""
    from mpi4py import MPI

    requests, arrivals = [], []
    for side, (step, rim, halo) in enumerate(((-1, start, start - width), (1, start + count - width, start + count))):
        if periodic or 0 <= line.rank + step < line.size:
            neighbour = (line.rank + step) % line.size
            sent = np.stack([field[:, rim : rim + width] for field in fields])
            arrivals.append((halo, np.empty_like(sent)))
            requests += [line.Irecv(arrivals[-1][1], neighbour, 1 - side), line.Isend(sent, neighbour, side)]
    MPI.Request.Waitall(requests)
    for halo, received in arrivals:
        for field, values in zip(fields, received, strict=True):
            field[:, halo : halo + width] = values
