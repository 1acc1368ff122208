"""The sea's usual temperature, which ships with Tatra. NOTICE credits its source."""

from datetime import date
from pathlib import Path

import netCDF4
import numpy as np
from scipy import ndimage

from ..stores.site import Doubles

_FILE = Path(__file__).parent / "sea_temperature.nc"
_DEGREES = 2


def usual_sea_temperature(latitude: Doubles, longitude: Doubles, day: date) -> Doubles:
    """In K, linear between the middles of the months. It means nothing over land and lakes."""
    month = np.full_like(latitude, 12 * (day.timetuple().tm_yday - 0.5) / 365.25 - 0.5)
    with netCDF4.Dataset(_FILE) as file:
        file.set_auto_mask(False)
        place = month, (latitude + 90) / _DEGREES, longitude / _DEGREES
        return np.asarray(ndimage.map_coordinates(file["temperature"][:], place, np.float64, 1, "grid-wrap"))
