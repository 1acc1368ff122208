"""Joins a driver's pressure levels to its ground, and to its 2 m and 10 m fields."""

from typing import NamedTuple

import numpy as np

from ...storage.stores.input_store import Frame
from ..model.constants import KAPPA
from ..model.levels import LAPSE_EXPONENT, Doubles, Levels
from ..model.thermodynamics import saturation_humidity_field

_CLEAR_OF_GROUND = 800.0  # Pa; a level counts fully from this far above the ground, so that no step appears
_STRONGEST_INVERSION = 0.5  # T may go as p to minus this power under the ground: 17 K a kilometre
_DEEPEST_SURFACE_LAYER = 400.0  # m
_SHEAR_HEIGHT = 10.0  # m; departures fade with the logarithm of height over this
_SCALE_HEIGHT = 8200.0  # m
_FELT_UP_TO = 250.0  # m; a pressure level knows nothing of the friction below this
_UNRESOLVED_DEPTHS = 0.09, 0.12  # in ln(p); a driver with 925 hPa shows the mixed layer itself
_LAND_ROUGHNESS, _SEA_ROUGHNESS = 0.25, 3e-4  # m


class Air(NamedTuple):
    """On pressure levels from the top down. Humidity is relative, and winds are along the grid."""

    temperature: Doubles
    humidity: Doubles
    u: Doubles
    v: Doubles


class SurfaceAir(NamedTuple):
    """At the driver's ground, or 2 m and 10 m above it, as far as it has them."""

    pressure: Doubles
    temperature: Doubles | None = None
    humidity: Doubles | None = None
    u: Doubles | None = None
    v: Doubles | None = None


def above_ground(pressures: Doubles, ground_pressure: Doubles) -> Doubles:
    """How far each level counts: 1 in the air, 0 in the ground."""
    return np.clip((ground_pressure - pressures[:, None, None]) / _CLEAR_OF_GROUND, 0, 1)


def replace_underground(pressures: Doubles, air: Air, surface: SurfaceAir) -> Air:
    """Producers make up the levels in the ground, each in its own way, yet the air just above is interpolated to them.

    They are made anew from the surface's fields. Without those, they are all that is known of the lowest air,
    and are only kept to a possible lapse rate.
    """
    air, counts = Air._make(field.copy() for field in air), above_ground(pressures, surface.pressure)
    for k in np.flatnonzero((counts[1:] < 1).any(axis=(1, 2))) + 1:
        above, ratio = air.temperature[k - 1], pressures[k] / pressures[k - 1]
        humidity = surface.humidity
        if surface.temperature is None:
            made = np.clip(air.temperature[k], above * ratio**-_STRONGEST_INVERSION, above * ratio**KAPPA)
        else:
            # Warm ground steepens the whole layer, up to the dry adiabat. Cold ground chills only a shallow one.
            gap = np.log(np.maximum(surface.pressure / pressures[k - 1], 1.001))
            steepening = np.clip(np.log(surface.temperature / above) / gap, LAPSE_EXPONENT, KAPPA) - LAPSE_EXPONENT
            made = above * ratio ** (LAPSE_EXPONENT + counts[k - 1] * steepening)
            if humidity is not None:  # the same vapour in the warmer air over an inversion
                over_inversion = np.maximum(
                    made * (surface.pressure / pressures[k]) ** LAPSE_EXPONENT, surface.temperature
                )
                cold, warm = (
                    saturation_humidity_field(t, surface.pressure, True) for t in (surface.temperature, over_inversion)
                )
                humidity = humidity * cold / warm
        for field, replacement in zip(air, (made, humidity, surface.u, surface.v), strict=True):
            if replacement is not None:
                field[k] += (1 - counts[k]) * (replacement - field[k])
    return air


def slow_near_ground(frame: Frame, levels: Levels, land_fraction: Doubles) -> None:
    """For a driver without a 10 m wind. Otherwise every forecast would open with a false gale."""
    half = levels.standard_half_height()
    for u, v, height in zip(frame.u, frame.v, (half[1:] + half[:-1]) / 2, strict=True):
        if height < _FELT_UP_TO:
            land, sea = (np.log1p(height / z0) / np.log1p(_FELT_UP_TO / z0) for z0 in (_LAND_ROUGHNESS, _SEA_ROUGHNESS))
            share = sea + land_fraction * (land - sea)
            u *= share
            v *= share


class MixedLayer(NamedTuple):
    """The lowest air, up to a driver's next level. `bottom` and `top` are in ln(p).

    Turbulence keeps its vapour even, so its relative humidity grows upwards. A line from 1000 to 850 hPa misses that
    peak: in a global analysis of GFS it is 9 % too dry at 925 hPa, and with this correction within 1 %.
    """

    bottom: Doubles
    top: Doubles
    vapour: Doubles

    def moistened(self, vapour: Doubles, saturated: Doubles, pressure: Doubles) -> Doubles:
        depth = np.maximum(self.bottom - self.top, 1e-6)
        share = np.clip((np.log(pressure) - self.top) / depth, 0, 1) * np.interp(depth, _UNRESOLVED_DEPTHS, (0, 1))
        is_within = np.log(pressure) < self.bottom
        return vapour + is_within * share * np.maximum(np.minimum(self.vapour, saturated) - vapour, 0)


class SurfaceLayer:
    """How the 2 m and 10 m fields depart from what the pressure levels give at the driver's ground.

    The departure moves with the terrain, so that a night's inversion lies on the model's hills and valleys alike.
    It has faded by the driver's lowest level, which is right as it stands.
    """

    def __init__(self, pressures: Doubles, surface: SurfaceAir, from_levels: Air) -> None:
        self._departures = [
            0.0 if given is None else given - own for given, own in zip(surface[1:], from_levels, strict=True)
        ]
        self._depth = np.full_like(surface.pressure, _DEEPEST_SURFACE_LAYER)
        for pressure, count in zip(pressures, above_ground(pressures, surface.pressure), strict=True):
            height = np.minimum(_SCALE_HEIGHT * np.log(surface.pressure / pressure), _DEEPEST_SURFACE_LAYER)
            self._depth += count * (height - self._depth)

    def added_to(self, air: Air, share_of_surface_pressure: Doubles) -> Air | None:
        """On one of the model's levels; None above the layer."""
        height = -_SCALE_HEIGHT * np.log(share_of_surface_pressure)
        if height.min() > _DEEPEST_SURFACE_LAYER:
            return None
        share = np.clip(1 - np.log(height / _SHEAR_HEIGHT) / np.log(self._depth / _SHEAR_HEIGHT), 0, 1)
        temperature, humidity, u, v = (f + share * d for f, d in zip(air, self._departures, strict=True))
        return Air(temperature, np.clip(humidity, 0, 1), u, v)
