"""The variables that the products derive from the members' own: a file for each formula, and a line here."""

from functools import cache
from pkgutil import resolve_name

from ..variable import Variable

# Each is imported at its first use, since the formulas need numpy and the settings are read without it.
DERIVED_VARIABLES = {
    "wind10": "wind_speed:AT_10_M",
    "wind100": "wind_speed:AT_100_M",
    "rh2m": "humidity:AT_2_M",
    "wind": "wind_speed:ALOFT",
    "usr": "storm_relative_wind:EASTWARD",
    "vsr": "storm_relative_wind:NORTHWARD",
}


@cache
def derived_variable(name: str) -> Variable:
    variable: Variable = resolve_name(f"{__name__}.{DERIVED_VARIABLES[name]}")
    return variable
