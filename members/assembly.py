"""Puts together one member's model from the settings and the prepared input."""

from datetime import datetime
from typing import Any

import numpy as np

from ..settings.schema import Settings
from ..storage.input_store import InputStore, Start
from ..storage.site import Site
from .boundaries import Boundaries
from .decomposition import Decomposition
from .dynamics.mesh import Mesh, Plane
from .dynamics.relaxation import Relaxation, Sponge
from .dynamics.scheme import Scheme
from .dynamics.smoothing import FORECAST_STRENGTH, Profile, Smoothing
from .layout import choose_layout, longest_trajectory
from .levels import Levels
from .model import Model
from .perturbations.pattern import random_stream
from .perturbations.surface import SurfaceFactor
from .physics.clusters import CLUSTERS, cluster_of
from .physics.suite import PhysicsSuite
from .physics.surface import Ground, Landscape, Soil
from .rotation import coriolis_parameter

_SPONGE_SHARE = 0.25  # of the model's height
_SPONGE_SPEED = 24.0  # m/s; a wave is damped in the time that this wind takes to cross a cell


def assemble(
    settings: Settings, cycle: datetime, member: int, store: InputStore, site: Site, ensemble_driver: bool, world: Any
) -> tuple[Model, PhysicsSuite]:
    levels, spacing, dt = (Levels(*store.level_coefficients()), 1000 * settings.domain.spacing_km, settings.time_step)
    shape = settings.domain.ny, settings.domain.nx
    longest = longest_trajectory(dt, spacing, site.map_factor.max())
    layout = choose_layout((levels.count, *shape), world.size if world else 1, longest)
    plane = Plane(spacing, site.height, site.map_factor, coriolis_parameter(site.latitude))
    mesh = Mesh(plane, levels, Decomposition(shape, world=world, layout=layout))

    boundaries = Boundaries(mesh, store, settings.ensemble, cycle, member, ensemble_driver)
    start = boundaries.driver("initial").start(mesh.decomposition.tile)
    physics = _physics(settings, cycle, member, mesh, site, start)
    model = Model(
        mesh,
        Scheme.from_settings(settings.dynamics, dt),
        boundaries.initial_state(),
        Smoothing(mesh, FORECAST_STRENGTH, Profile(start.mean_pressure, start.mean_temperature)),
        Relaxation(mesh, dt, boundaries, forecast_sponge(levels, spacing)),
        physics,
    )
    return model, physics


def forecast_sponge(levels: Levels, spacing: float) -> Sponge:
    half = levels.standard_half_height()
    share = (half[1:] + half[:-1]) / (2 * half[0])
    return Sponge(np.clip(1 - (1 - share) / _SPONGE_SHARE, 0, 1), spacing / _SPONGE_SPEED)


def _physics(settings: Settings, cycle: datetime, member: int, mesh: Mesh, site: Site, start: Start) -> PhysicsSuite:
    ensemble, dt = settings.ensemble, settings.time_step
    options = CLUSTERS[cluster_of(member, ensemble)]
    latitude, longitude, land, deviation = (
        field[mesh.decomposition.tile].astype(np.float32)
        for field in (site.latitude, site.longitude, site.land_fraction, site.height_deviation)
    )
    skin, deep, wetness, sea = (field.astype(np.float32) for field in start[:4])
    soil = Soil(skin, deep, wetness)
    ground = Ground(Landscape(land, deviation, sea), soil, options.surface, dt)
    stochastic = member and "surface" in ensemble.perturb
    factor = SurfaceFactor(mesh, dt, random_stream(ensemble.seed, cycle, member, "surface")) if stochastic else None
    return PhysicsSuite(mesh, options, dt, cycle, (latitude, longitude), ground, factor or (lambda _: 1.0))
