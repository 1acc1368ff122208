"""From a driver's model levels to Tatra's, with the boundary layer moved onto Tatra's terrain.

Plain interpolation would cut a night's inversion and the ground's friction off every hill, and stretch them down
every valley. Here the lowest air rises or sinks with the ground, at the lapse rate of the air above it, and the shift
fades with height. Surface pressure then gives the air above the shift the driver's heights, and so its balance.
"""

import numpy as np

from ...storage.stores.input_store import Frame
from ..model.constants import GRAVITY, KAPPA, R_DRY, VIRTUAL
from ..model.levels import Doubles, Levels
from ..model.thermodynamics import saturation_humidity_field
from .vertical import Sounding

# In ln(p) above the ground.
_LEAST_DEPTH, _FREE_AIR = 0.25, (0.06, 0.3)
_DEPTH_PER_SHIFT = 2.5
_ITERATIONS = 3


class MovedBoundaryLayer:
    """`sounding` is anchored at the driver's ground, whose pressure is `ground`."""

    def __init__(self, sounding: Sounding, ground: Doubles, levels: Levels, terrain: Doubles) -> None:
        self._sounding, self._ground, self._levels, self._terrain = sounding, ground, levels, terrain
        low, high = (sounding.air_at(ground * np.exp(-height))[0].temperature for height in _FREE_AIR)
        self._lapse_exponent = np.clip(np.log(low / high) / np.ptp(_FREE_AIR), 0, KAPPA)
        self._scale_height = R_DRY / GRAVITY * low
        self._rise = (terrain - sounding.height_at(np.log(ground))) / self._scale_height
        self._depth = np.maximum(_LEAST_DEPTH, _DEPTH_PER_SHIFT * abs(self._rise))

    def frame(self) -> Frame:
        surface_pressure = self._ground * np.exp(-self._rise)
        for _ in range(_ITERATIONS):
            surface_pressure = surface_pressure * np.exp(self._lacking_height(surface_pressure) / self._scale_height)
        fields = np.empty((4, self._levels.count, *self._terrain.shape), np.float32)
        for k in range(self._levels.count):
            fields[:, k] = self._air(k, surface_pressure)
        return Frame._make((*fields, surface_pressure))

    def origin(self, level: int, surface_pressure: Doubles) -> Doubles:
        """The pressure at which the driver has the air that is moved to this level."""
        pressure = self._levels.pressure_of(level, surface_pressure)
        return pressure * np.exp(self._shift(pressure, surface_pressure))

    def _shift(self, pressure: Doubles, surface_pressure: Doubles) -> Doubles:
        fading = np.clip(1 - np.log(surface_pressure / pressure) / self._depth, 0, 1)
        return fading * np.log(self._ground / surface_pressure)

    def _lacking_height(self, surface_pressure: Doubles) -> Doubles:
        """At the first half level above all the moved air."""
        height, below = self._terrain, surface_pressure
        for k in reversed(range(1, self._levels.count)):
            above = self._levels.a[k] + self._levels.b[k] * surface_pressure
            *_, temperature, vapour = self._air(k, surface_pressure)
            height = height + R_DRY / GRAVITY * temperature * (1 + VIRTUAL * vapour) * np.log(below / above)
            below = above
            if (np.log(surface_pressure / above) > self._depth).all():
                break
        return self._sounding.height_at(np.log(below)) - height

    def _air(self, level: int, surface_pressure: Doubles) -> tuple[Doubles, ...]:
        pressure = self._levels.pressure_of(level, surface_pressure)
        shift = self._shift(pressure, surface_pressure)
        air = self._sounding.air_at(pressure * np.exp(shift))[0]
        temperature = air.temperature * np.exp(-self._lapse_exponent * shift)
        return air.u, air.v, temperature, air.humidity * saturation_humidity_field(temperature, pressure, with_ice=True)
