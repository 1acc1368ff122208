"""Vertical mixing by eddy diffusion, with the stability functions of Louis, Tiedtke and Geleyn (1982)."""

from typing import NamedTuple

import numpy as np

from ..constants import CP_DRY, GRAVITY, VIRTUAL, VON_KARMAN
from ..dynamics.geometry import Geometry
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array, inlined, kernel, single, singles
from ..kernels.elementary import exp
from ..kernels.stencils import columns, rows
from ..state import ICE, LIQUID, VAPOUR, Air
from ..thermodynamics import CONDENSATION_WARMING, saturation
from .options import Mixing

DRY_LAPSE_RATE = GRAVITY / CP_DRY
# Fluxes are taken this far along the step. At 1, long steps make the coefficients flicker.
_OVERSHOOT = 1.5
_FREE_MIXING_LENGTH, _BOUNDARY_LAYER = 30.0, 1500.0  # m


class Contact(NamedTuple):
    """The surface's side of its exchange with the lowest level. Conductances are in kg/m2/s."""

    momentum: Array
    heat: Array
    vapour: Array
    temperature: Array
    humidity: Array


class _Work(NamedTuple):
    response: Array
    change: Array
    height: Array
    flux: Array
    last_response: Array
    last_change: Array


class Mixer:
    def __init__(self, mesh: Mesh, options: Mixing, time_step: float) -> None:
        self._options, self._time_step = singles(options), single(time_step)
        self._momentum, self._heat = mesh.half(2)  # conductances between layers
        self._work = _Work._make([*mesh.full(2), *mesh.flat(4)])
        self._zero = mesh.flat()

    def apply(self, air: Air, g: Geometry, cover: Array, contact: Contact) -> tuple[Array, Array]:
        """Returns the lowest air's temperature, brought to the ground, and humidity that drove the fluxes."""
        _conductances(air, g, cover, self._options, self._work.height, self._momentum, self._heat)

        def mix(field: Array, between: Array, conductance: Array, ground: Array, lapse: float = 0.0) -> Array:
            between[-1] = conductance
            before = field[-1].copy()
            _diffuse(between, ground, single(lapse), g, self._time_step, self._work, field)
            return before + _OVERSHOOT * (field[-1] - before) + lapse * g.depth[-1] / 2

        mix(air.u, self._momentum, contact.momentum, self._zero)
        mix(air.v, self._momentum, contact.momentum, self._zero)
        for species in (LIQUID, ICE):
            mix(air.water[species], self._heat, self._zero, self._zero)
        return (
            mix(air.temperature, self._heat, contact.heat, contact.temperature, DRY_LAPSE_RATE),
            mix(air.water[VAPOUR], self._heat, contact.vapour, contact.humidity),
        )


@inlined
def _buoyancy_step(air: Air, g: Geometry, cover: Array, distance: float, k: int, j: int, i: int) -> float:
    """From level k to the one above. In cloud a displaced parcel stays saturated, and is less stable."""
    water, temperature = air.water, air.temperature[k, j, i]
    cloudier = water[LIQUID, k - 1, j, i] + water[ICE, k - 1, j, i] - water[LIQUID, k, j, i] - water[ICE, k, j, i]
    wetter = water[VAPOUR, k - 1, j, i] - water[VAPOUR, k, j, i] + cloudier
    warmer = air.temperature[k - 1, j, i] - temperature + DRY_LAPSE_RATE * distance - CONDENSATION_WARMING * cloudier
    _, slope = saturation(temperature, g.pressure[k, j, i], 0.0)
    condensing = (wetter - slope * warmer) / (1.0 + CONDENSATION_WARMING * slope)
    condensing *= min(cover[k, j, i], cover[k - 1, j, i])
    lighter = (warmer + CONDENSATION_WARMING * condensing) / temperature + VIRTUAL * (wetter - condensing) - condensing
    return GRAVITY * lighter


@kernel
def _conductances(
    air: Air, g: Geometry, cover: Array, options: Mixing, height: Array, momentum: Array, heat: Array
) -> None:
    """Density times K over the distance between levels, with K = length^2 shear F(Richardson number)."""
    for j in rows(height):
        for i in columns(height):
            height[j, i] = 0.0
    b = options.stable_damping
    for k in range(air.u.shape[0] - 1, 0, -1):
        for j in rows(height):
            for i in columns(height):
                z = height[j, i] = height[j, i] + g.depth[k, j, i]
                distance = 0.5 * (g.depth[k, j, i] + g.depth[k - 1, j, i])
                density = 0.5 / GRAVITY * (g.thickness[k, j, i] + g.thickness[k - 1, j, i]) / distance
                du, dv = air.u[k - 1, j, i] - air.u[k, j, i], air.v[k - 1, j, i] - air.v[k, j, i]
                shear = np.sqrt(du * du + dv * dv + 0.01) / distance

                buoyancy = _buoyancy_step(air, g, cover, distance, k, j, i) / distance
                richardson = buoyancy / (shear * shear)

                largest = _FREE_MIXING_LENGTH + (options.mixing_length - _FREE_MIXING_LENGTH) * exp(
                    -0.5 * (z / _BOUNDARY_LAYER) * (z / _BOUNDARY_LAYER)
                )
                length = VON_KARMAN * z * largest / (VON_KARMAN * z + largest)
                stable, unstable = max(richardson, 0.0), max(-richardson, 0.0)
                root = np.sqrt(1.0 + b * stable)
                convective = unstable / (1.0 + 14.4 * (length / z) * (length / z) * np.sqrt(unstable))
                neutral = density * length * length * shear / distance
                momentum[k, j, i] = neutral * (root / (root + 2.0 * b * stable) + 10.0 * convective)
                heat[k, j, i] = neutral * (1.0 / (1.0 + 3.0 * b * stable * root) + 15.0 * convective)


@kernel
def _diffuse(
    conductance: Array, ground: Array, lapse: float, g: Geometry, dt: float, work: _Work, field: Array
) -> None:
    """Thomas's algorithm for the change of field + lapse z. The last conductance is the ground's."""
    last = field.shape[0] - 1
    for j in rows(field):
        for i in columns(field):
            work.flux[j, i] = work.last_response[j, i] = work.last_change[j, i] = 0.0
    for k in range(last + 1):
        down, interior = min(k + 1, last), 1.0 if k < last else 0.0
        for j in rows(field):
            for i in columns(field):
                beneath = field[down, j, i] if k < last else ground[j, i]
                distance = 0.5 * (g.depth[k, j, i] + interior * g.depth[down, j, i])
                rising = conductance[k + 1, j, i] * (beneath - field[k, j, i] - lapse * distance)
                above, below = _OVERSHOOT * conductance[k, j, i], _OVERSHOOT * conductance[k + 1, j, i]
                inertia = g.thickness[k, j, i] / (GRAVITY * dt)
                inverse = 1.0 / (inertia + below + above * (1.0 - work.last_response[j, i]))
                change = inverse * (rising - work.flux[j, i] + above * work.last_change[j, i])
                work.change[k, j, i] = work.last_change[j, i] = change
                work.response[k, j, i] = work.last_response[j, i] = inverse * below * interior
                work.flux[j, i] = rising
    for k in range(last, -1, -1):
        for j in rows(field):
            for i in columns(field):
                work.last_change[j, i] = work.change[k, j, i] + work.response[k, j, i] * work.last_change[j, i]
                field[k, j, i] += work.last_change[j, i]
