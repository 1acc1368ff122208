"""Between dew point and relative humidity over water, from 0 to 1, by the model's Magnus formula."""

from typing import Any

import numpy as np

_A, _B, _FREEZING = 17.502, 32.19, 273.15


def relative_humidity(temperature: Any, dew: Any) -> Any:
    return np.exp(_exponent(dew) - _exponent(temperature))


def dew_point(temperature: Any, humidity: Any) -> Any:
    """NaN without any humidity."""
    with np.errstate(all="ignore"):
        exponent = np.log(humidity) + _exponent(np.asarray(temperature))
        return (_A * _FREEZING - _B * exponent) / (_A - exponent)


def _exponent(temperature: Any) -> Any:
    return _A * (temperature - _FREEZING) / (temperature - _B)
