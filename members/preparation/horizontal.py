"""A driver's fields on the model's grid, by cubic splines."""

import math

import numpy as np
from scipy import ndimage

from ...settings.errors import InputError
from ...storage.drivers import grib
from ...storage.drivers.fields import PLAUSIBLE, Record
from ...storage.drivers.grids import DriverGrid, north_angle
from ..grid import Grid
from ..levels import Doubles
from ..rotation import to_grid_axes

_MARGIN = 8  # driver points; a spline barely feels what lies beyond


class Regridder:
    """From one driver grid."""

    def __init__(self, source: DriverGrid, grid: Grid, path: str) -> None:
        self.source = source
        rows, columns = source.indices(grid.latitude, grid.longitude)
        if np.isnan(rows + columns).any():
            raise InputError(
                f"The domain reaches outside the driver: {path} covers {source.describe()}, and the domain needs "
                f"{grid.box()}. Fetch a larger area, or move or shrink the domain."
            )
        around = round(360 / (source.x[1] - source.x[0])) if source.is_global else 0
        if around:  # keep a domain across the grid's seam in one piece
            centre = columns[columns.shape[0] // 2, columns.shape[1] // 2]
            columns = (columns - centre + around / 2) % around + centre - around / 2
        window = []
        for index, count in ((rows, len(source.y)), (columns, 0 if around else len(source.x))):
            first, stop = math.floor(index.min()) - _MARGIN, math.ceil(index.max()) + _MARGIN + 1
            window.append(np.arange(max(first, 0), min(stop, count)) if count else np.arange(first, stop))
        self._points = np.array([rows - window[0][0], columns - window[1][0]])
        self._window = np.ix_(window[0], window[1] % around if around else window[1])
        self.turning = grid.north_angle
        if source.projection and source.winds_follow_grid:
            self.turning = grid.north_angle - north_angle(source.projection, grid.latitude, grid.longitude)

    def __call__(self, record: Record, whole: bool = False) -> Doubles:
        """Missing values take their nearest neighbour's, unless the field must be `whole`."""
        values = grib.read_values(record)[self._window]
        missing = np.isnan(values)
        if missing.all() or (whole and missing[tuple(np.rint(self._points).astype(int))].any()):
            raise InputError(
                f"The domain reaches outside the driver: {record} has missing values in it. Fetch a larger area, "
                "or move or shrink the domain."
            )
        if missing.any():
            values = values[tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))]
        lowest, highest = PLAUSIBLE[record.quantity]
        if not lowest <= values.min() <= values.max() <= highest:
            raise InputError(
                f"The driver's {record} runs from {values.min():g} to {values.max():g}, where {lowest:g} to "
                f"{highest:g} is possible. Check its units, or fetch it again."
            )
        return ndimage.map_coordinates(values, self._points, order=3, mode="nearest")


class DriverReader:
    """Reads records onto the model's grid, whichever grids they are on."""

    def __init__(self, grid: Grid) -> None:
        self._grid = grid
        self._regridders: dict[str, Regridder] = {}

    def regridder(self, record: Record) -> Regridder:
        if record.grid not in self._regridders:
            self._regridders[record.grid] = Regridder(grib.read_grid(record), self._grid, record.path)
        return self._regridders[record.grid]

    def field(self, record: Record, whole: bool = False) -> Doubles:
        return self.regridder(record)(record, whole)

    def wind(self, u: Record, v: Record) -> tuple[Doubles, Doubles]:
        """Along the model grid's axes."""
        return to_grid_axes(self.field(u), self.field(v), self.regridder(u).turning)
