"""One step of all physics: radiation, mixing, convection, cloud and precipitation, then the ground."""

from collections.abc import Callable
from datetime import datetime, timedelta

import numpy as np

from ..constants import GRAVITY
from ..dynamics.geometry import Geometry
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array
from ..state import VAPOUR, Air, interior
from .clouds import CloudScheme
from .convection import ConvectionScheme
from .mixing import DRY_LAPSE_RATE, Contact, Mixer
from .options import Physics
from .precipitation import PrecipitationScheme
from .radiation import Radiator
from .sun import sunlight
from .surface import Ground, Tile
from .surface_layer import LowestAir

_GUST_PER_FRICTION_VELOCITY = 7.2


class PhysicsSuite:
    """`surface_factor` gives, for a step's number, what the surface tendencies are multiplied by."""

    def __init__(
        self,
        mesh: Mesh,
        options: Physics,
        time_step: float,
        start: datetime,
        place: tuple[Array, Array],
        ground: Ground,
        surface_factor: Callable[[int], Array | float],
    ) -> None:
        self._start, self._time_step, self._place = start, time_step, place
        self.ground, self._surface_factor = ground, surface_factor
        self.clouds = CloudScheme(mesh, options.clouds)
        self._fall = PrecipitationScheme(
            mesh, options.precipitation, self.clouds.spread, options.clouds.with_ice, time_step
        )
        self.radiator = Radiator(mesh, options.radiation, time_step)
        self._convection = ConvectionScheme(mesh, options.convection, time_step)
        self._mixer = Mixer(mesh, options.mixing, time_step)
        self._contact = Contact._make(mesh.flat(len(Contact._fields)))
        self._skin, self._cosine = mesh.flat(2)
        # Since the start, and since it was last reset.
        self.precipitation, self.highest_gust = np.zeros((2, *mesh.decomposition.tile_shape), np.float32)

    def __call__(self, air: Air, g: Geometry, step: int) -> None:
        radiator = self.radiator
        midway = self._start + timedelta(seconds=(step + 0.5) * self._time_step)
        interior(self._cosine)[...], beam = sunlight(midway, *self._place)
        lowest = lowest_air(air, g)
        tiles = self.ground.tiles(lowest, interior(radiator.shortwave))
        interior(self._skin)[...] = mean_over(tiles, lambda tile: tile.temperature)
        cover = self.clouds.cover(air, g.pressure)
        radiator.apply(air, g, *cover, self._skin, self._cosine, beam)
        np.maximum(self.highest_gust, gust(tiles, lowest), out=self.highest_gust)

        self._touch(tiles, lowest)
        temperature, humidity = map(interior, self._mixer.apply(air, g, cover.layers, self._contact))
        showers = interior(self._convection.apply(air, g))
        self.clouds.condense(air, g.pressure)
        fallen = showers + interior(self._fall.apply(air, g)).sum(axis=0)
        self.precipitation += fallen

        mixed = lowest._replace(temperature=temperature, humidity=humidity)
        light = interior(radiator.shortwave), interior(radiator.longwave)
        self.ground.advance(tiles[0], mixed, *light, fallen, self._surface_factor(step))

    def memory(self) -> dict[str, Array]:
        """What a checkpoint must hold, without halos."""
        held = {"sunlight": interior(self.radiator.shortwave), "precipitation": self.precipitation}
        return held | self.ground.soil._asdict()

    def begin_interval(self) -> None:
        """After each output."""
        self.highest_gust.fill(0)

    def _touch(self, tiles: tuple[Tile, Tile], air: LowestAir) -> None:
        """Land and sea as one surface that gives the sum of their fluxes."""
        contact = Contact._make(map(interior, self._contact))
        contact.momentum[...] = air.density * mean_over(tiles, lambda tile: tile.layer.momentum_velocity)
        contact.heat[...] = mean_over(tiles, lambda tile: tile.heat_conductance)
        contact.vapour[...] = mean_over(tiles, lambda tile: tile.vapour_conductance)
        contact.temperature[...] = (
            mean_over(tiles, lambda tile: tile.heat_conductance * tile.temperature) / contact.heat
        )
        contact.humidity[...] = mean_over(tiles, lambda tile: tile.vapour_conductance * tile.humidity) / contact.vapour


def lowest_air(air: Air, g: Geometry) -> LowestAir:
    u, v, temperature, humidity, depth, thickness = (
        interior(field[-1]) for field in (air.u, air.v, air.temperature, air.water[VAPOUR], g.depth, g.thickness)
    )
    at_ground = temperature + DRY_LAPSE_RATE * depth / 2
    density = thickness / (GRAVITY * depth)
    return LowestAir(depth / 2, np.hypot(u, v), at_ground, humidity.copy(), density, interior(g.surface_pressure))


def mean_over(tiles: tuple[Tile, Tile], value: Callable[[Tile], Array]) -> Array:
    land, sea = tiles
    return land.share * value(land) + sea.share * value(sea)


def gust(tiles: tuple[Tile, Tile], air: LowestAir) -> Array:
    def share(tile: Tile) -> Array:
        return tile.layer.wind_share(10) + _GUST_PER_FRICTION_VELOCITY * np.sqrt(tile.layer.drag)

    return air.speed * mean_over(tiles, share)
