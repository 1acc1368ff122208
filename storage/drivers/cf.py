"""NetCDF and Zarr that follow the CF conventions, or nearly."""

import hashlib
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr

from ...settings.errors import InputError
from . import cf_names
from .cf_axes import Axes
from .cf_files import open_dataset, refuse_cut_short, reporting_damage
from .cf_grids import Layout, horizontal_dimensions, read_layout
from .fields import IN_THE_SOIL, OF_THE_GROUND, TIMELESS, WINDS, Quantity, Record
from .grids import Doubles, DriverGrid
from .units import UNITS, conversion

_EXPERIMENT = "expver"  # ERA5's final and preliminary data: each time is in one, and missing in the other
_UNWRITTEN = 1e30  # NetCDF's default fill value is larger

Levels = dict[str, xr.Variable]


def scan(path: str) -> list[Record]:
    """The useful fields of a file, from its coordinates alone."""
    refuse_cut_short(path)
    with open_dataset(path) as dataset, reporting_damage(path):
        return [record for name in dataset.data_vars for record in _records(dataset, str(name), path)]


class CfFile:
    """Stays open, since opening costs more than reading a field."""

    def __init__(self, path: str) -> None:
        self._path, self._dataset = path, open_dataset(path)
        self._layouts: dict[str, Layout] = {}

    def read_grid(self, record: Record) -> DriverGrid:
        grid = self._layout(record).grid
        if grid.projection is None or record.quantity not in WINDS:
            return grid
        return replace(grid, winds_follow_grid=self._winds_follow_grid(record.position[0]))

    def read_values(self, record: Record) -> Doubles:
        """Rows and columns as in `read_grid`, with NaN where values are missing."""
        (name, *indices), layout = record.position, self._layout(record)
        with reporting_damage(self._path):
            field = self._dataset.variables[name].isel(dict(indices)).load()
        values = field.transpose(..., *layout.dimensions).values.astype(float)
        values[abs(values) > _UNWRITTEN] = np.nan
        if values.ndim == 3:
            values = np.take_along_axis(values, np.isnan(values).argmin(axis=0)[None], axis=0)[0]
        return values[np.ix_(layout.rows, layout.columns)] * record.scale + record.offset

    def _layout(self, record: Record) -> Layout:
        if record.grid not in self._layouts:
            self._layouts[record.grid] = read_layout(self._dataset, record.position[0], self._path)
        return self._layouts[record.grid]

    def _winds_follow_grid(self, name: str) -> bool:
        """As this wind says, or else the file's other winds."""
        for variable in (self._dataset[name], *self._dataset.data_vars.values()):
            # cfgrib calls every u `eastward_wind`, and keeps the truth in this flag.
            if "GRIB_uvRelativeToGrid" in variable.attrs:
                return bool(variable.attrs["GRIB_uvRelativeToGrid"])
            if variable.attrs.get("standard_name") in cf_names.WINDS_FOLLOW_GRID:
                return cf_names.WINDS_FOLLOW_GRID[variable.attrs["standard_name"]]
        raise InputError(
            f"{self._path}: `{name}` is on a projected grid, and does not say which way it points. "
            "Give the winds the standard names x_wind and y_wind, or eastward_wind and northward_wind."
        )


