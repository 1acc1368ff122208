"""Which NetCDF variables hold precipitation, and over what period."""

import re

import numpy as np
import xarray as xr

from ...settings.errors import InputError
from .cf_axes import Axes

_NAMES = "tp", "apcp", "apcp_surface", "tot_prec", "total_precipitation", "precipitation", "precip", "rr"
_STANDARD_NAMES = "precipitation_amount", "lwe_thickness_of_precipitation_amount"
_WITH_HOURS = re.compile(r"tp([1-9]\d*)h")
_SUMMED_SINCE_THE_RUN = "tp", "tot_prec"


def is_rain(variable: xr.DataArray) -> bool:
    name = str(variable.name).lower()
    return name in _NAMES or bool(_WITH_HOURS.fullmatch(name)) or variable.attrs.get("standard_name") in _STANDARD_NAMES


def rain_period(dataset: xr.Dataset, variable: xr.DataArray, axes: Axes, path: str) -> tuple[xr.Variable, xr.Variable]:
    """Its start and its end. The spacing of the times does not tell: ERA5's amounts are of one hour at any spacing."""
    name, (valid, run) = str(variable.name).lower(), axes.valid_time_and_run()
    if hours := _WITH_HOURS.fullmatch(name):
        return valid - np.timedelta64(int(hours[1]), "h"), valid
    for time in variable.coords.values():
        if " since " in str(time.attrs.get("units")) and time.attrs.get("bounds") in dataset.variables:
            bounds = dataset.variables[time.attrs["bounds"]]
            start, end = (axes.dates(time.copy(data=side(bounds.values, axis=-1))) for side in (np.min, np.max))
            return start, end
    # cfgrib and CDO drop the start of NCEP's buckets, which they also call tp.
    if name in _SUMMED_SINCE_THE_RUN and (valid > run).any() and variable.attrs.get("GRIB_centre") != "kwbc":
        return run, valid
    raise InputError(
        f"{path}: `{variable.name}` does not say over what period it fell. Give its time CF `bounds`, or put the "
        "hours in its name, as in tp1h."
    )
