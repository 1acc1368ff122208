"""The downdraught of deep convection, after Tiedtke (1989), and the gust where it meets the ground.

It starts in the air of least moist static energy, which the rain cools by evaporating into it. It sinks for as long
as it stays heavier than the air around it, spreads out in the lowest 60 hPa, and lifts that air in its place.
"""

from typing import NamedTuple

import numpy as np

from ...constants import CP_DRY, DRY_LAPSE_RATE, GRAVITY, VIRTUAL
from ...dynamics.geometry import Geometry
from ...dynamics.mesh import Mesh
from ...kernels.compiler import Array, kernel, single
from ...kernels.elementary import clip
from ...kernels.stencils import columns, rows
from ...state import VAPOUR, Air, interior
from ...thermodynamics import CONDENSATION_WARMING, FREEZING_WARMING, saturate
from ..column import Columns

_OF_THE_UPDRAUGHT = 0.3  # its mass flux
_OF_THE_RAIN = 0.3  # the most that it evaporates
_LARGEST_INTAKE = 0.5  # of its first layer's air in a step, which keeps the vapour positive
_HIGHEST, _OUTFLOW = 45000.0, 6000.0  # Pa above the ground
_MIXING = 2e-4  # per metre
_HUMIDITY = 0.9  # falling drops cannot quite keep sinking air saturated
_GUST_EFFICIENCY = 0.2  # of the buoyancy's work (Nakamura and others 1996)
_FULL_GUST = 1.0 / 3600  # kg/m2/s of rain; lighter showers have weaker ones


class _Profile(NamedTuple):
    """What a unit mass flux does to each layer."""

    flux: Array  # through the layer's bottom
    temperature: Array  # the excess that it brings in, less what it takes on, like the next three
    vapour: Array
    u: Array
    v: Array
    evaporated: Array


class _Summary(NamedTuple):
    start: Array  # Pa; 0 where there is none
    least_energy: Array
    start_mass: Array
    evaporated: Array
    work: Array  # J/kg, on the air that reaches the ground


class _Parcel(NamedTuple):
    """One row's values at the last level, with the temperature brought dry-adiabatically to the ground."""

    flux: Array
    temperature: Array
    vapour: Array
    u: Array
    v: Array


class Downdraught:
    """What it is given, and `gust`, are without halos."""

    def __init__(self, mesh: Mesh, time_step: float, shared: Columns) -> None:
        self._time_step, self._height = time_step, shared.height
        self._profile = _Profile(*shared.work[: len(_Profile._fields)])
        self._summary = _Summary(*mesh.flat(len(_Summary._fields)))
        self._parcel = _Parcel(*np.zeros((len(_Parcel._fields), shared.height.shape[-1]), np.float32))
        self._cloud_top, self._moved, self._melting = mesh.flat(3)
        self._tops = np.zeros(shared.height.shape[1], np.int64)
        self.gust = np.zeros(mesh.decomposition.tile_shape, np.float32)  # in the last step

    def apply(self, air: Air, g: Geometry, updraught: Array, cloud_top: Array, fallen: Array) -> Array:
        """`updraught` is its mass flux at the base. Returns what is left of the rain and snow, in kg/m2."""
        dt, total, summary = self._time_step, fallen.sum(axis=0), _Summary._make(map(interior, self._summary))
        interior(self._cloud_top)[...] = np.where(total > 0, cloud_top, np.inf)
        _descend(air, g, self._height, self._cloud_top, self._parcel, self._profile, self._summary, self._tops)
        most = np.minimum(
            _OF_THE_RAIN * total / np.maximum(summary.evaporated, 1e-10), _LARGEST_INTAKE * summary.start_mass
        )
        moved = np.minimum(_OF_THE_UPDRAUGHT * updraught * dt, most)
        interior(self._moved)[...] = moved
        interior(self._melting)[...] = FREEZING_WARMING * fallen[1] / np.maximum(total, 1e-20)
        _act(air, g, self._height, self._profile, self._moved, self._melting, self._tops, self._parcel)
        heaviness = np.minimum(total / single(_FULL_GUST * dt), 1)
        self.gust[...] = np.sqrt(2 * _GUST_EFFICIENCY * heaviness * summary.work * (moved > 0))
        return fallen * (1 - moved * summary.evaporated / np.maximum(total, 1e-20))


