"""Fields on pressure levels, extrapolated below the ground."""

import math

import numpy as np

from ..constants import GRAVITY, R_DRY, STANDARD_LAPSE_RATE, STANDARD_PRESSURE
from ..dynamics.geometry import Geometry
from ..kernels.compiler import Array
from ..levels import LAPSE_EXPONENT, Levels, at_level
from ..state import interior
from .level import Level

_ABOVE_DAILY_CYCLE = 300.0  # m; extrapolation starts from air at least this high


class Columns:
    """The model's columns on a tile, without halos. It keeps three fields in `room`."""

    def __init__(self, g: Geometry, pressure_departure: Array, levels: Levels, room: Array) -> None:
        self._g, self._standard_height = g, levels.standard_half_height().astype(np.float32)
        self.pressure, self.log_pressure, self.virtual_temperature = room
        self.pressure[...] = interior(g.pressure) * np.exp(interior(pressure_departure))
        self.log_pressure[...] = np.log(self.pressure / STANDARD_PRESSURE)
        self.surface_pressure = interior(g.surface_pressure) * np.exp(interior(pressure_departure[-1]))
        self.virtual_temperature[...], self.log_thickness = interior(g.virtual_temperature), interior(g.log_thickness)
        self.terrain = interior(g.half_height[-1])
        k = int(np.flatnonzero(self._standard_height[1:] > _ABOVE_DAILY_CYCLE)[-1])
        warming = (self.surface_pressure / self.pressure[k]) ** LAPSE_EXPONENT
        self.ground_temperature = self.virtual_temperature[k] * warming

    def half_height(self, level: np.ndarray) -> Array:
        return at_level(interior(self._g.half_height), level) + self._standard_height[level]


class PressureLevel(Level):
    """Interpolates linearly in ln(p). Below the lowest model level, fields keep its value."""

    def __init__(self, columns: Columns, pressure: float) -> None:
        super().__init__(columns.log_pressure, math.log(pressure / STANDARD_PRESSURE))
        self._columns, self._pressure = columns, pressure

    def temperature(self, temperature: Array) -> Array:
        """It rises at the standard lapse rate below the lowest level."""
        return self(temperature) * np.maximum(self._pressure / self._columns.pressure[-1], 1) ** LAPSE_EXPONENT

    def height(self) -> Array:
        columns = self._columns
        above, below = self.around(columns.pressure)
        upper, lower = self.around(columns.virtual_temperature)
        # From the half level in between, with the temperature midway to it.
        half = above * np.exp(at_level(columns.log_thickness, self.upper) / 2)
        midway = (np.log(half / above) / np.log(below / above) + self.share) / 2
        scale_height = R_DRY / GRAVITY * (upper + midway * (lower - upper))
        aloft = columns.half_height(self.upper + 1) - scale_height * np.log(self._pressure / half)
        warming = (self._pressure / columns.surface_pressure) ** LAPSE_EXPONENT - 1
        underground = columns.terrain - columns.ground_temperature / STANDARD_LAPSE_RATE * warming
        return np.where(warming > 0, underground, aloft)
