"""One kind of surface within a cell, and the fluxes between all of them and the air.

A skin of heat capacity C obeys   C dT/dt = radiation - conduction (T - T_below) - H - L E,
with H = cp c (T - T_air) and E = w (q_sat(T) - q_air). All terms are taken at the end of the step, together with
the air's response (Best and others 2004). So the coupling is stable at any step, and keeps water and energy.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from ...constants import CP_DRY, STEFAN_BOLTZMANN
from ...kernels.compiler import Array
from ...thermodynamics import saturation_slope_field
from .layer import SurfaceLayer


class Skin(NamedTuple):
    temperature: Array
    albedo: Array | float
    capacity: Array | float  # J/m2/K
    conduction: Array | float  # W/m2/K
    below: Array | float  # K
    latent_heat: Array | float


class Tile(NamedTuple):
    share: Array
    layer: SurfaceLayer
    skin: Skin
    humidity: Array  # at saturation
    heat_conductance: Array  # kg/m2/s, like the next
    vapour_conductance: Array


class Response(NamedTuple):
    """What the surface will see of the lowest air: these values, plus `per_flux` times its upward flux of each."""

    temperature: Array  # brought dry-adiabatically to the ground
    humidity: Array
    per_flux: Array


class Fluxes(NamedTuple):
    """A tile's, over one step."""

    warming: Array  # K, of its skin
    heat: Array  # W/m2, upward
    evaporation: Array  # kg/m2/s


def mean_over(tiles: Sequence[Tile], value: Callable[[Tile], Array | float]) -> Array:
    return weighted(tiles, [value(tile) for tile in tiles])


def weighted(tiles: Sequence[Tile], values: Sequence[Array | float]) -> Array:
    first, *rest = (tile.share * value for tile, value in zip(tiles, values, strict=True))
    return sum(rest, first)


def balance(tiles: Sequence[Tile], air: Response, shortwave: Array, longwave: Array, dt: Array | float) -> list[Fluxes]:
    """A factor on the skins' tendencies belongs on `dt`, where it cannot make them overshoot."""
    # Each tile's fluxes are linear in the cell's: for these alone, per W/m2 of heat, and per unit of evaporation.
    alone, by_heat, by_vapour = zip(
        *(_linear_fluxes(tile, air, shortwave, longwave, dt) for tile in tiles), strict=True
    )
    h0, hh, hv = (weighted(tiles, [part.heat for part in parts]) for parts in (alone, by_heat, by_vapour))
    v0, vh, vv = (weighted(tiles, [part.evaporation for part in parts]) for parts in (alone, by_heat, by_vapour))
    determinant = (1 - hh) * (1 - vv) - hv * vh
    heat, evaporation = (h0 * (1 - vv) + hv * v0) / determinant, (v0 * (1 - hh) + vh * h0) / determinant
    return [
        Fluxes._make(a + b * heat + c * evaporation for a, b, c in zip(*parts, strict=True))
        for parts in zip(alone, by_heat, by_vapour, strict=True)
    ]


def _linear_fluxes(
    tile: Tile, air: Response, shortwave: Array, longwave: Array, dt: Array | float
) -> tuple[Fluxes, Fluxes, Fluxes]:
    skin, sensible, moist = tile.skin, CP_DRY * tile.heat_conductance, tile.vapour_conductance
    square = skin.temperature * skin.temperature
    emission, slope = STEFAN_BOLTZMANN * square * square, saturation_slope_field(skin.temperature, tile.humidity)
    stiffness = skin.capacity / dt + skin.conduction + 4 * emission / skin.temperature
    stiffness = stiffness + sensible + skin.latent_heat * moist * slope

    def fluxes(gain: Array | float, warmer: Array | float, wetter: Array | float) -> Fluxes:
        warming = (gain - sensible * warmer - skin.latent_heat * moist * wetter) / stiffness
        return Fluxes(warming, sensible * (warmer + warming), moist * (wetter + slope * warming))

    gain = (1 - skin.albedo) * shortwave + longwave - emission - skin.conduction * (skin.temperature - skin.below)
    return (
        fluxes(gain, skin.temperature - air.temperature, tile.humidity - air.humidity),
        fluxes(0, -air.per_flux / CP_DRY, 0),
        fluxes(0, 0, -air.per_flux),
    )
