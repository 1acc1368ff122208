"""Land, open sea and sea ice as one surface. All arrays are without halos."""

from typing import NamedTuple

import numpy as np

from .....settings.physics import Options
from .....settings.scheme_options import Option
from ...constants import FREEZING, GRAVITY, VIRTUAL
from ...kernels.compiler import Array
from ..scheme import Scheme, Setup, Step
from .land import Land, Soil, Sources
from .layer import LowestAir
from .sea import open_sea, sea_ice
from .soil_type import LOAM, SoilType
from .tile import Fluxes, Tile, mean_over
from .vegetation import Vegetation

OPTIONS = [
    Option("roughness_m", 0.25, "Of fully vegetated land", "m", ge=0.01, le=1.5),
    Option("stomatal_resistance", 150, "The least that a leaf has", "s/m", ge=20, le=500),
]


class Surface(Scheme):
    """Takes up the step's fluxes and precipitation."""

    def __init__(self, setup: Setup) -> None:
        self._ground = setup.ground

    def act(self, step: Step) -> None:
        self._ground.advance(step.contact, step.fluxes, step.fallen(), step.surface_factor, step.showers[0])

    def memory(self) -> dict[str, Array]:
        return self._ground.memory()


class Landscape(NamedTuple):
    latitude: Array
    longitude: Array
    land_fraction: Array
    relief: Array  # of orography/relief.py, like the exposure
    vegetation: Vegetation
    sea_temperature: Array
    sea_ice: Array  # its share of the sea
    soil_type: SoilType = LOAM
    exposure: Array | float = 0.0


class Contact(NamedTuple):
    """The surface and the lowest air at one time. The land is the first tile."""

    air: LowestAir
    tiles: list[Tile]
    sources: Sources

    def friction(self) -> Array:
        """The stress over the lowest level's wind, in kg/m2/s."""
        return self.air.density * mean_over(self.tiles, lambda tile: tile.layer.momentum_velocity)

    def friction_velocity(self) -> Array:
        return np.sqrt(self.friction() / self.air.density * np.maximum(self.air.speed, 0.1))

    def buoyancy_flux(self) -> Array:
        air = self.air

        def flux(tile: Tile) -> Array:
            heat = tile.heat_conductance * (tile.skin.temperature / air.temperature - 1)
            return heat + VIRTUAL * tile.vapour_conductance * (tile.humidity - air.humidity)

        return GRAVITY * mean_over(self.tiles, flux) / air.density

    def radiative_temperature(self) -> Array:
        return np.sqrt(np.sqrt(mean_over(self.tiles, lambda tile: np.square(np.square(tile.skin.temperature)))))


class Ground:
    def __init__(self, landscape: Landscape, soil: Soil, options: Options, time_step: float) -> None:
        self.landscape, self.soil = landscape, soil
        self._land = Land(landscape.land_fraction, landscape.vegetation, landscape.soil_type, soil, options, time_step)
        self._icy = (1 - landscape.land_fraction) * landscape.sea_ice
        self._open = 1 - landscape.land_fraction - self._icy
        self._ice_temperature = np.where(self._icy > 0, np.minimum(soil.skin_temperature, FREEZING), FREEZING)

    def memory(self) -> dict[str, Array]:
        return self.soil._asdict() | {"ice_temperature": self._ice_temperature}

    def touch(self, air: LowestAir, sunlight: Array) -> Contact:
        land, sources = self._land.tile(air, sunlight)
        tiles = [land, open_sea(self._open, self.landscape.sea_temperature, air)]
        if self._icy.any():
            tiles.append(sea_ice(self._icy, self._ice_temperature, air))
        return Contact(air, tiles, sources)

    def advance(
        self,
        contact: Contact,
        fluxes: list[Fluxes],
        fallen: Array,
        factor: Array | None = None,
        showers: Array | float = 0.0,
    ) -> Array:
        """`fallen` is rain and snow, `showers` the convective part of that rain, and the result the run-off, in kg/m2.

        `factor` scales the soil's changes. Those of the skins, and so the melting of snow, hold it already.
        """
        scaled = self.soil.deep_temperature, self.soil.surface_water, self.soil.root_water, self.soil.canopy_water
        before = [] if factor is None else [(field, field.copy()) for field in scaled]
        runoff = self._land.advance(contact.tiles[0], contact.sources, fluxes[0], fallen[0], fallen[1], showers)
        for on_ice in fluxes[2:]:
            self._ice_temperature += np.where(self._icy > 0, on_ice.warming, 0)
        for field, old in before:
            field[...] = old + factor * (field - old)
        self.soil.bound(self.landscape.soil_type)
        np.minimum(self._ice_temperature, FREEZING, out=self._ice_temperature)  # the rest melts ice
        return runoff
