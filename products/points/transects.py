"""The lines of the cross-sections: their points, and how the grid's values reach those."""

import math

import numpy as np
import pyproj

from ...settings.errors import InputError
from ...settings.products import Section
from ...storage.drivers.grids import EARTH_RADIUS
from .places import Map, bilinear

_GLOBE = pyproj.Geod(a=EARTH_RADIUS, b=EARTH_RADIUS)


class Transect:
    """Evenly spaced points of a great circle, and the four grid points around each."""

    def __init__(self, section: Section, count: int, grid: Map) -> None:
        azimuth, length = _course(section)
        self.distance_km = np.linspace(0, length / 1000, count)
        latitudes, longitudes, azimuths = (np.full(count, value) for value in (*section.start, azimuth))
        self.longitude, self.latitude, backwards = _GLOBE.fwd(longitudes, latitudes, azimuths, 1000 * self.distance_km)
        self.bearing = (backwards + 180) % 360
        positions = grid.positions(self.longitude, self.latitude)
        if not (grid.margin(positions) >= -0.5).all():
            raise InputError(
                f"products.sections: {section.name!r} leaves the domain. Move its start or its end; each is "
                "[latitude, longitude], north and east."
            )
        points, self.weights = bilinear(positions, np.array([len(grid.y), len(grid.x)]) - 1)
        self.rows, self.columns = points[..., 0], points[..., 1]  # (point, 4), as the weights


def trace_transects(sections: list[Section], grid: Map, levels: int) -> list[Transect]:
    """All have as many points as the longest needs to miss no grid length."""
    if sections and levels < 2:
        raise InputError("products.sections need two stored levels or more. Add some to output.pressures_hpa.")
    lengths = [_course(section)[1] / (grid.x[1] - grid.x[0]) for section in sections]
    for section, length in zip(sections, lengths, strict=True):
        if length < 1:
            raise InputError(
                f"products.sections: {section.name!r} is shorter than a grid length. Move its start and its end apart."
            )
    return [Transect(section, math.ceil(max(lengths)) + 1, grid) for section in sections]


def _course(section: Section) -> tuple[float, float]:
    """The azimuth at its start, and its length in metres."""
    azimuth, _, length = _GLOBE.inv(section.start[1], section.start[0], section.end[1], section.end[0])
    return azimuth, length
