"""Exchange between a surface and the lowest level, after Louis, and the profiles in between."""

from typing import NamedTuple

import numpy as np

from ...constants import DRY_LAPSE_RATE, GRAVITY, VIRTUAL, VON_KARMAN
from ...dynamics.geometry import Geometry
from ...kernels.compiler import Array
from ...state import VAPOUR, Air, interior

_SHORTEST_LENGTH = 8.0  # m, of Obukhov's in the profiles; else the calmest nights would come out mildest
_CALM = 1.0  # m/s: eddies that go on when the mean wind stops


class LowestAir(NamedTuple):
    height: Array
    speed: Array
    temperature: Array  # brought dry-adiabatically to the ground
    humidity: Array
    density: Array
    surface_pressure: Array


class SurfaceLayer:
    def __init__(self, air: LowestAir, temperature: Array, humidity: Array, roughness: Array, heat_roughness: Array):
        self._air, self._roughness, self._heat_roughness = air, roughness, heat_roughness
        speed = np.sqrt(air.speed**2 + _CALM**2)
        lighter = (air.temperature - temperature) / air.temperature + VIRTUAL * (air.humidity - humidity)
        richardson = GRAVITY * air.height * lighter / speed**2
        self._stable, unstable = np.maximum(richardson, 0), np.maximum(-richardson, 0)
        self._log, self._heat_log = np.log1p(air.height / roughness), np.log1p(air.height / heat_roughness)
        neutral = (VON_KARMAN / self._log) ** 2
        root = np.sqrt(1 + 5 * self._stable)
        convective = unstable / (1 + 75 * neutral * np.sqrt(unstable * (1 + air.height / roughness)))
        self.drag = neutral * (root / (root + 10 * self._stable) + 10 * convective)
        self._transfer = neutral * self._log / self._heat_log * (1 / (1 + 15 * self._stable * root) + 15 * convective)
        self.momentum_velocity, self.heat_velocity = self.drag * speed, self._transfer * speed

    def wind_share(self, height: float) -> Array:
        """The wind at a height, as a share of the lowest level's."""
        return self._profile(height, self._roughness, self._log, VON_KARMAN / np.sqrt(self.drag))

    def heat_share(self, height: float) -> Array:
        """How far temperature and humidity at a height are from the surface's towards the lowest level's."""
        actual = VON_KARMAN * np.sqrt(self.drag) / self._transfer
        return self._profile(height, self._heat_roughness, self._heat_log, actual)

    def _profile(self, height: float, roughness: Array, neutral: Array, actual: Array) -> Array:
        """Geleyn's (1988) interpolation, which needs only the coefficients.

        In stable air his correction is linear in height, which makes clear nights too cold. Here it is so only
        below the Obukhov length, and logarithmic above.
        """
        share = height / self._air.height  # above 1 where the lowest level is thin
        stable, unstable = np.maximum(actual - neutral, 0), np.maximum(neutral - actual, 0)
        lengths = (
            np.minimum(stable / 5, self._air.height / _SHORTEST_LENGTH) + 1e-6
        )  # of Obukhov's, up to the lowest level
        correction = stable * np.log1p(share * lengths) / np.log1p(lengths) - np.log1p(share * np.expm1(unstable))
        return np.maximum(np.log1p(height / roughness) + correction, 0) / actual


def lowest_air(air: Air, g: Geometry) -> LowestAir:
    u, v, temperature, humidity, depth, thickness = (
        interior(field[-1]) for field in (air.u, air.v, air.temperature, air.water[VAPOUR], g.depth, g.thickness)
    )
    at_ground = temperature + DRY_LAPSE_RATE * depth / 2
    density = thickness / (GRAVITY * depth)
    return LowestAir(
        depth / 2, np.sqrt(u * u + v * v), at_ground, humidity.copy(), density, interior(g.surface_pressure)
    )
