"""Land of ISBA's type (Noilhan and Planton 1989): force-restore heat and water in the soil, under plants and snow.

The root zone includes the surface layer. The snow is that of Douville, Royer and Mahfouf (1995), at one density.
"""

from typing import NamedTuple

import numpy as np

from .....settings.physics import Options
from ...constants import FREEZING, LATENT_FUSION, LATENT_VAPORISATION
from ...kernels.compiler import Array
from ...thermodynamics import saturation_humidity_field
from .layer import LowestAir, SurfaceLayer
from .soil_type import LOAM, SoilType
from .tile import Fluxes, Skin, Tile
from .vegetation import Vegetation, canopy_resistance

_DAY = 86400.0
_SURFACE_LAYER = 100.0  # kg/m2 of water that would fill it
_STRONGEST_FORCE = 12.0  # or one long step would empty the top of a dry sand
_PLANTS, _SNOW = 2.5e-5, 2.5e-5  # K m2/J over a daily cycle
# Leaves store little heat but pass it on, so a canopy lags the sun by less than force-restore alone would have it.
_THROUGH_PLANTS = 4.0  # W/m2/K
_FRESH_SNOW, _OLD_SNOW = 0.85, 0.5  # albedo
_HALF_COVERED = 10.0  # kg/m2 of snow
_MELT_CONDUCTANCE = 2.5  # W/K per kg of snow: patches cool the land a little, and a deep cover holds it at freezing
_ON_A_LEAF = 0.2  # kg/m2
_UNDER_SHOWERS = 0.1  # the share of a cell's leaves that the convection scheme's rain can wet


class Soil(NamedTuple):
    skin_temperature: Array
    deep_temperature: Array
    surface_water: Array  # by volume, like the next
    root_water: Array
    canopy_water: Array  # kg/m2, like the next
    snow: Array
    snow_albedo: Array

    @classmethod
    def starting(
        cls, skin: Array, deep: Array, surface_wetness: Array, wetness: Array, snow: Array, kind: SoilType = LOAM
    ) -> "Soil":
        water = (kind.wilting + share * (kind.capacity - kind.wilting) for share in (surface_wetness, wetness))
        albedo = np.interp(skin, (FREEZING - 5, FREEZING), (0.8, 0.6))
        soil = cls._make(np.array(field, np.float32) for field in (skin, deep, *water, 0 * snow, snow, albedo))
        soil.bound(kind)
        return soil

    def bound(self, kind: SoilType) -> None:
        for field, lowest, highest in (
            (self.surface_water, 0.01, kind.saturated),
            (self.root_water, 0.01, kind.saturated),
            (self.canopy_water, 0, None),
            (self.snow, 0, None),
            (self.snow_albedo, _OLD_SNOW, _FRESH_SNOW),
        ):
            np.clip(field, lowest, highest, out=field)


class Sources(NamedTuple):
    """Shares of the evaporation. The rest is transpired."""

    snow: Array
    canopy: Array
    bare: Array


