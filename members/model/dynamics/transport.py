"""Semi-Lagrangian transport: the right-hand side r of the solve, water and TKE.

r = keep ([X + 2 tau M - memory] at the departure point + [tau M - Y] at the arrival point)
"""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array, kernel
from ..kernels.lanes import add_scaled, lane, larger, smaller, store
from ..kernels.stencils import HALO, columns, rows
from ..state import WATER_SPECIES, Air
from .interpolation import Reach, Row, Widths, cell_range, locate, tricubic, weigh, widths
from .mesh import Mesh
from .tendencies import CARRIED
from .trajectories import Trajectories

_TKE = CARRIED + len(WATER_SPECIES)  # its lane


class Carried(NamedTuple):
    """A term of r, for each transported field."""

    full: Array  # (field, level, y, x), in the order of tendencies.py
    w: Array  # (1, half level, y, x)


class _Values(NamedTuple):
    """One row's interpolated vectors."""

    cubic: Array
    limited: Array
    room: Array


class Transport:
    def __init__(self, mesh: Mesh, trajectories: Trajectories, keep: Array, with_w: bool) -> None:
        self._trajectories, self._keep, self._with_w = trajectories, keep, with_w
        fields = -(-(_TKE + 1) // 4) * 4
        self._size = widths(fields)
        self._bundle = trajectories.empty_bundle(mesh.levels.count, fields)
        self._w_bundle = trajectories.empty_bundle(mesh.levels.count + 1, 1)
        self._values = _Values(*np.zeros((3, mesh.decomposition.tile_shape[1], fields), np.float32))
        # How far each water value may move either way without becoming a new extreme.
        self.room = mesh.work[CARRIED:_TKE]

    def load(self, fields: tuple[Array, ...], w: Array, air: Air, change: Carried, memory: Carried) -> None:
        reach = self._trajectories.reach
        _pack(fields, change.full, memory.full, air.water, air.tke[None], reach, self._bundle)
        if self._with_w:
            _pack((w,), change.w, memory.w, air.water[:0], air.water[:0], reach, self._w_bundle)

    def deliver(self, fields: tuple[Array, ...], w: Array, change: Carried, r: Carried, air: Air) -> None:
        paths = self._trajectories
        paths.exchange(self._bundle)
        route = paths.displacement, paths.reach, paths.row, self._keep
        _arrive(self._bundle, self._size, *route, fields, change.full, self._values, r.full, air, self.room)
        if self._with_w:
            paths.exchange(self._w_bundle)
            _arrive_on_half_levels(self._w_bundle, widths(1), *route, w, change.w[0], r.w[0])


@kernel
def _pack(
    fields: tuple[Array, ...], change: Array, memory: Array, water: Array, tke: Array, reach: Reach, bundle: Array
) -> None:
    shift = reach.padding_x - HALO
    for k in range(change.shape[1]):
        for j in rows(change):
            y = j - HALO + reach.padding_y
            for f in range(len(fields)):
                field = fields[f]
                level = min(k, field.shape[0] - 1)  # surface pressure rides on every level
                for i in columns(change):
                    ahead = 2.0 * change[f, k, j, i] - memory[f, k, j, i]
                    bundle[k + 1, y, i + shift, f] = field[level, j, i] + ahead
            for species in range(water.shape[0]):
                for i in columns(change):
                    bundle[k + 1, y, i + shift, len(fields) + species] = water[species, k, j, i]
            for n in range(tke.shape[0]):  # none goes with w
                for i in columns(change):
                    bundle[k + 1, y, i + shift, _TKE] = tke[n, k, j, i]


@kernel
def _arrive(
    bundle: Array,
    size: Widths,
    displacement: Array,
    reach: Reach,
    row: Row,
    keep: Array,
    fields: tuple[Array, ...],
    change: Array,
    values: _Values,
    r: Array,
    air: Air,
    room: Array,
) -> None:
    """Water and TKE are held within the range of the eight points around their departure point."""
    points, count, water = row.offset.shape[0], len(size.point), air.water
    for k in range(r.shape[1]):
        for j in rows(r):
            for axis in range(3):
                for n in range(points):
                    row.displacement[axis, n] = displacement[axis, k, j, n + HALO]
            start = locate(bundle, reach, k, j, row)
            weigh(row)
            for n in range(points):
                cubic = tricubic(bundle, start, row, n, size)
                low, high = cell_range(bundle, start, row, n, size)
                limited = smaller(larger(cubic, low), high)
                store(values.cubic, n * count, cubic)
                store(values.limited, n * count, limited)
                store(values.room, n * count, smaller(add_scaled(high, -1.0, limited), add_scaled(limited, -1.0, low)))
            for f in range(len(fields)):
                field = fields[f]
                level = min(k, field.shape[0] - 1)
                for i in columns(r):
                    r[f, k, j, i] = keep[j, i] * (values.cubic[i - HALO, f] - field[level, j, i] + change[f, k, j, i])
            for species in range(water.shape[0]):
                for i in columns(r):
                    water[species, k, j, i] = values.limited[i - HALO, CARRIED + species]
                    room[species, k, j, i] = values.room[i - HALO, CARRIED + species]
            for i in columns(r):
                air.tke[k, j, i] = values.limited[i - HALO, _TKE]


@kernel
def _arrive_on_half_levels(
    bundle: Array,
    size: Widths,
    displacement: Array,
    reach: Reach,
    row: Row,
    keep: Array,
    w: Array,
    change: Array,
    r: Array,
) -> None:
    """Trajectories are the mean of the neighbouring levels'. The top's stays in the top."""
    points = row.offset.shape[0]
    for k in range(displacement.shape[1]):
        above = max(k - 1, 0)
        for j in rows(r):
            for axis in range(3):
                half = 0.0 if axis == 2 and k == 0 else 0.5
                for n in range(points):
                    i = n + HALO
                    row.displacement[axis, n] = half * (displacement[axis, above, j, i] + displacement[axis, k, j, i])
            start = locate(bundle, reach, k, j, row)
            weigh(row)
            for n in range(points):
                i = n + HALO
                departed = lane(tricubic(bundle, start, row, n, size), 0)
                r[k, j, i] = keep[j, i] * (departed - w[k, j, i] + change[k, j, i])
