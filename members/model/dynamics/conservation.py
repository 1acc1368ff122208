"""Restores the water, and in a closed domain the dry air, that semi-Lagrangian transport loses or gains.

The fluxes through open sides are counted by a window that falls to zero towards them. The parcels that arrive now,
weighted by the window at their departure points, must hold what the window held a step ago.
"""

from typing import NamedTuple

import numpy as np

from ..constants import STANDARD_PRESSURE
from ..kernels.compiler import Array, inlined, kernel, single, singles
from ..kernels.elementary import as_float, clip
from ..kernels.stencils import columns, rows
from ..levels import Doubles
from ..state import LOG_PRESSURE_PER_METRE, WATER_SPECIES, State, interior
from .mesh import Column, Mesh

_MARGIN, _RAMP = 8.0, 4.0  # points; the window begins where the rim has nearly faded, since no mass is kept in there


class _Window(NamedTuple):
    """Where it reaches zero, in the tile's indices."""

    south: float
    north: float
    west: float
    east: float


class Conservation:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh
        split = mesh.decomposition
        self._window = singles(_Window(*split.sides(_MARGIN)))
        self._area = mesh.plane.map_factor[split.tile] ** -2.0
        self._surface_pressure = mesh.flat()
        self._column_sums = mesh.flat(2, len(WATER_SPECIES))
        self._water = np.zeros(len(WATER_SPECIES))
        # Of a closed domain, from its first step on. Checkpoints leave it out, since forecasts are open.
        self.dry_mass: float | None = None

    def before_transport(self, state: State, displacement: Array) -> None:
        self._water = self._totals(state, state.water, displacement, 0.0)[0]
        if all(self._mesh.decomposition.periodic) and self.dry_mass is None:
            self.dry_mass = self._mass(state) - float(self._water.sum())

    def restore(self, state: State, room: Array, displacement: Array) -> None:
        if self.dry_mass is not None:
            missing = self.dry_mass + self._water.sum() - self._mass(state)
            top = self._mesh.levels.a[0] * np.sum(self._mesh.plane.map_factor**-2.0)
            state.reduced_log_pressure[...] += np.float32(missing / (self.dry_mass + top))
        water, available = self._totals(state, room, displacement, 1.0)
        shares = np.clip((self._water - water) / np.maximum(available, 1e-30), -1, 1)
        _spread(state.water, room, shares.astype(np.float32))

    def _pressure(self, state: State) -> Doubles:
        height = interior(self._mesh.ground.height)
        reduced = interior(state.reduced_log_pressure)[0].astype(np.float64)
        return STANDARD_PRESSURE * np.exp(reduced - LOG_PRESSURE_PER_METRE * height)

    def _mass(self, state: State) -> float:
        weight = (self._pressure(state) - self._mesh.levels.a[0]) * self._area
        return float(self._mesh.decomposition.sums(weight[None])[0])

    def _totals(self, state: State, room: Array, displacement: Array, traced_back: float) -> Doubles:
        interior(self._surface_pressure)[...] = self._pressure(state)
        self._column_sums.fill(0)
        parcels = displacement, single(traced_back), self._window
        _sum_columns(state.water, room, self._surface_pressure, self._mesh.column, *parcels, *self._column_sums)
        planes = (interior(self._column_sums) * self._area).reshape(-1, *self._area.shape)
        return self._mesh.decomposition.sums(planes).reshape(2, -1)


@inlined
def _ramp(index: int, shift: float, start: float, stop: float) -> float:
    """Two parabolas. At the corners of a straight ramp, inflow and outflow would be counted half a cell apart."""
    place = as_float(index)
    inward = clip(min(place - start + shift, stop - place - shift) * (1.0 / _RAMP), 0.0, 1.0)
    return 2.0 * inward * inward if inward < 0.5 else 1.0 - 2.0 * (1.0 - inward) * (1.0 - inward)


@kernel
def _sum_columns(
    water: Array,
    room: Array,
    surface_pressure: Array,
    column: Column,
    displacement: Array,
    traced_back: float,
    window: _Window,
    water_sum: Array,
    room_sum: Array,
) -> None:
    for k in range(water.shape[1]):
        for j in rows(water):
            for species in range(water.shape[0]):
                for i in columns(water):
                    along_x = _ramp(i, traced_back * displacement[0, k, j, i], window.west, window.east)
                    along_y = _ramp(j, traced_back * displacement[1, k, j, i], window.south, window.north)
                    mass = along_x * along_y * (column.a_step[k] + column.b_step[k] * surface_pressure[j, i])
                    water_sum[species, j, i] += mass * water[species, k, j, i]
                    room_sum[species, j, i] += mass * room[species, k, j, i]


@kernel
def _spread(water: Array, room: Array, shares: Array) -> None:
    for species in range(water.shape[0]):
        for k in range(water.shape[1]):
            for j in rows(water):
                for i in columns(water):
                    restored = water[species, k, j, i] + shares[species] * room[species, k, j, i]
                    # Traces would decay into subnormal numbers, which are slow.
                    water[species, k, j, i] = 0.0 if restored < 1e-15 else restored
