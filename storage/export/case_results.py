"""What an idealised case gives, and its NetCDF file."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ..plumbing.groups import provenance

Values = NDArray[Any]


class Figure(NamedTuple):
    name: str
    value: float
    reference: str = ""
    lowest: float = -math.inf
    highest: float = math.inf

    @property
    def passes(self) -> bool:
        return self.lowest <= self.value <= self.highest

    @property
    def limit(self) -> str:
        low, high = math.isfinite(self.lowest), math.isfinite(self.highest)
        if low and high:
            return f"{self.lowest:.5g} to {self.highest:.5g}"
        return f">= {self.lowest:.5g}" if low else f"<= {self.highest:.5g}" if high else ""


class Panel(NamedTuple):
    """One picture: a field on points in metres, with contours of another."""

    title: str
    x: Values
    y: Values
    shading: Values
    lines: Values | None = None
    ground: Values | None = None  # along x; where given, y is height
    by_hour: bool = False  # x is time


class FinalState(NamedTuple):
    """On full levels, indexed (level, y, x) from the top."""

    y: Values
    x: Values
    u: Values
    v: Values
    w: Values
    theta: Values
    z: Values
    terrain: Values


@dataclass(frozen=True)
class CaseResult:
    figures: list[Figure]
    state: FinalState | None = None
    panels: list[Panel] = field(default_factory=list)


_ATTRIBUTES = {
    "y": {"long_name": "distance from the centre", "units": "m"},
    "x": {"long_name": "distance from the centre", "units": "m"},
    "u": {"standard_name": "x_wind", "units": "m s-1"},
    "v": {"standard_name": "y_wind", "units": "m s-1"},
    "w": {"standard_name": "upward_air_velocity", "units": "m s-1"},
    "theta": {"standard_name": "air_potential_temperature", "units": "K"},
    "z": {"standard_name": "altitude", "units": "m"},
    "terrain": {"standard_name": "surface_altitude", "units": "m"},
}


def write_case(path: Path, name: str, state: FinalState, figures: list[Figure]) -> None:
    variables = {}
    for key, values in state._asdict().items():
        dimensions = (key,) if values.ndim == 1 else ("level", "y", "x")[-values.ndim :]
        variables[key] = xr.Variable(dimensions, np.asarray(values, np.float32), _ATTRIBUTES[key])
    attributes = provenance() | {
        "Conventions": "CF-1.10",
        "title": f"Tatra idealised case {name} (synthetic)",
        "figures": "; ".join(f"{figure.name}: {figure.value:.5g}" for figure in figures),
    }
    dataset = xr.Dataset(variables, attrs=attributes)
    (dataset.squeeze("y", drop=True) if len(state.y) == 1 else dataset).to_netcdf(path)
