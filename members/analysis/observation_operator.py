"""Where stations stand on the model's grid, and what the model says there."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...storage.drivers.grids import projection_of
from ...storage.observations.reports import Reports
from ...storage.stores.site import Doubles, Site
from ..model.constants import STANDARD_LAPSE_RATE

_LEAST_LAND = 0.01  # so that a station with only sea around it still has weights


class Points(NamedTuple):
    """All that the correlation of errors depends on."""

    y: NDArray[Any]  # m on the map
    x: NDArray[Any]
    height: NDArray[Any]
    land: NDArray[Any]

    def at(self, chosen: Any) -> "Points":
        return Points(*(values[chosen] for values in self))


class ObservationOperator:
    """Bilinear interpolation. A station above sea level is on land, and leans on the land among its four points."""

    def __init__(self, site: Site, reports: Reports) -> None:
        x, y = map(np.asarray, projection_of(site.grid_mapping)(reports.longitude.tolist(), reports.latitude.tolist()))
        self.is_inside = (site.y[0] <= y) & (y <= site.y[-1]) & (site.x[0] <= x) & (x <= site.x[-1])
        (rows, by_row), (columns, by_column) = _between(y, site.y), _between(x, site.x)
        self._corners = rows[:, :, None], columns[:, None, :]
        weights = by_row[:, :, None] * by_column[:, None, :]
        weights[reports.elevation > 0] *= (site.land_fraction[self._corners] + _LEAST_LAND)[reports.elevation > 0]
        self._weights = weights / weights.sum(axis=(1, 2), keepdims=True)
        ground = self.interpolate(site.height)
        height = np.where(np.isnan(reports.elevation), ground, reports.elevation)
        self.above_ground = height - ground
        self.points = Points(y, x, height, self.interpolate(site.land_fraction))

    def interpolate(self, field: NDArray[Any]) -> Doubles:
        return (self._weights * field[self._corners]).sum(axis=(1, 2))

    def temperature(self, field: NDArray[Any]) -> Doubles:
        """At the stations' own heights."""
        return self.interpolate(field) - STANDARD_LAPSE_RATE * self.above_ground


def _between(places: Doubles, axis: Doubles) -> tuple[NDArray[np.intp], Doubles]:
    """The two indices around each place, and their weights."""
    position = np.interp(np.nan_to_num(places), axis, np.arange(len(axis)))
    indices = np.minimum(position.astype(np.intp), len(axis) - 2)[:, None] + np.arange(2)
    return indices, 1 - np.abs(indices - position[:, None])
