"""Cloud and precipitation as an observer, a satellite and a radar would report them. Arrays are without halos."""

import math

import numpy as np

from ....settings.variables import PRECIPITATION_TYPES
from ..constants import FREEZING
from ..kernels.compiler import Array
from ..levels import at_level
from ..physics.suite import Falling
from ..state import GRAUPEL, ICE, LIQUID, RAIN, SNOW

_ETAGES = {"lcc": (0.8, 2), "mcc": (0.45, 0.8), "hcc": (0, 0.45)}  # in pressure over the surface's
# Simon et al. (2021), in kg/m3. That of ice is an extinction of 2.5 /km, at 163.9 /km for 1 g/m3.
_VISIBLE_LIQUID, _VISIBLE_ICE = 2e-5, 2.5 / 163.9e3
_TRACE = 0.05  # mm/h
_SLEET_SHARES = 0.15, 0.85  # of snow
_TOO_WARM_FOR_SNOW = FREEZING + 5  # graupel that lands in warmer air comes with a shower of rain
_ICE_ECHO = 0.224  # ice's dielectric factor over water's, for melted diameters
NO_ECHO = -30.0  # dBZ


def layer_covers(cover: Array, sigma: Array) -> dict[str, Array]:
    """With the overlap of the total cover."""
    covers = {}
    for name, (top, base) in _ETAGES.items():
        within = cover * ((sigma > top) & (sigma <= base))
        clear = (1 - np.maximum(within[1:], within[:-1])) / np.maximum(1 - within[:-1], 1e-6)
        covers[name] = np.clip(1 - (1 - within[0]) * clear.prod(axis=0), 0, 1)
    return covers


def cloud_top(content: Array, *profiles: tuple[Array, Array | float]) -> list[Array]:
    """Each field where, from above, the water in kg/m3 first makes a thick cloud; else its value for a clear sky."""
    thickness = np.maximum(content[LIQUID] / _VISIBLE_LIQUID, content[ICE] / _VISIBLE_ICE)
    inside = (thickness > 1).argmax(axis=0)
    outside = np.maximum(inside - 1, 0)
    thick, thin = at_level(thickness, inside), at_level(thickness, outside)
    share = np.clip((thick - 1) / np.maximum(thick - thin, 1e-6), 0, 1) / 2  # no further than the layer's top
    return [
        np.where(thick > 1, (1 - share) * at_level(field, inside) + share * at_level(field, outside), clear)
        for field, clear in profiles
    ]


def reflectivity(content: Array, temperature: Array, showers: Array) -> Array:
    """The column's highest, in dBZ. `showers`, in mm/h, are no part of the water, and follow Z = 200 R^1.6."""
    of_ice = _echo(content[SNOW], 2e7, 100) + _echo(content[GRAUPEL], 4e6, 500)
    of_ice *= np.where(temperature > FREEZING, np.float32(1), np.float32(_ICE_ECHO))
    strongest = (_echo(content[RAIN], 8e6, 1000) + of_ice).max(axis=0) + 200 * np.maximum(showers, 0) ** 1.6
    return np.maximum(10 * np.log10(strongest), NO_ECHO)  # the floor last, since log10 rounds by the processor


def precipitation_type(falling: Falling, t2m: Array) -> Array:
    total = falling.precipitation
    snow_share = (falling.snowfall - falling.graupel * (t2m > _TOO_WARM_FOR_SNOW)) / np.maximum(total, _TRACE)
    first_that_holds = {
        "none": total < _TRACE,
        "freezing_rain": falling.freezing_rain > total / 2,
        "snow": (t2m < FREEZING) | (snow_share > _SLEET_SHARES[1]),
        "rain_and_snow": snow_share > _SLEET_SHARES[0],
    }
    codes = [PRECIPITATION_TYPES[name] for name in first_that_holds]
    return np.select([*first_that_holds.values()], codes, PRECIPITATION_TYPES["rain"]).astype(np.float32)


def _echo(content: Array, intercept: float, density: float) -> Array:
    """The sixth moment, in mm6/m3, of spheres with sizes N = intercept exp(-slope D), once they are melted."""
    factor = 720e18 * (density / 1000) ** 2 / (intercept**0.75 * (math.pi * density) ** 1.75)
    content = np.maximum(content, 1e-12)  # clear of slow subnormal numbers
    root = np.sqrt(content)
    return factor * content * root * np.sqrt(root)