def _records(dataset: xr.Dataset, name: str, path: str) -> Iterator[Record]:
    variable = dataset[name]
    axes, horizontal = Axes(variable, path), horizontal_dimensions(variable)
    if not _is_instant(variable) or variable.ndim < 2 or not (found := _identify(variable, axes)):
        return
    quantity, levels = found
    if not horizontal:
        raise InputError(
            f"{path}: `{name}` has no horizontal coordinates that Tatra knows. Give it latitude and longitude "
            "in degrees_north and degrees_east, or x and y with a CF `grid_mapping`."
        )
    valid, run = axes.valid_time_and_run()
    columns = {"valid": valid, "run": run, "member": axes.member()} | levels
    sizes = {d: size for d, size in variable.sizes.items() if d not in (*horizontal, _EXPERIMENT)}
    unknown = [d for d, size in sizes.items() if size > 1 and all(d not in c.dims for c in columns.values())]
    timeless = valid.size == 1 and valid.values.item() == TIMELESS and quantity not in OF_THE_GROUND
    if "pressure" in levels and (unknown or timeless):
        cause = f"a dimension `{unknown[0]}` that is no time, level or member" if unknown else "no time"
        raise InputError(
            f"{path}: `{name}` has {cause}. Give times units such as `hours since 2025-01-01`, "
            "call members `realization`, and select one index of any other dimension."
        )
    if unknown or timeless:
        return
    scale, offset = _conversion(variable, quantity, path)
    grid = _grid_key(dataset, variable, horizontal, path if quantity in WINDS else "")
    values = [column.set_dims(sizes).values.ravel().tolist() for column in columns.values()]
    for index, *row in zip(np.ndindex(*sizes.values()), *values, strict=True):
        at, position = dict(zip(columns, row, strict=True)), (name, *zip(sizes, index, strict=True))
        if at.get("wanted", True):
            where = at.get("pressure"), at["valid"], at["run"], at["member"], grid, path, position
            yield Record(quantity, *where, scale, offset, at.get("depth"))


def _is_instant(variable: xr.DataArray) -> bool:
    over_time = re.search(r"time\w*: *(max|min|sum)", str(variable.attrs.get("cell_methods")))
    return not over_time and variable.attrs.get("GRIB_stepType", "instant") == "instant"


def _identify(variable: xr.DataArray, axes: Axes) -> tuple[Quantity, Levels] | None:
    names = str(variable.name), str(variable.attrs.get("standard_name", ""))
    aloft, (below, depth) = cf_names.in_the_air(*names), cf_names.near_the_ground(*names)
    pressure = axes.pressure() if aloft else None
    # A single level may be a scalar coordinate, which then also clings to the file's surface fields.
    if aloft and pressure is not None and (pressure.ndim or below in (None, Quantity.TERRAIN)):
        return None if aloft is Quantity.DEW_POINT_2M else (aloft, {"pressure": pressure})
    if below in IN_THE_SOIL:
        layers = xr.Variable((), depth) if depth else axes.depth()
        return None if below is None or layers is None else (below, {"depth": layers})
    if below:
        return below, {}
    if aloft in cf_names.AT_A_HEIGHT:
        quantity, lowest, highest = cf_names.AT_A_HEIGHT[aloft]
        for height in axes.heights():
            if (wanted := (height >= lowest) & (height <= highest)).any():
                return quantity, {"wanted": wanted}
    if aloft is Quantity.TEMPERATURE and variable.attrs.get("GRIB_typeOfLevel") == "surface":
        return Quantity.SKIN_TEMPERATURE, {}
    return None


def _conversion(variable: xr.DataArray, quantity: Quantity, path: str) -> tuple[float, float]:
    units = variable.attrs.get("units")
    if found := conversion(units, UNITS[quantity]):
        return found
    cause = f"has the units `{units}`, which Tatra cannot convert" if units else "has no units"
    raise InputError(
        f"{path}: `{variable.name}`, taken for {quantity}, {cause}. Set its `units` attribute to what it holds, "
        "or remove the variable if it is something else."
    )


def _grid_key(dataset: xr.Dataset, variable: xr.DataArray, horizontal: tuple[str, ...], wind_file: str) -> str:
    """Winds on a projection get their own, since each file's may point another way."""
    mappings = [v.attrs for v in dataset.variables.values() if "grid_mapping_name" in v.attrs]
    pointing = (wind_file, variable.attrs.get("standard_name")) if mappings and wind_file else ()
    digest = hashlib.sha256(repr((horizontal, mappings, variable.attrs.get("grid_mapping"), pointing)).encode())
    for coordinate in variable.coords.values():
        if coordinate.ndim and set(coordinate.dims) <= set(horizontal):
            digest.update(coordinate.values.tobytes())
    return digest.hexdigest()
