"""Drag of the gravity waves that unresolved terrain launches, of the type of McFarlane (1987). Their stress is

    stress = k density N U h^2,   with h at most Fr U / N

U is the wind along the low-level wind, and h the relief. Higher waves break, and the air takes the stress that they
cannot carry on. k holds only the waves that are too short for the grid and long enough to rise, so it falls with the
spacing, and is zero from 2.3 km down.
"""

from typing import NamedTuple

import numpy as np

from .....settings.scheme_options import Option
from ...constants import CP_DRY, DRY_LAPSE_RATE, GRAVITY
from ...dynamics.geometry import Geometry
from ...kernels.compiler import Array, inlined, kernel, single
from ...kernels.elementary import clip
from ...kernels.stencils import columns, rows
from ...state import Air, interior
from ..scheme import Scheme, Setup, Step
from .relief import SHORTEST_RESOLVED, VARIANCE_EXPONENT

OPTIONS = [
    Option("wave_drag", 1, "Factor on the drag of unresolved terrain's gravity waves", ge=0, le=5),
]

_SHORTEST_RISING = 8e3  # m, 2 pi U / N in usual air; shorter waves die out with height
_FROUDE = 0.5  # for the deviation of a wave's height, which is 0.7 of its amplitude
_LOWEST_CREST = 200.0  # m
_FLAT = 5.0  # m of relief
_LEAST_FREQUENCY = 1e-3  # 1/s
_LARGEST_LOSS = 0.25  # of a layer's wind in a step


class _Wave(NamedTuple):
    """One row's, at the level below."""

    along_x: Array  # the low-level wind's direction
    along_y: Array
    stress: Array


def wavenumber(spacing: float) -> float:
    """The k of the stress: that of each wave, weighted by its share of the variance, and halved for all directions."""
    longest, rest = SHORTEST_RESOLVED * spacing, 1 - VARIANCE_EXPONENT
    return np.pi / longest * VARIANCE_EXPONENT / rest * max((longest / _SHORTEST_RISING) ** rest - 1, 0)


class WaveDrag(Scheme):
    def __init__(self, setup: Setup) -> None:
        mesh, relief = setup.mesh, setup.ground.landscape.relief
        self._wavenumber = single(setup.options.wave_drag * wavenumber(mesh.plane.spacing))
        self.is_on = bool(self._wavenumber)
        self._time_step, self._height, self._relief = single(setup.time_step), setup.columns.height, mesh.flat()
        interior(self._relief)[...] = np.where(relief > _FLAT, relief, 0)
        self._wave = _Wave(*np.zeros((len(_Wave._fields), self._height.shape[-1]), np.float32))

    def act(self, step: Step) -> None:
        _drag(step.air, step.g, self._height, self._relief, self._wavenumber, self._time_step, self._wave)


@inlined
def _frequency(air: Air, height: Array, k: int, j: int, i: int) -> float:
    """N at the top of layer k."""
    lapse = (air.temperature[k, j, i] - air.temperature[k - 1, j, i]) / (height[k - 1, j, i] - height[k, j, i])
    return np.sqrt(max(GRAVITY * (DRY_LAPSE_RATE - lapse) / air.temperature[k, j, i], 0.0))


@kernel
def _drag(air: Air, g: Geometry, height: Array, relief: Array, wavenumber: float, dt: float, wave: _Wave) -> None:
    """What reaches the top leaves the model."""
    for j in rows(height):
        hilly = 0
        for i in columns(height):
            wave.stress[i] = wave.along_x[i] = wave.along_y[i] = 0.0
            hilly += relief[j, i] > 0.0
        for k in range(height.shape[0] - 1 if hilly else 0, 0, -1):
            for i in columns(height):
                u, v, frequency = air.u[k, j, i], air.v[k, j, i], _frequency(air, height, k, j, i)
                mass = g.thickness[k, j, i] * (1.0 / GRAVITY)

                # 1. The air at the height of the crests sets the wave.
                is_low = height[k, j, i] - 0.5 * g.depth[k, j, i] < max(2.0 * relief[j, i], _LOWEST_CREST)
                per_speed = 1.0 / np.sqrt(u * u + v * v + 1e-6)
                along_x = u * per_speed if is_low else wave.along_x[i]
                along_y = v * per_speed if is_low else wave.along_y[i]
                wind = max(u * along_x + v * along_y, 0.0)
                highest = _FROUDE * wind / max(frequency, _LEAST_FREQUENCY)
                per_height = wavenumber * mass / g.depth[k, j, i] * max(frequency, _LEAST_FREQUENCY) * wind
                launched = per_height * min(relief[j, i], highest) * min(relief[j, i], highest)

                # 2. Above them, it breaks where it would be higher than the air allows on its way to the next level.
                falling_off = clip(
                    (air.u[k - 1, j, i] * along_x + air.v[k - 1, j, i] * along_y) / (wind + 1e-6), 0.0, 1.0
                )
                lost = max(
                    wave.stress[i] - per_height * highest * highest * falling_off * falling_off * falling_off, 0.0
                )
                slowing = 0.0 if is_low else min(dt * lost / mass, _LARGEST_LOSS * wind)
                wave.stress[i] = launched if is_low else wave.stress[i] - slowing * mass / dt
                wave.along_x[i], wave.along_y[i] = along_x, along_y
                air.u[k, j, i], air.v[k, j, i] = u - slowing * along_x, v - slowing * along_y
                air.temperature[k, j, i] += slowing * (wind - 0.5 * slowing) * (1.0 / CP_DRY)
