"""Interpolation at departure points, from bundles that hold the fields of a point side by side.

A bundle is indexed (level, y, x, field). It has one unused level above and below, so that every
stencil lies in memory, and a halo wide enough for the longest trajectory. Work goes row by row:
a vectorised pass finds the stencils, and a second one reads them.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..kernels.compiler import Array, inlined
from ..kernels.elementary import as_float
from ..kernels.lanes import Vector, Width, add_scaled, larger, load, parts, scaled, smaller, width
from ..kernels.stencils import HALO


class Reach(NamedTuple):
    """Where departure points may lie, in a tile's indices with their halo."""

    padding_y: int  # the bundles' halos
    padding_x: int
    south: float  # the sides of the domain, far away where it is periodic
    north: float
    west: float
    east: float
    farthest_y: float  # from the arrival point
    farthest_x: float


class Widths(NamedTuple):
    point: Width
    pair: Width
    row: Width  # four points along x


def widths(fields: int) -> Widths:
    return Widths(width(fields), width(2 * fields), width(4 * fields))


class Row(NamedTuple):
    """Work space for one row of arrival points."""

    displacement: Array  # (x, y or level; point), to the departure point
    offset: NDArray[np.int32]  # of the cell that holds it, from the row's first point, in points
    fraction: Array  # (x, y or level; point), within that cell
    cubic: Array  # 0 in the top and bottom layers, where the vertical is linear; else 1
    weight: Array  # (12, point): four each along x, y and levels


def empty_row(points: int) -> Row:
    def floats(*leading: int) -> Array:
        return np.zeros((*leading, points), np.float32)

    return Row(floats(3), np.zeros(points, np.int32), floats(3), floats(), floats(12))


@inlined
def _within(x: float, lowest: float, highest: float) -> float:
    """NaN gives `lowest`, so that even a blow-up reads inside the bundle."""
    x = x if x > lowest else lowest
    return x if x < highest else highest


@inlined
def locate(bundle: Array, reach: Reach, k: int, j: int, row: Row) -> int:
    """Find the cells of a row's departure points, and return the index of the row's first point."""
    levels, height, length = bundle.shape[0] - 2, bundle.shape[1], bundle.shape[2]
    level, last = as_float(k), as_float(levels - 1)
    south = max(reach.south - as_float(j), -reach.farthest_y)
    north = min(reach.north - as_float(j), reach.farthest_y)
    for n in range(row.offset.shape[0]):
        i = as_float(n + HALO)
        west, east = max(reach.west - i, -reach.farthest_x), min(reach.east - i, reach.farthest_x)
        x = _within(row.displacement[0, n], west, east)
        y = _within(row.displacement[1, n], south, north)
        z = _within(row.displacement[2, n], -level, last - level)
        cell_x, cell_y, cell_z = np.floor(x), np.floor(y), min(np.floor(z), last - level - 1.0)
        row.fraction[0, n], row.fraction[1, n], row.fraction[2, n] = x - cell_x, y - cell_y, z - cell_z
        row.cubic[n] = 1.0 if (level + cell_z > 0.0) & (level + cell_z < last - 1.0) else 0.0
        row.offset[n] = (np.int32(cell_z) * height + np.int32(cell_y)) * length + np.int32(cell_x) + n
    return ((k + 1) * height + j - HALO + reach.padding_y) * length + reach.padding_x


@inlined
def _lagrange(t: float, cubic: float, weight: Array, first: int, n: int) -> None:
    """Linear weights, plus `cubic` times what makes them Lagrange's through -1, 0, 1 and 2."""
    bend = cubic * t * (t - 1.0) * (1 / 6)
    before, after = bend * (2.0 - t), bend * (1.0 + t)
    weight[first, n] = before
    weight[first + 1, n] = 1.0 - t - 2.0 * before + after
    weight[first + 2, n] = t + before - 2.0 * after
    weight[first + 3, n] = after


@inlined
def weigh(row: Row) -> None:
    for axis in range(3):
        for n in range(row.offset.shape[0]):
            _lagrange(row.fraction[axis, n], row.cubic[n] if axis == 2 else 1.0, row.weight, 4 * axis, n)


@inlined
def _blend(first: Vector, second: Vector, t: float) -> Vector:
    return add_scaled(scaled(1.0 - t, first), t, second)


@inlined
def _corners(bundle: Array, point: int, size: Widths) -> tuple[Vector, Vector, Vector, Vector]:
    """The cell's four edges along x."""
    fields = len(size.point)
    at, north = point * fields, bundle.shape[2] * fields
    down = bundle.shape[1] * north
    return (
        load(bundle, at, size.pair),
        load(bundle, at + north, size.pair),
        load(bundle, at + down, size.pair),
        load(bundle, at + down + north, size.pair),
    )


@inlined
def trilinear(bundle: Array, start: int, row: Row, n: int, size: Widths) -> Vector:
    a, b, c, d = _corners(bundle, start + row.offset[n], size)
    y = row.fraction[1, n]
    west, east = parts(_blend(_blend(a, b, y), _blend(c, d, y), row.fraction[2, n]), size.point)
    return _blend(west, east, row.fraction[0, n])


@inlined
def cell_range(bundle: Array, start: int, row: Row, n: int, size: Widths) -> tuple[Vector, Vector]:
    """The lowest and highest values at the eight points around the departure point."""
    a, b, c, d = _corners(bundle, start + row.offset[n], size)
    low = parts(smaller(smaller(a, b), smaller(c, d)), size.point)
    high = parts(larger(larger(a, b), larger(c, d)), size.point)
    return smaller(low[0], low[1]), larger(high[0], high[1])


@inlined
def _cubic_along_y(bundle: Array, at: int, north: int, weight: Array, n: int, size: Widths) -> Vector:
    total = scaled(weight[4, n], load(bundle, at, size.row))
    for m in range(1, 4):
        total = add_scaled(total, weight[4 + m, n], load(bundle, at + m * north, size.row))
    return total


@inlined
def tricubic(bundle: Array, start: int, row: Row, n: int, size: Widths) -> Vector:
    fields, weight = len(size.point), row.weight
    north = bundle.shape[2] * fields
    down = bundle.shape[1] * north
    at = (start + row.offset[n] - 1) * fields - north - down
    total = scaled(weight[8, n], _cubic_along_y(bundle, at, north, weight, n, size))
    for m in range(1, 4):
        total = add_scaled(total, weight[8 + m, n], _cubic_along_y(bundle, at + m * down, north, weight, n, size))
    a, b, c, d = parts(total, size.point)
    return add_scaled(
        add_scaled(add_scaled(scaled(weight[0, n], a), weight[1, n], b), weight[2, n], c), weight[3, n], d
    )
