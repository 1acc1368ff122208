"""A NetCDF variable on any grid that a driver may have, read by window."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from ...settings.errors import InputError
from ..drivers.cf_axes import Axes, is_called
from ..drivers.cf_files import open_dataset, refuse_cut_short, reporting_damage
from ..drivers.cf_grids import Layout, horizontal_dimensions, read_layout
from ..stores.site import Doubles
from .raster import Raster, Request, Window, without_gap_codes

_MOST_POSITIONS = 2e6  # beyond this, a latitude and longitude for every pixel would fill the memory


def scan(path: str, shown: str, request: Request) -> Raster:
    """`path` is the local copy of `shown`."""

    @contextmanager
    def opened() -> Iterator[xr.Dataset]:
        try:
            with open_dataset(shown, Path(path)) as dataset, reporting_damage(shown):
                yield dataset
        except InputError as error:
            cause = str(error).removeprefix(f"terrain.{request.name}: ")
            raise InputError(f"terrain.{request.name}: {cause}") from None

    with opened() as dataset:
        refuse_cut_short(shown, Path(path))
        name = _variable(dataset, shown, request)
        layout, variable = _layout(dataset, name, shown), dataset[name]
        chosen = _one_map(variable, layout, shown, request)
        scale = request.scale(shown, variable.attrs.get("units"))
        sign = -1 if request.name == "height" and variable.attrs.get("positive") == "down" else 1
        lowest, highest = _valid_range(variable)

    @contextmanager
    def windows() -> Iterator[Window]:
        def piece(rows: slice, columns: slice) -> Doubles:
            part = field.isel(dict(zip(layout.dimensions, (rows, columns), strict=True))).load()
            values = without_gap_codes(part.transpose(*layout.dimensions).values.astype(float))
            return sign * np.where((values < lowest) | (values > highest), np.nan, values)

        def read(rows: slice, columns: slice) -> Doubles:
            down, across = _runs(layout.rows[rows]), _runs(layout.columns[columns])
            return np.block([[piece(j, i)[::dj, ::di] for i, di in across] for j, dj in down])

        with opened() as dataset:
            field = dataset[name].variable.isel(chosen)
            yield read

    projection = layout.grid.projection
    y, x = (np.pad(axis, 1, "reflect", reflect_type="odd") for axis in (layout.grid.y, layout.grid.x))

    def index(at_x: Doubles, at_y: Doubles) -> tuple[Doubles, Doubles]:
        row, column = (np.interp(at, a, np.arange(len(a)) - 1, np.nan, np.nan) for at, a in ((at_y, y), (at_x, x)))
        return row, column

    part = name + "".join(f", {d} {n + 1} of {variable.sizes[d]}" for d, n in chosen.items() if variable.sizes[d] > 1)
    placing: Any = (projection.srs, projection, 0) if projection else ("", lambda *place: place, 360)
    crs, project, period = placing
    shape, extent = (len(y) - 2, len(x) - 2), (x[0], x[-1], y[0], y[-1])
    return Raster(shown, part, *scale, shape, crs, project, period, extent, index, windows)


def _variable(dataset: xr.Dataset, path: str, request: Request) -> str:
    maps = [str(name) for name, v in dataset.data_vars.items() if horizontal_dimensions(v) and v.dtype.kind in "biuf"]
    if not maps:
        raise request.refusal(
            path, "has no variable with latitudes and longitudes, or a map's x and y. Give it CF coordinates."
        )
    if request.variable is not None:
        found = [name for name in maps if name == str(request.variable)]
    else:
        known = request.kind.names.split()
        found = [name for name in maps if dataset[name].attrs.get("standard_name") in known]
        found = found or [name for name in maps if name.lower() in known]
        # A lone variable will do, unless it says that it is something else.
        found = found or [name for name in maps if len(maps) == 1 and "standard_name" not in dataset[name].attrs]
    if len(found) != 1:
        raise request.unclear_variable(path, maps)
    return found[0]


def _layout(dataset: xr.Dataset, name: str, path: str) -> Layout:
    if large := [key for key, c in dataset[name].coords.items() if c.ndim == 2 and c.size > _MOST_POSITIONS]:
        with suppress(InputError, ValueError):
            return read_layout(dataset.drop_vars(large), name, path)
    return read_layout(dataset, name, path)


def _one_map(variable: xr.DataArray, layout: Layout, path: str, request: Request) -> dict[Any, int]:
    """An index along every other dimension."""
    chosen = {}
    for dimension in (d for d in variable.dims if d not in layout.dimensions):
        axis = variable[dimension]
        is_dated = " since " in str(axis.attrs.get("units"))
        if request.kind.seasonal and axis.size == 12 and not is_dated:
            chosen[dimension] = request.day.month - 1
        elif request.kind.seasonal and axis.size > 1 and is_dated:
            chosen[dimension] = _nearest_in_the_year(axis, path, request)
        elif axis.size == 1 or (axis.size and not request.kind.seasonal and (is_dated or is_called(axis, "time"))):
            chosen[dimension] = 0
        elif request.name in ("sand", "clay") and axis.size:
            chosen[dimension] = int(np.argmin(abs(axis.values))) if axis.dtype.kind in "iuf" else 0  # the top soil
        else:
            raise request.refusal(
                path, f"has {axis.size} maps of `{variable.name}` along `{dimension}`. Cut one out, as `ncks -d` does."
            )
    return chosen


def _nearest_in_the_year(time: xr.DataArray, path: str, request: Request) -> int:
    """Of twelve, the cycle's month. Of several years, the nearest."""
    try:
        dates = Axes(time, path).valid_time_and_run()[0].values.astype("datetime64[D]")
    except InputError:
        if time.size == 12:  # climatologies count months, or start in the year 0
            return request.day.month - 1
        raise
    months = dates.astype("datetime64[M]").astype(int) % 12 + 1
    if sorted(months) == list(range(1, 13)):
        return int(np.argmax(months == request.day.month))
    days = abs((dates - np.datetime64(request.day, "D")).astype(int))
    return int(np.argmin(abs((days + 182.625) % 365.25 - 182.625) + days / 365.25))


def _valid_range(variable: xr.DataArray) -> tuple[float, float]:
    """Of integers, it bounds the packed values."""
    attributes, packing = variable.attrs, variable.encoding
    limits = attributes.get("valid_range", (attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)))
    is_packed = any(np.asarray(attributes.get(f"valid_{end}")).dtype.kind in "iu" for end in ("range", "min", "max"))
    limits = np.array(limits, float)
    if is_packed:
        limits = (limits + np.array([-0.5, 0.5])) * packing.get("scale_factor", 1) + packing.get("add_offset", 0)
    return limits.min(), limits.max()


def _runs(indices: Any) -> list[tuple[slice, int]]:
    """As slices with a direction, which the library reads far faster than a list."""
    runs = np.split(indices, np.flatnonzero(abs(np.diff(indices)) != 1) + 1)
    return [(slice(int(run.min()), int(run.max()) + 1), 1 if run[-1] >= run[0] else -1) for run in runs]
