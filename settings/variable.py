"""All that Tatra knows of one variable: its description, its shading, its GRIB2 code and any formula."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

from .grib_codes import Grib
from .shading import Shading, Swatches, VaryingShading

Method = Literal["sum", "maximum", "minimum", "mean"]


@dataclass(frozen=True)
class Variable:
    long_name: str
    units: str
    standard_name: str  # empty where CF has none
    grib: Grib | None  # None where the WMO has no code
    shading: Shading | VaryingShading | Swatches | None  # None for a constant, which has no map
    _: KW_ONLY
    on_pressure_levels: bool = False
    height_m: float | None = None  # above the ground
    method: Method | None = None  # a sum runs from the start, and an extreme from the previous output time
    categories: dict[str, int] | None = None
    inputs: tuple[str, ...] = ()  # of a derived one: the members' variables that its formula takes, point by point
    formula: Callable[..., Any] | None = None
    plugin: str | None = None  # the package that declares it, with its version

    @property
    def attributes(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "long_name": self.long_name,
            "units": self.units,
        }
        found |= {"standard_name": self.standard_name or None, "height_m": self.height_m, "plugin": self.plugin}
        if self.plugin and self.grib:  # stored, since the products outlive the package
            found["grib2_code"] = [self.grib.discipline, self.grib.category, self.grib.number]
        if self.method:
            since = "since_start" if self.method == "sum" else "since_previous"
            found |= {"window": since, "window_method": self.method, "cell_methods": f"time: {self.method}"}
        if self.categories:
            found |= {
                "flag_values": [*map(float, self.categories.values())],
                "flag_meanings": " ".join(self.categories),
            }
        return {key: value for key, value in found.items() if value is not None}