class Land:
    def __init__(
        self, share: Array, vegetation: Vegetation, kind: SoilType, soil: Soil, options: Options, time_step: float
    ) -> None:
        self._share, self._plants, self.soil, self._time_step = share, vegetation, soil, time_step
        self._kind, self._least_resistance = kind, options.stomatal_resistance
        self._roughness = 0.01 + (options.roughness_m - 0.01) * vegetation.standing
        if vegetation.roughness is not None:
            self._roughness = np.where(np.isnan(vegetation.roughness), self._roughness, vegetation.roughness)
        self._snowless_albedo = 0.29 - 0.12 * vegetation.standing
        self._most_on_leaves = np.maximum(_ON_A_LEAF * vegetation.cover * vegetation.leaf_area, 1e-3)

    def tile(self, air: LowestAir, sunlight: Array) -> tuple[Tile, Sources]:
        soil, kind, plants, snowy = self.soil, self._kind, self._plants, self._snow_cover()
        saturated = saturation_humidity_field(soil.skin_temperature, air.surface_pressure, with_ice=True)
        roughness = np.minimum(self._roughness, air.height / 5)
        layer = SurfaceLayer(air, soil.skin_temperature, air.humidity, roughness, roughness / 10)

        # Each source's evaporation, as a share of what a wet surface would give. Dew meets no resistance.
        deficit = saturated - air.humidity
        wet_leaves = np.where(deficit > 0, np.cbrt(np.minimum(soil.canopy_water / self._most_on_leaves, 1)) ** 2, 1)
        pores = 0.5 - 0.5 * np.cos(np.pi * np.minimum(soil.surface_water / kind.capacity, 1))
        wet_soil = np.where(deficit > 0, np.maximum(pores * saturated - air.humidity, 0) / np.maximum(deficit, 1e-9), 1)
        resistance = canopy_resistance(
            self._least_resistance, plants.leaf_area, sunlight, kind.wetness(soil.root_water), air.temperature, deficit
        )
        green, bare = (1 - snowy) * plants.cover, (1 - snowy) * (1 - plants.cover)
        parts = snowy, green * wet_leaves, bare * wet_soil
        wet = np.maximum(sum(parts) + green * (1 - wet_leaves) / (1 + resistance * layer.heat_velocity), 1e-6)
        sources = Sources._make(part / wet for part in parts)

        soil_capacity = (soil.root_water / kind.saturated) ** (kind.retention / 4.605) / kind.warming
        capacity = snowy / _SNOW + green / _PLANTS + bare * soil_capacity
        albedo = self._snowless_albedo + snowy * (soil.snow_albedo - self._snowless_albedo)
        latent_heat = LATENT_VAPORISATION + sources.snow * LATENT_FUSION
        conduction = 2 * np.pi / _DAY * capacity + green * _THROUGH_PLANTS
        skin = Skin(soil.skin_temperature, albedo, capacity, conduction, soil.deep_temperature, latent_heat)
        heat = air.density * layer.heat_velocity
        return Tile(self._share, layer, skin, saturated, heat, wet * heat), sources

    def advance(
        self, tile: Tile, sources: Sources, fluxes: Fluxes, rain: Array, snowfall: Array, showers: Array | float
    ) -> Array:
        """Water is in kg/m2. Returns what ran off or drained away."""
        soil, kind, dt, evaporated = self.soil, self._kind, self._time_step, self._time_step * fluxes.evaporation
        skin, deep, surface, root, canopy, snow, _ = soil
        skin += fluxes.warming
        deep += dt / _DAY * (skin - deep)
        snow += snowfall - sources.snow * evaporated
        melted = self._melt(tile.skin.capacity, snowfall)

        # Leaves that have given more than they held take the rest from the roots.
        offered = canopy + self._plants.cover * (rain - showers) - sources.canopy * evaporated
        offered += np.clip(_UNDER_SHOWERS * self._most_on_leaves - offered, 0, self._plants.cover * showers)
        caught = np.clip(offered, 0, self._most_on_leaves) - canopy
        canopy += caught
        reaching = rain + melted - caught - sources.canopy * evaporated

        force = kind.force * (kind.saturated / np.maximum(surface, kind.wilting)) ** (kind.retention / 2 + 1)
        restore = kind.restore * dt / _DAY * root / (kind.saturated - root + 0.01)
        surface += (
            np.minimum(force, _STRONGEST_FORCE) / _SURFACE_LAYER * (np.maximum(reaching, 0) - sources.bare * evaporated)
        )
        np.clip(surface, 0.01, kind.saturated, out=surface)
        surface += restore / (1 + restore) * (root - surface)

        root += (reaching - (1 - sources.snow - sources.canopy) * evaporated) / kind.root_zone
        lost = np.maximum(root - kind.saturated, kind.drainage * dt / _DAY * np.maximum(root - kind.capacity, 0))
        root -= lost
        return kind.root_zone * lost

    def _snow_cover(self) -> Array:
        return self.soil.snow / (self.soil.snow + _HALF_COVERED) * (1 - 0.3 * self._plants.standing)

    def _melt(self, capacity: Array | float, snowfall: Array) -> Array:
        """Heat above freezing melts the snow. Melting ages it fast, and snowfall freshens it."""
        skin, snow, albedo, dt = self.soil.skin_temperature, self.soil.snow, self.soil.snow_albedo, self._time_step
        taken = _MELT_CONDUCTANCE * snow * dt  # J/m2/K
        melted = np.minimum(
            np.maximum(skin - FREEZING, 0) / (LATENT_FUSION * (1 / capacity + 1 / (taken + 1e-9))), snow
        )
        snow -= melted
        skin -= LATENT_FUSION * melted / capacity
        albedo -= dt / _DAY * np.where(melted > 0, 0.24 * (albedo - _OLD_SNOW), 0.008)
        albedo += np.minimum(snowfall / np.clip(snow, 1e-3, _HALF_COVERED), 1) * (_FRESH_SNOW - albedo)
        return melted
