"""Horizontally uniform atmospheres, as functions of height."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..model.constants import CP_DRY, GRAVITY, R_DRY, STANDARD_PRESSURE, VIRTUAL
from ..model.dynamics.smoothing import Profile
from ..model.levels import Doubles
from ..model.thermodynamics import saturation_humidity_field

ByHeight = Callable[[Doubles], Any]
HEIGHTS = np.arange(-500.0, 40001.0, 5.0)


def nothing(z: Doubles) -> Doubles:
    return np.zeros_like(z)


class Atmosphere:
    """In hydrostatic balance, with 1000 hPa at sea level. `humidity` is relative, over water."""

    def __init__(self, temperature: ByHeight, humidity: ByHeight = nothing, most_vapour: float = 1.0) -> None:
        self.temperature = temperature
        values, self._vapour = temperature(HEIGHTS) + nothing(HEIGHTS), nothing(HEIGHTS)
        for _ in range(4):  # pressure and vapour depend on each other
            virtual = values * (1 + VIRTUAL * self._vapour)
            falling = cumulative_trapezoid(GRAVITY / (R_DRY * virtual), HEIGHTS, initial=0)
            self._pressure = STANDARD_PRESSURE * np.exp(np.interp(0, HEIGHTS, falling) - falling)
            self._vapour = np.minimum(
                humidity(HEIGHTS) * saturation_humidity_field(values, self._pressure), most_vapour
            )
        self.profile = Profile(self._pressure[::-1], values[::-1])

    def pressure(self, z: Any) -> Any:
        return np.exp(np.interp(z, HEIGHTS, np.log(self._pressure)))

    def height(self, pressure: Any) -> Any:
        return np.interp(-np.log(pressure), -np.log(self._pressure), HEIGHTS)

    def vapour(self, z: Doubles) -> Doubles:
        return np.interp(z, HEIGHTS, self._vapour)


def standard(z: Doubles) -> Doubles:
    return np.maximum(300 - 0.0065 * z, 215)


def cold(z: Doubles) -> Doubles:
    """With a 15 K inversion over low ground."""
    return np.maximum(265 - 0.0055 * z, 200) - 15 * np.exp(-np.maximum(z, 0) / 700)


def neutral(z: Doubles) -> Doubles:
    return np.maximum(300 - GRAVITY / CP_DRY * z, 150)


def evenly_stratified(buoyancy_frequency: float) -> ByHeight:
    """288 K at the ground."""
    scale = GRAVITY / buoyancy_frequency**2
    return lambda z: np.maximum(288 * np.exp(z / scale) - GRAVITY / CP_DRY * scale * np.expm1(z / scale), 125)


def jet_stream(z: Doubles) -> Doubles:
    return 10 + 30 * np.exp(-(((z - 10000) / 5000) ** 2))
