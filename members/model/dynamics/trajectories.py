"""Departure points: the displacement -(drift at the arrival + drift at the departure point)."""

import math

import numpy as np

from ..decomposition import X, Y
from ..kernels.compiler import Array, kernel, single
from ..kernels.lanes import lane
from ..kernels.stencils import HALO, columns, rows
from ..layout import longest_trajectory
from .interpolation import Reach, Row, Widths, empty_row, locate, tricubic, trilinear, weigh, widths
from .mesh import Mesh

_LINEAR_ITERATIONS = 2  # and a last, cubic one, without which short mountain waves are distorted


class Trajectories:
    def __init__(self, mesh: Mesh, time_step: float) -> None:
        self._split = split = mesh.decomposition
        self._longest = longest_trajectory(time_step, mesh.plane.spacing, mesh.largest_map_factor)
        self._padding = [
            2 + (self._longest if split.periodic[axis] or split.layout[axis] > 1 else 0) for axis in (Y, X)
        ]
        self._halo_widths = [2, 2]
        self._departing = self.empty_bundle(mesh.levels.count, 4)
        self._departing_extent: Array = np.zeros(2)
        self.displacement = mesh.full(3)
        self.row = empty_row(split.tile_shape[X])
        self.reach = self._reach([0, 0])

    def empty_bundle(self, levels: int, fields: int) -> Array:
        # Odd sizes keep the rows of a stencil out of each other's cache sets.
        height, length = ((n + 2 * pad) | 1 for n, pad in zip(self._split.tile_shape, self._padding, strict=True))
        count = (levels + 2) * height * length * fields
        storage = np.zeros(count + 16, np.float32)
        aligned = -storage.ctypes.data % 64 // 4
        return storage[aligned : aligned + count].reshape(levels + 2, height, length, fields)

    def exchange(self, bundle: Array) -> None:
        """Fill a bundle's halo as far as the present trajectories go."""
        self._split.exchange_bundle(bundle, self._padding, self._halo_widths)

    def depart_with(self, drift: Array, earlier: Array) -> None:
        """The drift at the departure points is extrapolated from these two."""
        _extrapolate(drift, earlier, self.reach, self._departing, self.displacement)
        self._departing_extent = _extent(self.displacement)

    def arrive_with(self, drift: Array) -> None:
        # The same bound on every rank, so that no split limits a trajectory differently.
        now, departing = self._split.maximum([_extent(drift), self._departing_extent])
        extent = now + np.maximum(now, departing)
        farthest = [math.ceil(min(length, self._longest)) for length in extent]
        self.reach, self._halo_widths = self._reach(farthest), [length + 2 for length in farthest]
        self.exchange(self._departing)
        _iterate(drift, self._departing, self.reach, widths(4), self.row, self.displacement)

    def _reach(self, farthest: list[int]) -> Reach:
        return Reach._make([*self._padding, *map(single, [*self._split.sides(), *farthest])])


def _extent(drift: Array) -> Array:
    """The largest drift along y and along x."""
    return np.array([max(drift[n].max(), -drift[n].min()) for n in (1, 0)])


@kernel
def _extrapolate(drift: Array, earlier: Array, reach: Reach, bundle: Array, copy: Array) -> None:
    for k in range(drift.shape[1]):
        for j in rows(drift):
            y = j - HALO + reach.padding_y
            for i in columns(drift):
                for axis in range(3):
                    ahead = 2.0 * drift[axis, k, j, i] - earlier[axis, k, j, i]
                    bundle[k + 1, y, i - HALO + reach.padding_x, axis] = copy[axis, k, j, i] = ahead


@kernel
def _iterate(arriving: Array, departing: Array, reach: Reach, size: Widths, row: Row, displacement: Array) -> None:
    points = row.offset.shape[0]
    for k in range(arriving.shape[1]):
        for j in rows(arriving):
            for axis in range(3):
                for n in range(points):
                    row.displacement[axis, n] = -2.0 * arriving[axis, k, j, n + HALO]
            for _ in range(_LINEAR_ITERATIONS):
                start = locate(departing, reach, k, j, row)
                for n in range(points):
                    drift = trilinear(departing, start, row, n, size)
                    for axis in range(3):
                        row.displacement[axis, n] = -(arriving[axis, k, j, n + HALO] + lane(drift, axis))
            start = locate(departing, reach, k, j, row)
            weigh(row)
            for n in range(points):
                drift = tricubic(departing, start, row, n, size)
                for axis in range(3):
                    displacement[axis, k, j, n + HALO] = -(arriving[axis, k, j, n + HALO] + lane(drift, axis))
