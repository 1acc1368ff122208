"""The model's conformal grid: Mercator in the tropics, polar stereographic near a pole, else Lambert."""

import math
from typing import Any

import numpy as np

from ...settings.errors import InputError
from ...settings.schema import Domain
from ...storage.drivers.grids import north_angle, projection_of
from .constants import EARTH_RADIUS
from .levels import Doubles

_TROPICS, _POLAR = 20.0, 70.0
_LARGEST_STRETCH = 1.6


def grid_mapping(domain: Domain) -> dict[str, Any]:
    """CF attributes of a projection that is true to scale at the centre."""
    latitude, longitude = domain.latitude, (domain.longitude + 180) % 360 - 180
    poleward_edge = abs(latitude) + np.degrees(500 * domain.ny * domain.spacing_km / EARTH_RADIUS)
    if abs(latitude) < _TROPICS:
        specific = {"grid_mapping_name": "mercator", "longitude_of_projection_origin": longitude}
    elif abs(latitude) > _POLAR or poleward_edge > 85:
        specific = {
            "grid_mapping_name": "polar_stereographic",
            "straight_vertical_longitude_from_pole": longitude,
            "latitude_of_projection_origin": 90.0 if latitude > 0 else -90.0,
        }
    else:
        specific = {
            "grid_mapping_name": "lambert_conformal_conic",
            "longitude_of_central_meridian": longitude,
            "latitude_of_projection_origin": latitude,
        }
    common = {"standard_parallel": latitude, "false_easting": 0.0, "false_northing": 0.0}
    return specific | common | {"earth_radius": EARTH_RADIUS}


class Grid:
    def __init__(self, domain: Domain) -> None:
        self.spacing = 1000 * domain.spacing_km
        self.grid_mapping = grid_mapping(domain)
        self.projection = projection_of(self.grid_mapping)
        centre_x, centre_y = self.projection(domain.longitude, domain.latitude)
        self.x = centre_x + self.spacing * (np.arange(domain.nx) - (domain.nx - 1) / 2)
        self.y = centre_y + self.spacing * (np.arange(domain.ny) - (domain.ny - 1) / 2)
        self.latitude, self.longitude = self.locate(self.y, self.x)
        off_pole = np.clip(self.latitude, -89.999, 89.999)
        self.map_factor: Doubles = np.asarray(self.projection.get_factors(self.longitude, off_pole).parallel_scale)
        if not self.map_factor.max() < _LARGEST_STRETCH * self.map_factor.min() or np.ptp(self.x) > 3 * EARTH_RADIUS:
            raise InputError(
                f"domain: {domain.nx * domain.spacing_km:g} x {domain.ny * domain.spacing_km:g} km is too large for "
                "one map projection. Lower domain.nx, domain.ny or domain.spacing_km."
            )
        self.north_angle = north_angle(self.projection, self.latitude, self.longitude)

    def locate(self, y: Doubles, x: Doubles) -> tuple[Doubles, Doubles]:
        """Latitudes and longitudes of these rows and columns."""
        longitude, latitude = self.projection(*np.meshgrid(x, y), inverse=True)
        return latitude, longitude

    def box(self) -> str:
        centre = self.longitude[len(self.y) // 2, len(self.x) // 2]
        longitude = (self.longitude - centre + 180) % 360 + centre - 180
        return (
            f"latitudes {math.floor(self.latitude.min())} to {math.ceil(self.latitude.max())} and "
            f"longitudes {math.floor(longitude.min())} to {math.ceil(longitude.max())}"
        )
