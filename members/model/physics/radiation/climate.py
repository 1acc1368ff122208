"""What radiation needs and the model does not predict: ozone, and the air above the model's top."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from ...constants import GRAVITY
from ...kernels.compiler import Array

DOBSON_UNIT = 2.1415e-5  # kg/m2
TROPOSPHERIC_OZONE = 4e-8 / GRAVITY  # kg/m2 per Pa: 24 ppb by volume
_STRATOSPHERIC_VAPOUR = 3e-6
# Round figures for the yearly mean temperature.
_LOG_PRESSURE = np.log([1e2, 3e2, 1e3, 3e3, 5e3, 1e4, 2e4, 3e4, 5e4])
_TROPICAL = np.array([268, 255, 232, 218, 208, 195, 220, 240, 266])
_POLAR = np.array([262, 244, 225, 218, 217, 218, 219, 222, 245])


class OzoneLayer(NamedTuple):
    """Above a pressure p lies total / (1 + (middle / p)^1.5), and TROPOSPHERIC_OZONE p besides."""

    total: Array  # kg/m2
    middle: Array  # Pa


def ozone_layer(latitude: Array, date: datetime) -> OzoneLayer:
    """Thicker and lower towards the poles, and thickest there in spring."""
    sine = np.sin(np.radians(latitude, dtype=np.float64))
    northern_spring = np.cos(2 * np.pi * (date.timetuple().tm_yday - 85) / 365.25)
    total = DOBSON_UNIT * (240 + sine**2 * (105 + 45 * np.sign(sine) * northern_spring))
    return OzoneLayer(total.astype(np.float32), (2200 + 4000 * sine**2).astype(np.float32))


class UpperAir:
    """The air at `pressure`, above a top layer at `top`. It departs from the climate as that layer does, but less."""

    def __init__(self, pressure: Array, top: float, latitude: Array) -> None:
        tropical = np.cos(np.radians(latitude, dtype=np.float64)) ** 4

        def climate(at: Array) -> Array:
            low, high = (np.interp(np.log(at), _LOG_PRESSURE, profile)[:, None] for profile in (_TROPICAL, _POLAR))
            return high + tropical * (low - high)

        ratio = pressure[:, None] / top
        self._likeness, self._drying = np.sqrt(ratio).astype(np.float32), (ratio**4).astype(np.float32)
        self._offset = (climate(pressure) - self._likeness * climate(np.array([top]))).astype(np.float32)

    def temperature(self, of_top_layer: Array) -> Array:
        return self._offset + self._likeness * of_top_layer

    def vapour(self, of_top_layer: Array) -> Array:
        return np.maximum(self._drying * of_top_layer, _STRATOSPHERIC_VAPOUR)
