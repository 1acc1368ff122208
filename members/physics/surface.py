"""Force-restore land with a bucket of soil water, beside sea at a fixed temperature."""

from typing import NamedTuple

import numpy as np

from ..constants import CP_DRY, GRAVITY, LATENT_VAPORISATION, STEFAN_BOLTZMANN
from ..kernels.compiler import Array
from ..thermodynamics import saturation_humidity_field
from .options import Surface
from .surface_layer import LowestAir, SurfaceLayer

_DAY = 86400.0
_WARMING_PER_JOULE = 1.2e-5  # K m2/J, of vegetated ground over a daily cycle
_ALBEDO, _EMISSIVITY = 0.19, 0.98
_BUCKET = 150.0  # kg/m2 between wilting and field capacity
_FORM_DRAG = 0.004  # metres of roughness per metre of unresolved terrain


class Landscape(NamedTuple):
    land_fraction: Array
    height_deviation: Array
    sea_temperature: Array


class Soil(NamedTuple):
    skin_temperature: Array
    deep_temperature: Array
    wetness: Array  # 0 at wilting, 1 at field capacity


class Tile(NamedTuple):
    """Land or sea within a cell. Conductances are in kg/m2/s."""

    share: Array
    layer: SurfaceLayer
    temperature: Array
    humidity: Array  # at saturation
    heat_conductance: Array
    vapour_conductance: Array


class Ground:
    """All arrays are without halos."""

    def __init__(self, landscape: Landscape, soil: Soil, options: Surface, time_step: float) -> None:
        self._landscape, self.soil, self._options, self._time_step = landscape, soil, options, time_step

    def tiles(self, air: LowestAir, sunlight: Array) -> tuple[Tile, Tile]:
        return self._land(air, sunlight), self._sea(air)

    def _land(self, air: LowestAir, sunlight: Array) -> Tile:
        soil, options = self.soil, self._options
        saturated = saturation_humidity_field(soil.skin_temperature, air.surface_pressure)
        roughness = np.minimum(options.roughness + _FORM_DRAG * self._landscape.height_deviation, air.height / 8)
        heat_roughness = np.full_like(roughness, options.roughness / 10)
        layer = SurfaceLayer(air, soil.skin_temperature, air.humidity, roughness, heat_roughness)
        # Leaves close in the dark and on dry soil, but dew meets no resistance.
        opening = np.maximum(soil.wetness * (0.1 + 0.9 * sunlight / (sunlight + 150)), 1e-3)
        resistance = np.where(saturated > air.humidity, options.stomatal_resistance / opening, 0)
        heat = air.density * layer.heat_velocity
        vapour = heat / (1 + resistance * layer.heat_velocity)
        return Tile(self._landscape.land_fraction, layer, soil.skin_temperature, saturated, heat, vapour)

    def _sea(self, air: LowestAir) -> Tile:
        temperature = self._landscape.sea_temperature
        saturated = 0.98 * saturation_humidity_field(temperature, air.surface_pressure, with_ice=True)  # salt
        roughness = np.full_like(temperature, 2e-4)
        for _ in range(2):  # Charnock's relation, up to the roughness that hurricanes reach
            friction_velocity = 0.4 * air.speed / np.log1p(air.height / roughness)
            roughness = np.clip(0.016 / GRAVITY * friction_velocity**2, 5e-5, 3e-3)
        layer = SurfaceLayer(air, temperature, saturated, roughness, np.full_like(roughness, 5e-5))
        heat = air.density * layer.heat_velocity
        return Tile(1 - self._landscape.land_fraction, layer, temperature, saturated, heat, heat)

    def advance(
        self, land: Tile, air: LowestAir, shortwave: Array, longwave: Array, rain: Array, factor: Array | float
    ) -> None:
        """`air` is what drove the fluxes. `factor` scales the changes, for stochastic physics."""
        dt, (skin, deep, wetness) = self._time_step, self.soil
        evaporation = land.vapour_conductance * (land.humidity - air.humidity)
        emission = STEFAN_BOLTZMANN * skin**4
        gain = (1 - _ALBEDO) * shortwave + _EMISSIVITY * (longwave - emission)
        gain -= CP_DRY * land.heat_conductance * (skin - air.temperature) + LATENT_VAPORISATION * evaporation
        # The losses grow with the skin's temperature; allowing for that keeps long steps stable.
        stiffness = 4 * emission / skin + CP_DRY * land.heat_conductance
        stiffness += LATENT_VAPORISATION * land.vapour_conductance * 0.07 * land.humidity
        restoring = 2 * np.pi / _DAY
        warming = _WARMING_PER_JOULE * gain - restoring * (skin - deep)
        deep += factor * dt / _DAY * (skin - deep)
        skin += factor * dt * warming / (1 + dt * (_WARMING_PER_JOULE * stiffness + restoring))
        np.clip(wetness + factor * (rain - dt * evaporation) / _BUCKET, 0, 1, out=wetness)
