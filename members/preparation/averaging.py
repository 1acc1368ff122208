"""A map of any resolution on the model's cells, in bounded memory.

Each cell has a lattice of points. Finer pixels are first averaged in blocks as wide as that lattice's step, so that
all of them count. Blocks are interpolated bilinearly, with no weight where there is no data. The weights of
neighbouring tiles then add up to one, and leave no seam.
"""

import math
from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
from scipy import ndimage

from ...storage.maps.raster import Raster, Window
from ...storage.plumbing.groups import chunk_slices
from ...storage.plumbing.heartbeat import beat
from ..model.grid import Grid
from ..model.levels import Doubles

# From a file's pixels and a block's size, to each block's sum: of ones, of the first term's square, and of the terms.
Summer = Callable[[Raster, Doubles, tuple[int, int]], list[Doubles]]

_POINTS = 6  # along a cell's side
_CELLS = 64  # along the side of what is done at once
_PIXELS, _WIDEST_BLOCK = 1024, 256  # along the side of what is read at once, and of a block
_FEW_TERMS = 4  # with more, half as many cells and pixels are taken at once
_KNOWN = 0.45  # of a point's weight. It is a half at a map's edge, as at the pole


def average(grid: Grid, rasters: list[Raster], summer: Summer, count: int) -> Doubles:
    """The share of each cell that has data, the variance of the first term over that share, and each term's mean."""
    result = np.zeros((2 + count, len(grid.y), len(grid.x)))
    side, pixels = (_CELLS, _PIXELS) if count <= _FEW_TERMS else (_CELLS // 2, _PIXELS // 2)
    for rows, columns in chunk_slices(result.shape[1:], (side, side)):
        latitude, longitude = grid.locate(
            *(lattice(axis, grid.spacing, _POINTS) for axis in (grid.y[rows], grid.x[columns]))
        )
        sums = np.zeros((2 + count, *latitude.shape))
        for raster, row, column in _placed(rasters, latitude, longitude):
            _add(raster, row, column, summer, sums, pixels)
        known = sums[0] > _KNOWN
        sums *= known / np.maximum(sums[0], _KNOWN)
        sums[1] += sums[2] ** 2
        cells = sums.reshape(len(sums), -1, _POINTS, latitude.shape[1] // _POINTS, _POINTS).mean(axis=(2, 4))
        cells[1:] /= np.maximum(cells[0], 1e-9)
        cells[1] = np.maximum(cells[1] - cells[2] ** 2, 0)
        result[:, rows, columns] = cells
    result[0] = result[0].round(9)
    return result


def lattice(centres: Doubles, spacing: float, count: int) -> Doubles:
    """So many points, evenly within each cell."""
    return np.add.outer(centres, ((np.arange(count) + 0.5) / count - 0.5) * spacing).ravel()


def _placed(rasters: list[Raster], latitude: Doubles, longitude: Doubles) -> Iterator[tuple[Raster, Doubles, Doubles]]:
    """The files that may hold some of these points, and the points' rows and columns in them."""
    crs = None
    for raster in sorted(rasters, key=lambda raster: raster.crs):
        if raster.crs != crs:
            x, y = (np.where(np.isfinite(at), at, np.nan) for at in raster.project(longitude, latitude))
            (west, south), (east, north) = ([end.reduce(at, axis=None) for at in (x, y)] for end in (np.fmin, np.fmax))
            crs = raster.crs
        left, right, bottom, top = raster.extent
        for turn in sorted({-raster.period, 0, raster.period}):
            if west + turn < right and east + turn > left and south < top and north > bottom:
                yield raster, *raster.index(x + turn, y)


def _add(raster: Raster, row: Doubles, column: Doubles, summer: Summer, sums: Doubles, pixels: int) -> None:
    """To the points' weight, and their weighted variance and terms."""
    inside = (row > -1) & (row < raster.shape[0]) & (column > -1) & (column < raster.shape[1])
    if not inside.any():
        return
    steps = np.array([_typical(np.hypot(*np.gradient(index))[inside]) for index in (row, column)])
    block = np.clip(np.rint(steps), 1, _WIDEST_BLOCK).astype(int)[:, None]
    points = np.flatnonzero(inside)
    place = (np.array([row[inside], column[inside]]) + 0.5) / block - 0.5
    piece = np.maximum(place, 0).astype(int) // (pixels // block)
    pieces = piece[0] * (piece[1].max() + 1) + piece[1]
    order = np.argsort(pieces, kind="stable")
    with raster.open() as read:
        for own in np.split(order, np.flatnonzero(np.diff(pieces[order])) + 1):
            beat()
            first = np.maximum(place[:, own].min(axis=1), 0).astype(int)
            blocks = _read_blocks(raster, read, summer, first, place[:, own].max(axis=1).astype(int) + 2, block[:, 0])
            at = place[:, own] - first[:, None]
            found = np.array([ndimage.map_coordinates(field, at, order=1, mode="grid-constant") for field in blocks])
            # Between pixels wider than a cell, interpolation would make up a variance.
            found[1] = (found[1] - found[2] ** 2 / np.maximum(found[0], 1e-12)) * (steps.min() * _POINTS > 1.5)
            sums.reshape(len(sums), -1)[:, points[own]] += found


def _typical(steps: Doubles) -> float:
    """Of the pixels from one point to the next. The median ignores the jump at the date line."""
    steps = steps[np.isfinite(steps)]
    return float(np.median(steps)) if steps.size else _WIDEST_BLOCK


def _read_blocks(
    raster: Raster, read: Window, summer: Summer, first: Doubles, end: Doubles, block: Doubles
) -> list[Doubles]:
    """Each block's sums over its size."""
    start, stop = first * block, np.minimum(end * block, raster.shape)
    sums = summer(raster, read(*map(slice, start.tolist(), stop.tolist())), (int(block[0]), int(block[1])))
    return [field / math.prod(block) for field in sums]


def block_sums(terms: list[Doubles], block: tuple[int, int]) -> list[Doubles]:
    """What a Summer returns, for terms that are all NaN at the same pixels."""
    known = ~np.isnan(terms[0])
    fields = [np.where(known, field, 0) for field in terms]
    sums = [known.astype(float), fields[0] ** 2, *fields]
    for axis, n in product((1, 0), range(len(sums))):
        sums[n] = np.add.reduceat(sums[n], np.arange(0, sums[n].shape[axis], block[axis]), axis)
    return sums
