"""The global terrain that ships with Tatra. NOTICE credits its sources."""

from pathlib import Path

import netCDF4
import numpy as np
from scipy import ndimage

from ..stores.site import Doubles

_FILE = Path(__file__).parent / "terrain.nc"
_PER_DEGREE = 12
SPACING = 111.2e3 / _PER_DEGREE


def sample_terrain(latitude: Doubles, longitude: Doubles) -> tuple[Doubles, Doubles]:
    """Elevation in metres and land fraction, interpolated bilinearly."""
    elevation, land = _sample(latitude, longitude, "elevation", "land_fraction")
    return elevation, land / 100


def sample_sea(latitude: Doubles, longitude: Doubles) -> Doubles:
    """The share of the sea, without the lakes."""
    return _sample(latitude, longitude, "sea_fraction")[0] / 100


def _sample(latitude: Doubles, longitude: Doubles, *names: str) -> list[Doubles]:
    row, column = (latitude + 90) * _PER_DEGREE, longitude % 360 * _PER_DEGREE - 0.5
    first, last = int(row.min()), int(row.max()) + 2
    with netCDF4.Dataset(_FILE) as file:
        file.set_auto_mask(False)
        return [
            ndimage.map_coordinates(file[name][first:last], [row - first, column], np.float64, 1, "grid-wrap")
            for name in names
        ]
