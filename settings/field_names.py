"""The name of a product's field is a variable, then any pressure, then any window: t2m, t850, tp3h, w700_3h."""

import difflib
import platform
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from . import plugins
from .derived import DERIVED_VARIABLES, derived_variable
from .errors import InputError
from .variable import Method, Variable
from .variables import MEMBER_VARIABLES

_WINDOW = re.compile(r"(.*[a-z]|.*\d(?=_))_?([1-9]\d*)(h|min)")
_LEVEL = re.compile(r"(\w*[a-z])([1-9]\d*)")


@dataclass(frozen=True)
class FieldName:
    name: str
    quantity: str  # the variable's name
    pressure_hpa: int | None
    window_minutes: int | None

    @property
    def variable(self) -> Variable:
        """Found by name, so that a dask worker that lacks a plug-in can say so."""
        try:
            variable = own_variable(self.quantity) or _plugged_in(self.quantity)
        except ValueError as error:
            raise InputError(f"products.fields.{self.name}: {error}.") from None
        if not variable:
            raise InputError(
                f"products.fields.{self.name}: no package on {platform.node()} declares `{self.quantity}`. Install "
                "it wherever dask's workers run, and restart them."
            )
        return variable

    @property
    def method(self) -> Method:
        """Over the window."""
        return self.variable.method or "mean"

    @property
    def attributes(self) -> dict[str, Any]:
        found = self.variable.attributes | {"field": self.name, "quantity": self.quantity}
        if self.pressure_hpa:
            found |= {"long_name": f"{self.pressure_hpa} hPa {found['long_name']}", "pressure_hpa": self.pressure_hpa}
        if minutes := self.window_minutes:
            span = f"{minutes} min" if minutes % 60 else f"{minutes // 60} h"
            found["long_name"] += f"{' averaged over' if self.method == 'mean' else ' in'} the past {span}"
            found |= {"window": "fixed", "window_minutes": minutes, "window_method": self.method}
            found["cell_methods"] = f"time: {self.method}"
        elif self.variable.method:
            found["long_name"] += " since the start" if self.method == "sum" else " since the previous time"
        return found

    def obstacle(self, interval_minutes: int, pressures_hpa: Collection[float]) -> str | None:
        """Why members with this output cannot give it."""
        if self.pressure_hpa and self.pressure_hpa not in pressures_hpa:
            stored = ", ".join(f"{pressure:g}" for pressure in pressures_hpa)
            return f"{self.pressure_hpa} hPa is not in output.pressures_hpa ({stored}); add it, or choose one of those"
        if self.window_minutes and self.window_minutes % interval_minutes:
            return (
                f"its window is no multiple of forecast.output_every_minutes ({interval_minutes}); "
                "change one of the two"
            )
        return None


def own_variable(name: str) -> Variable | None:
    return derived_variable(name) if name in DERIVED_VARIABLES else MEMBER_VARIABLES.get(name)


def parse_field(name: str) -> FieldName:
    rest, minutes, pressure = name, None, None
    if window := _WINDOW.fullmatch(name):
        rest, minutes = window[1], int(window[2]) * (60 if window[3] == "h" else 1)
    quantity = rest
    if not own_variable(rest) and (level := _LEVEL.fullmatch(rest)):
        quantity, pressure = level[1], int(level[2])
    variable = own_variable(quantity) or _plugged_in(quantity)
    if not variable or variable.on_pressure_levels != bool(pressure):
        for ill_named in {name, rest} - {quantity}:
            _plugged_in(ill_named)
        raise ValueError(_unknown(name, quantity, variable))
    if minutes and variable.categories:
        raise ValueError(f"`{name}`: a type has no window; use `{quantity}`, or an amount such as sf3h or fzra3h")
    return FieldName(name, quantity, pressure, minutes)


def _plugged_in(name: str) -> Variable | None:
    return plugins.plugin_variable(name) if name in plugins.offered() else None


def _unknown(name: str, quantity: str, found: Variable | None) -> str:
    offered = filter(plugins.is_well_named, plugins.offered())
    names = [*MEMBER_VARIABLES, *DERIVED_VARIABLES, *offered, "tp3h", "tmin24h", "tmax24h"]
    nearest = quantity if found else difflib.get_close_matches(name.lower(), names, 1, cutoff=0)[0]
    variable = found or own_variable(nearest)
    may_be_a_plugins = not found and plugins.is_well_named(quantity)
    nearest += "850" if variable and variable.on_pressure_levels else ""
    return (
        f"there is no field `{name}`. The nearest is `{nearest}`; a pressure and a window follow the variable, "
        "as in t850, tp6h and wind10_3h"
        + ". If it is a plug-in's, install that package, or remove the field"
        * may_be_a_plugins
    )