@kernel
def _descend(
    air: Air, g: Geometry, height: Array, cloud_top: Array, p: _Parcel, out: _Profile, summary: _Summary, tops: Array
) -> None:
    """`tops` gets each row's highest level of `out`."""
    last = height.shape[0] - 1
    for j in rows(height):
        for i in columns(height):
            summary.start[j, i] = summary.start_mass[j, i] = summary.evaporated[j, i] = summary.work[j, i] = 0.0
            p.flux[i] = p.temperature[i] = p.vapour[i] = p.u[i] = p.v[i] = 0.0
            summary.least_energy[j, i] = 1e4

        # 1. Where it starts.
        tops[j] = last + 1
        for k in range(last, -1, -1):
            searching = 0
            for i in columns(height):
                pressure, above_ground = g.pressure[k, j, i], g.surface_pressure[j, i] - g.pressure[k, j, i]
                energy = air.temperature[k, j, i] + DRY_LAPSE_RATE * height[k, j, i]
                energy += CONDENSATION_WARMING * air.water[VAPOUR, k, j, i]
                is_low = (pressure > cloud_top[j, i]) & (above_ground < _HIGHEST)
                is_best = is_low & (above_ground > 2.0 * _OUTFLOW) & (energy < summary.least_energy[j, i])
                summary.least_energy[j, i] = energy if is_best else summary.least_energy[j, i]
                summary.start[j, i] = pressure if is_best else summary.start[j, i]
                summary.start_mass[j, i] = g.thickness[k, j, i] / GRAVITY if is_best else summary.start_mass[j, i]
                searching += is_low
            if not searching:
                break
            tops[j] = k

        for k in range(tops[j], last + 1):
            has_bottom = 1.0 if k < last else 0.0
            for i in columns(height):
                # 2. It mixes with the air around it, and rain evaporates into it.
                pressure, lapse = g.pressure[k, j, i], DRY_LAPSE_RATE * height[k, j, i]
                around, humidity, arriving = air.temperature[k, j, i], air.water[VAPOUR, k, j, i], p.flux[i]
                kept = 1.0 / (1.0 + _MIXING * g.depth[k, j, i]) if arriving > 0.0 else 0.0
                dt, dq = p.temperature[i] - lapse - around, p.vapour[i] - humidity
                du, dv = p.u[i] - air.u[k, j, i], p.v[i] - air.v[k, j, i]
                _, saturated, yielded = saturate(around + kept * dt, pressure, 0.0)
                taken = yielded * max(_HUMIDITY * saturated - humidity - kept * dq, 0.0)
                warmer, wetter = kept * dt - CONDENSATION_WARMING * taken, kept * dq + taken

                # 3. It goes on while it is heavier, until it spreads out.
                heavier = -warmer / around - VIRTUAL * wetter
                room = clip((g.surface_pressure[j, i] - pressure - 0.5 * g.thickness[k, j, i]) / _OUTFLOW, 0.0, 1.0)
                flux = 1.0 if pressure == summary.start[j, i] else min(arriving, room)
                flux = has_bottom * flux if (heavier > 0.0) | (room < 1.0) else 0.0
                out.flux[k, j, i], out.evaporated[k, j, i] = flux, flux * taken
                left = arriving - flux * kept
                out.temperature[k, j, i], out.vapour[k, j, i] = left * dt, left * dq
                out.u[k, j, i], out.v[k, j, i] = left * du, left * dv

                p.flux[i], p.temperature[i], p.vapour[i] = flux, around + lapse + warmer, humidity + wetter
                p.u[i], p.v[i] = air.u[k, j, i] + kept * du, air.v[k, j, i] + kept * dv
                summary.evaporated[j, i] += flux * taken
                gained = max(summary.work[j, i] + flux * GRAVITY * heavier * g.depth[k, j, i], 0.0)
                summary.work[j, i] = gained if (flux > 0.0) | (room < 1.0) else 0.0


@kernel
def _act(
    air: Air, g: Geometry, height: Array, draught: _Profile, moved: Array, melting: Array, tops: Array, below: _Parcel
) -> None:
    """From the ground up, implicitly. `moved` is the air that the downdraught carries in the step, in kg/m2."""
    for j in rows(height):
        for k in range(height.shape[0] - 1, tops[j] - 1, -1):
            up, has_top = max(k - 1, tops[j]), 1.0 if k > tops[j] else 0.0
            for i in columns(height):
                mass, rising = g.thickness[k, j, i] * (1.0 / GRAVITY), draught.flux[k, j, i]
                share = moved[j, i] / (mass + moved[j, i] * has_top * draught.flux[up, j, i])
                t, q, u, v = air.temperature[k, j, i], air.water[VAPOUR, k, j, i], air.u[k, j, i], air.v[k, j, i]
                lapse, kinetic = DRY_LAPSE_RATE * height[k, j, i], 0.5 * (u * u + v * v)
                t += share * (rising * (below.temperature[i] - lapse - t) + draught.temperature[k, j, i])
                q += share * (rising * (below.vapour[i] - q) + draught.vapour[k, j, i])
                u += share * (rising * (below.u[i] - u) + draught.u[k, j, i])
                v += share * (rising * (below.v[i] - v) + draught.v[k, j, i])
                below.temperature[i], below.vapour[i], below.u[i], below.v[i] = t + lapse, q, u, v
                # The downdraught itself was cooled as by rain. Snow takes its heat of melting from the layer.
                t -= melting[j, i] * moved[j, i] / mass * draught.evaporated[k, j, i]
                air.temperature[k, j, i] = t + (kinetic - 0.5 * (u * u + v * v)) * (1.0 / CP_DRY)
                air.water[VAPOUR, k, j, i], air.u[k, j, i], air.v[k, j, i] = q, u, v
