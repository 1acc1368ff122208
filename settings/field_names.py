"""The name of a product's field is a variable, then any pressure, then any window: t2m, t850, tp3h, w700_3h."""

import difflib
import re
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from .variables import DERIVED_VARIABLES, MEMBER_VARIABLES, Method, Variable

_VARIABLES = MEMBER_VARIABLES | DERIVED_VARIABLES
_WINDOW = re.compile(r"(.*[a-z]|.*\d(?=_))_?([1-9]\d*)(h|min)")
_LEVEL = re.compile(r"([a-z]+)([1-9]\d*)")


@dataclass(frozen=True)
class FieldName:
    name: str
    quantity: str  # a key of the tables of variables
    pressure_hpa: int | None
    window_minutes: int | None

    @property
    def variable(self) -> Variable:
        return _VARIABLES[self.quantity]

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


def parse_field(name: str) -> FieldName:
    rest, minutes, pressure = name, None, None
    if window := _WINDOW.fullmatch(name):
        rest, minutes = window[1], int(window[2]) * (60 if window[3] == "h" else 1)
    if rest not in _VARIABLES and (level := _LEVEL.fullmatch(rest)):
        rest, pressure = level[1], int(level[2])
    variable = _VARIABLES.get(rest)
    if not variable or variable.on_pressure_levels != bool(pressure):
        examples = [f"{key}850" if each.on_pressure_levels else key for key, each in _VARIABLES.items()]
        nearest = difflib.get_close_matches(name.lower(), [*examples, "tp3h", "tmin24h", "tmax24h"], 1, cutoff=0)[0]
        raise ValueError(
            f"there is no field `{name}`. The nearest is `{nearest}`; a pressure and a window follow the variable, "
            "as in t850, tp6h and wind10_3h"
        )
    if minutes and variable.categories:
        raise ValueError(f"`{name}`: a type has no window; use `{rest}`, or an amount such as sf3h or fzra3h")
    return FieldName(name, rest, pressure, minutes)
