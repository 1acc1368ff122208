"""A driver's fields on the model's grid, by cubic splines."""

import math

import numpy as np
from scipy import ndimage

from ...settings.errors import InputError
from ...storage.drivers.fields import PLAUSIBLE, Quantity, Record
from ...storage.drivers.formats import DriverFiles
from ..grid import Grid
from ..levels import Doubles
from ..rotation import to_grid_axes

_ABOVE_ALL_GROUND = 45000.0  # Pa
_MARGIN = 8  # driver points; a spline barely feels what lies beyond


class Regridder:
    """From one driver grid."""

    def __init__(self, files: DriverFiles, record: Record, grid: Grid) -> None:
        self._files = files
        self.source = source = files.read_grid(record)
        rows, columns = source.indices(grid.latitude, grid.longitude)
        if np.isnan(rows + columns).any():
            raise InputError(
                f"The domain reaches outside the driver: {record.path} covers {source.describe()}, and the domain "
                f"needs {grid.box()}. Fetch a larger area, or move or shrink the domain."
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
        self.turning = grid.north_angle - source.wind_angle(grid.latitude, grid.longitude)

    def __call__(self, record: Record) -> Doubles:
        return ndimage.map_coordinates(self.values(record), self._points, order=3, mode="nearest")

    def values(self, record: Record) -> Doubles:
        """Around the domain. Those missing outside it, or masked under the ground, take their nearest neighbour's."""
        whole = self._files.read_values(record)
        missing = np.isnan(whole)
        may_be_masked = record.quantity is Quantity.SKIN_TEMPERATURE or (record.pressure or 0) > _ABOVE_ALL_GROUND
        inside = missing[self._window][tuple(np.rint(self._points).astype(int))]
        if missing.all() or (inside.any() and not may_be_masked):
            raise InputError(
                f"The driver's {record} has missing values in the domain. Fetch an area that covers it, "
                "or move or shrink the domain."
            )
        if missing[self._window].any():
            whole = whole[tuple(ndimage.distance_transform_edt(missing, return_distances=False, return_indices=True))]
        values = whole[self._window]
        lowest, highest = PLAUSIBLE[record.quantity]
        if not lowest <= values.min() <= values.max() <= highest:
            raise InputError(
                f"The driver's {record} runs from {values.min():g} to {values.max():g}, where {lowest:g} to "
                f"{highest:g} is possible. Check its units, or fetch it again."
            )
        return values


class DriverReader:
    """Reads records onto the model's grid, whichever grids they are on."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._files = grid, DriverFiles()
        self._regridders: dict[str, Regridder] = {}

    def regridder(self, record: Record) -> Regridder:
        if record.grid not in self._regridders:
            self._regridders[record.grid] = Regridder(self._files, record, self._grid)
        return self._regridders[record.grid]

    def field(self, record: Record) -> Doubles:
        return self.regridder(record)(record)

    def wind(self, u: Record, v: Record) -> tuple[Doubles, Doubles]:
        """Along the model grid's axes."""
        return to_grid_axes(self.field(u), self.field(v), self.regridder(u).turning)
