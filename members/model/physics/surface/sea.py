"""Open sea, whose temperature is fixed and whose roughness grows with the wind, and sea ice of a fixed extent."""

import numpy as np

from ...constants import FREEZING, GRAVITY, LATENT_FUSION, LATENT_VAPORISATION, SEA_FREEZING, VON_KARMAN
from ...kernels.compiler import Array
from ...thermodynamics import saturation_humidity_field
from .layer import LowestAir, SurfaceLayer
from .tile import Skin, Tile

_CHARNOCK, _VISCOSITY = 0.016, 1.5e-5
_ROUGHEST = 3e-3  # m; in hurricanes, drag grows no further
_ICE_CAPACITY, _ICE_CONDUCTION = 1e5, 1.2  # of 1.5 m of ice under a little snow


def open_sea(share: Array, temperature: Array, air: LowestAir) -> Tile:
    saturated = 0.98 * saturation_humidity_field(temperature, air.surface_pressure)  # for the salt
    roughness = np.full_like(temperature, 2e-4)
    for _ in range(3):
        friction = VON_KARMAN * np.maximum(air.speed, 1) / np.log1p(air.height / roughness)
        roughness = np.minimum(_CHARNOCK / GRAVITY * friction**2 + 0.11 * _VISCOSITY / friction, _ROUGHEST)
    # Heat must cross the viscous layer, which the waves' form drag does not (Fairall and others 2003).
    heat_roughness = np.minimum(5.5e-5 * (roughness * friction / _VISCOSITY) ** -0.6, 1.1e-4)
    layer = SurfaceLayer(air, temperature, saturated, roughness, heat_roughness)
    heat = air.density * layer.heat_velocity
    return Tile(share, layer, Skin(temperature, 0.07, 1e20, 0, 0, LATENT_VAPORISATION), saturated, heat, heat)


def sea_ice(share: Array, temperature: Array, air: LowestAir) -> Tile:
    saturated = saturation_humidity_field(temperature, air.surface_pressure, with_ice=True)
    roughness = np.full_like(temperature, 1e-3)
    layer = SurfaceLayer(air, temperature, saturated, roughness, roughness / 2)
    albedo = 0.55 + 0.2 * np.clip((FREEZING - temperature) / 5, 0, 1)  # melting ice is darker
    skin = Skin(temperature, albedo, _ICE_CAPACITY, _ICE_CONDUCTION, SEA_FREEZING, LATENT_VAPORISATION + LATENT_FUSION)
    heat = air.density * layer.heat_velocity
    return Tile(share, layer, skin, saturated, heat, heat)
