"""One file of a map, whatever its format."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from ...settings.errors import InputError
from ..drivers.units import conversion
from ..stores.site import Doubles
from .kinds import KINDS, Kind

Window = Callable[[slice, slice], Doubles]  # NaN where values are missing. Shares of classes have a first axis more
Placing = Callable[[Doubles, Doubles], tuple[Doubles, Doubles]]

TIFF_SIGNATURES = b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"

_UNDECLARED_GAPS = -9999, -32767, -32768
_NO_UNITS = "", "-", "~", "none", "unitless", "dimensionless", "unknown"


class Request(NamedTuple):
    """What the settings ask of a file."""

    name: str
    variable: str | int | None
    units: str | float | None
    day: date
    setting: str = ""  # "geo_em" or "source", where the map is one of several that a setting gives

    @property
    def key(self) -> str:
        return f"terrain.{self.setting or self.name}"

    @property
    def kind(self) -> Kind:
        return KINDS[self.name]

    def refusal(self, path: str, problem: str) -> InputError:
        return InputError(f"{self.key}: {path} {problem}")

    def damage(self, path: str, cause: object) -> InputError:
        return self.refusal(path, f"is cut short or damaged ({cause}). Fetch it again.")

    def unclear_variable(self, path: str, choices: list[str]) -> InputError:
        problem = "does not say which to read" if self.variable is None else f"has no `{self.variable}`"
        return self.refusal(path, f"{problem}. Set terrain.variables.{self.name} to one of: {', '.join(choices)}.")

    def scale(self, path: str, own_units: object) -> tuple[float | None, str]:
        """The factor to SI, and the units' name. None where neither the file nor the settings have any."""
        if self.name == "land_cover":
            return 1, ""
        units = self.units or str(own_units or "").strip()
        if not isinstance(units, str):
            return units, f"times {units:g}"
        if units.lower() in _NO_UNITS:
            return None, ""
        if found := conversion(units, self.kind.units):
            return found[0], f"in {units}" * (units != "1")
        raise self.refusal(
            path,
            f"has the units `{units}`, which Tatra does not know for this map. Choose another variable with "
            f"terrain.variables.{self.name}, or set terrain.units.{self.name} to a factor or to one of: "
            f"{', '.join(self.kind.units)}.",
        )


@dataclass(frozen=True)
class Raster:
    path: str
    part: str  # which of the file's variables, bands or times
    scale: float | None
    units: str
    shape: tuple[int, int]
    crs: str  # files that agree in this share `project`
    project: Placing  # from longitude and latitude to x and y
    period: float  # of x, where that is a longitude; or else 0
    extent: tuple[float, float, float, float]  # least and greatest x, then y, with a margin of one pixel
    index: Placing  # from x and y to fractional rows and columns, which are whole at the pixels' centres
    open: Callable[[], AbstractContextManager[Window]]
    legend: str = ""  # of its classes, where the file leaves no doubt


def without_gap_codes(values: Doubles) -> Doubles:
    """Those that files often use without declaring them."""
    values[np.isin(values, _UNDECLARED_GAPS) | (abs(values) >= 1e19)] = np.nan
    return values
