"""Hybrid mass levels: the hydrostatic pressure of a half level is A + B ps."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .constants import GRAVITY, R_DRY, STANDARD_LAPSE_RATE, STANDARD_PRESSURE

Doubles = NDArray[np.float64]

_SEA_LEVEL_TEMPERATURE, _STRATOSPHERE_TEMPERATURE = 288.15, 216.65
LAPSE_EXPONENT = R_DRY * STANDARD_LAPSE_RATE / GRAVITY  # at that lapse rate, T goes as p to this power
# Layers flatten with height as sigma to this power. They keep their order for ps above 1/4 of normal.
FLATTENING = 1.3


def standard_temperature(pressure: Any) -> Any:
    return np.maximum(
        _SEA_LEVEL_TEMPERATURE * (pressure / STANDARD_PRESSURE) ** LAPSE_EXPONENT, _STRATOSPHERE_TEMPERATURE
    )


def at_level(field: NDArray[Any], level: NDArray[Any]) -> NDArray[Any]:
    """Each column's value at its own level."""
    return np.take_along_axis(field, level[None], axis=0)[0]


@dataclass(frozen=True)
class Levels:
    a: Doubles  # Pa, on half levels from the top down
    b: Doubles

    @classmethod
    def through(cls, half_pressure: Doubles, flattening: float = FLATTENING) -> Self:
        """The levels that have these pressures over flat ground."""
        top, ground = half_pressure[0], half_pressure[-1]
        b = ((half_pressure - top) / (ground - top)) ** flattening
        return cls(half_pressure - b * ground, b)

    @classmethod
    def stretched(cls, count: int, top_pressure: float) -> Self:
        """Layers that thicken with height, from about 40 m at 30 levels and 20 m at 60."""
        log_pressure = np.linspace(np.log(STANDARD_PRESSURE), np.log(top_pressure), 2001)
        depth = R_DRY / GRAVITY * standard_temperature(np.exp(log_pressure)) * (log_pressure[0] - log_pressure[1])
        height = np.cumsum(depth) - depth[0]
        share = np.linspace(1, 0, count + 1)
        half_height = 900 * share + (height[-1] - 900) * share**2.2
        return cls.through(np.exp(np.interp(half_height, height, log_pressure)))

    @property
    def count(self) -> int:
        return len(self.a) - 1

    def half_pressure(self, surface_pressure: Any) -> Doubles:
        return np.multiply.outer(self.a, np.ones_like(surface_pressure)) + np.multiply.outer(self.b, surface_pressure)

    def pressure(self, surface_pressure: Any) -> Doubles:
        """On full levels, which lie midway in ln(pressure)."""
        half = self.half_pressure(surface_pressure)
        return np.sqrt(half[1:] * half[:-1])

    def pressure_of(self, level: int, surface_pressure: Any) -> Any:
        above, below = (self.a[k] + self.b[k] * surface_pressure for k in (level, level + 1))
        return np.sqrt(above * below)

    def full_coefficients(self) -> tuple[Doubles, Doubles]:
        """The A and B that give the full levels' pressure, to first order in the surface's."""
        low, high = 0.85 * STANDARD_PRESSURE, STANDARD_PRESSURE
        b = (self.pressure(high) - self.pressure(low)) / (high - low)
        return self.pressure(high) - b * high, b

    def standard_half_height(self) -> Doubles:
        log_thickness = np.diff(np.log(self.half_pressure(STANDARD_PRESSURE)))
        depth = R_DRY / GRAVITY * standard_temperature(self.pressure(STANDARD_PRESSURE)) * log_thickness
        return np.append(np.cumsum(depth[::-1])[::-1], 0.0)
