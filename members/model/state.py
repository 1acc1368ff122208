"""The atmosphere's prognostic fields on one tile.

Arrays are float32, indexed (level, y, x) from the top down, with the halo of kernels/stencils.py.
"""

from typing import Any, NamedTuple

import numpy as np

from .constants import GRAVITY, R_DRY, STANDARD_PRESSURE
from .kernels.compiler import Array
from .kernels.stencils import HALO

# Mass fractions of the moist air. Liquid and ice are cloud.
WATER_SPECIES = ("vapour", "liquid", "ice", "rain", "snow", "graupel")
VAPOUR, LIQUID, ICE, RAIN, SNOW, GRAUPEL = range(len(WATER_SPECIES))

LOG_PRESSURE_PER_METRE = GRAVITY / (R_DRY * 288.0)


class State(NamedTuple):
    u: Array  # along the grid's x, m/s
    v: Array
    temperature: Array
    pressure_departure: Array  # q = ln(p / pi), where pi is the hydrostatic pressure
    vertical_divergence: Array  # d, from which w is rebuilt
    # ln(ps / 1000 hPa) + g h / (R 288 K), on one level. Being small and smooth over mountains,
    # it keeps its precision in float32 and interpolates well.
    reduced_log_pressure: Array
    water: Array  # (species, level, y, x)
    tke: Array  # turbulent kinetic energy at the bottom of each layer, J/kg
    # K that the air will gain when the next physics condenses what it has lifted. The dynamics feels it already.
    latent_warming: Array

    def copy(self) -> "State":
        return State._make(field.copy() for field in self)

    @property
    def air(self) -> "Air":
        return Air(self.u, self.v, self.temperature, self.water, self.tke)


class Air(NamedTuple):
    """The fields that physics changes."""

    u: Array
    v: Array
    temperature: Array
    water: Array
    tke: Array


def interior(field: Array) -> Array:
    return field[..., HALO:-HALO, HALO:-HALO]


def reduce_surface_pressure(surface_pressure: Any, height: Any) -> Any:
    return np.log(np.asarray(surface_pressure, np.float64) / STANDARD_PRESSURE) + LOG_PRESSURE_PER_METRE * height
