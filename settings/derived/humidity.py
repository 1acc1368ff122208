"""Relative humidity over water, by the model's Magnus formula."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..grib_codes import Grib
from ..shading import TEMPERATURE, humidity
from ..variable import Variable


def relative_humidity(temperature: NDArray[Any], dew_point: NDArray[Any]) -> NDArray[Any]:
    dew, air = ((t - 273.15) / (t - 32.19) for t in (dew_point, temperature))
    return 100 * np.exp(17.502 * (dew - air))


AT_2_M = Variable(
    "2 m relative humidity",
    "%",
    "relative_humidity",
    Grib(1, 1),
    humidity(TEMPERATURE),
    height_m=2,
    inputs=("t2m", "d2m"),
    formula=relative_humidity,
)
