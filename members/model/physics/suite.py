"""One step of all physics, each scheme acting on what the last one left."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ....settings.physics import Options
from ..constants import FREEZING
from ..dynamics.geometry import Geometry
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array
from ..state import Air, interior
from .clouds import CloudScheme
from .column import empty_columns
from .convection.deep import DeepConvection
from .convection.shallow import ShallowConvection
from .convection.transport import Plumes
from .gusts import Gusts
from .orography.wave_drag import WaveDrag
from .precipitation import PrecipitationScheme
from .radiation import Radiator
from .surface.ground import Contact, Ground
from .surface.layer import lowest_air
from .surface.screen import temperature_and_dew_point
from .surface.tile import Fluxes, balance, mean_over, weighted
from .turbulence.boundary_layer import BoundaryLayer, BoundaryLayerFinder
from .turbulence.mixing import Mixer


class Totals(NamedTuple):
    """Since the start, without halos."""

    precipitation: Array  # kg/m2, of which the next four are parts
    showers: Array
    snowfall: Array  # with the graupel
    graupel: Array
    freezing_rain: Array
    sunlight: Array  # J/m2, down at the ground


class Extremes(NamedTuple):
    """Over the steps since the last output. A checkpoint follows an output, and so needs none."""

    gust: Array
    warmest: Array  # at 2 m
    coldest: Array
    showers: Array  # mm/h


class Falling(NamedTuple):
    """In the last step, in mm/h."""

    precipitation: Array
    showers: Array
    snowfall: Array
    graupel: Array
    freezing_rain: Array


class PhysicsSuite:
    """`surface_factor` gives, for a step's number, what the surface's tendencies are multiplied by."""

    def __init__(
        self,
        mesh: Mesh,
        options: Options,
        time_step: float,
        start: datetime,
        ground: Ground,
        surface_factor: Callable[[int], Array] | None = None,
    ) -> None:
        self._time_step, self.ground, self.surface_factor = time_step, ground, surface_factor
        self.columns, landscape = empty_columns(mesh), ground.landscape
        self.radiator = Radiator(mesh, options, time_step, start, (landscape.latitude, landscape.longitude))
        self._find_boundary_layer = BoundaryLayerFinder(mesh, options.nonlocal_mixing)
        self._mixer = Mixer(mesh, options, time_step, self.columns, landscape.relief)
        self._waves = WaveDrag(mesh, options.wave_drag, time_step, self.columns.height, landscape.relief)
        self.gusts = Gusts(mesh, self.columns.height, landscape)
        plumes = Plumes(mesh, options, time_step, self.columns)
        self._deep = DeepConvection(mesh, options, time_step, plumes, self.columns)
        self._shallow = ShallowConvection(mesh, options, plumes)
        self.clouds, self._fall = CloudScheme(mesh, options, time_step), PrecipitationScheme(mesh, options, time_step)
        self.foresee = self.clouds.foresee
        self._cumulus, (self._skin, self._albedo) = self.columns.cumulus, mesh.flat(2)
        tile = mesh.decomposition.tile_shape
        self.totals = Totals._make(np.zeros((len(Totals._fields), *tile), np.float32))
        self.extremes = Extremes._make(np.zeros((len(Extremes._fields), *tile), np.float32))
        self.falling = Falling._make(np.zeros((len(Falling._fields), *tile), np.float32))
        self.begin_interval()

    def __call__(self, air: Air, g: Geometry, step: int) -> None:
        contact, layer = self.near_the_ground(air, g)
        t2m = temperature_and_dew_point(contact)[0]
        gust = self.gusts(air, g, contact, layer)
        cover = self.clouds.cover(air, g.pressure).layers
        if self.radiator.is_due(step):
            self._compute_radiation(air, g, cover, contact, step)
        self.radiator.apply(air, g, step)
        factor = self.surface_factor(step) if self.surface_factor else None
        fluxes = self._mix(air, g, cover, contact, layer, factor)
        self._waves.apply(air, g)
        showers = self._convect(air, g, layer)
        self.clouds.condense(air, g.pressure, self._cumulus)
        rain, snow, graupel = self._fall.apply(air, g, self.clouds.spread)
        fallen = showers + np.array([rain, snow + graupel])
        self.ground.advance(contact, fluxes, fallen, factor, showers[0])
        self._add_to_totals(fallen, showers, graupel, t2m)
        self._note_extremes(gust.with_outflow(self._deep.downdraught.gust), t2m)

    def near_the_ground(self, air: Air, g: Geometry) -> tuple[Contact, BoundaryLayer]:
        self.columns.measure(g)
        contact = self.ground.touch(lowest_air(air, g), interior(self.radiator.shortwave))
        scales = contact.friction_velocity(), contact.buoyancy_flux()
        return contact, self._find_boundary_layer(air, self.columns.height, *scales)

    def first_light(self, air: Air, g: Geometry) -> None:
        """The sunlight before any step, without which the plants would not transpire."""
        cover = self.clouds.cover(air, g.pressure).layers
        self._compute_radiation(air, g, cover, self.near_the_ground(air, g)[0], 0)
        self.radiator.follow_sun(0)

    def memory(self) -> dict[str, Array]:
        """What a checkpoint must hold, without halos."""
        own = {"humidity_spread": interior(self.clouds.spread)}
        return own | self.totals._asdict() | self.ground.memory() | self.radiator.memory()

    def begin_interval(self) -> None:
        """After each output."""
        for extreme, start in zip(self.extremes, (0, -np.inf, np.inf, 0), strict=True):
            extreme.fill(start)

    def _note_extremes(self, gusts: Array, t2m: Array) -> None:
        for further, extreme, now in zip(
            (np.maximum, np.maximum, np.minimum, np.maximum),
            self.extremes,
            (gusts, t2m, t2m, self.falling.showers),
            strict=True,
        ):
            further(extreme, now, out=extreme)

    def _add_to_totals(self, fallen: Array, showers: Array, graupel: Array, t2m: Array) -> None:
        # The plumes never freeze their rain, so what of it reaches cold air stands for pellets, and makes no glaze.
        freezing = (fallen[0] - showers[0]) * (t2m < FREEZING)
        sunlight = self._time_step * interior(self.radiator.shortwave)
        parts = Totals(fallen.sum(axis=0), showers.sum(axis=0), fallen[1], graupel, freezing, sunlight)
        self.falling = Falling._make(3600 / self._time_step * amount for amount in parts[:-1])
        for total, part in zip(self.totals, parts, strict=True):
            total += part

    def _compute_radiation(self, air: Air, g: Geometry, cover: Array, contact: Contact, step: int) -> None:
        interior(self._skin)[...] = contact.radiative_temperature()
        interior(self._albedo)[...] = mean_over(contact.tiles, lambda tile: tile.skin.albedo)
        self.radiator.compute(air, g, cover, self._skin, self._albedo, step)

    def _mix(
        self, air: Air, g: Geometry, cover: Array, contact: Contact, layer: BoundaryLayer, factor: Array | None
    ) -> list[Fluxes]:
        response = self._mixer.mix(air, g, cover, layer, contact.friction())
        tiles, light = contact.tiles, (interior(self.radiator.shortwave), interior(self.radiator.longwave))
        fluxes = balance(tiles, response, *light, self._time_step * (1 if factor is None else factor))
        _, heat, evaporation = zip(*fluxes, strict=True)
        self._mixer.take_up(air, weighted(tiles, heat), weighted(tiles, evaporation))
        return fluxes

    def _convect(self, air: Air, g: Geometry, layer: BoundaryLayer) -> Array:
        self._cumulus.fill(0)
        by_land = interior(layer.buoyancy_flux) * self.ground.landscape.land_fraction
        fallen, deep_share = self._deep.apply(air, g, by_land, self._cumulus)
        thermals = interior(layer.convective_velocity)
        return fallen + self._shallow.apply(air, g, thermals, 1 - deep_share, self._cumulus)
