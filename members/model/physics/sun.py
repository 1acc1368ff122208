"""The sun's position, by the Astronomical Almanac's low-precision formulas."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np

from ..constants import SOLAR_CONSTANT


def sunlight(time: datetime, latitude: Any, longitude: Any) -> tuple[Any, float]:
    """The cosine of the zenith angle, 0 at night, and the flux in the beam above the atmosphere."""
    days = (time - datetime(2000, 1, 1, 12)) / timedelta(days=1)
    anomaly = np.radians(357.528 + 0.9856003 * days)
    ecliptic = np.radians(280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439)
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    right_ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    greenwich = (np.radians(280.46062 + 360.98564737 * days) - right_ascension) % (2 * np.pi)
    hour_angle, latitude = float(greenwich) + np.radians(longitude), np.radians(latitude)
    cosine = np.sin(latitude) * float(np.sin(declination))
    cosine += np.cos(latitude) * float(np.cos(declination)) * np.cos(hour_angle)
    return np.maximum(cosine, 0), float(SOLAR_CONSTANT / (1.00014 - 0.01671 * np.cos(anomaly)) ** 2)
