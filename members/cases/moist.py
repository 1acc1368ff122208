"""Physics for the moist cases, from the forecast's own schemes."""

from datetime import datetime

import numpy as np

from ...settings.physics import Options
from ..model.dynamics.geometry import Geometry
from ..model.integration import Model
from ..model.physics.clouds import CloudScheme
from ..model.physics.precipitation import PrecipitationScheme
from ..model.physics.suite import PhysicsSuite
from ..model.physics.surface.ground import Ground, Landscape
from ..model.physics.surface.land import Soil
from ..model.physics.surface.vegetation import Vegetation
from ..model.state import Air, interior

_NOON_IN_MAY = datetime(2025, 5, 15, 12)


class CloudsAndRain:
    def __init__(self, model: Model, options: Options) -> None:
        mesh, dt = model.mesh, model.stepper.scheme.time_step
        self._clouds, self._fall = CloudScheme(mesh, options, dt), PrecipitationScheme(mesh, options, dt)
        self._no_cumulus, self.foresee = mesh.full(), self._clouds.foresee
        self.fallen = np.zeros(mesh.decomposition.tile_shape)  # kg/m2

    def __call__(self, air: Air, g: Geometry, step: int) -> None:
        self._clouds.condense(air, g.pressure, self._no_cumulus)
        self.fallen += self._fall.apply(air, g, self._clouds.spread).sum(axis=0)


def cropland(model: Model) -> Landscape:
    """At 45 N."""
    air = interior(model.state.temperature[-1])
    ones = np.ones_like(air)
    return Landscape(45 * ones, 0 * ones, ones, 0 * ones, Vegetation(0.8 * ones, 3 * ones, ones), air.copy(), 0 * ones)


def all_physics(model: Model, options: Options | None = None, landscape: Landscape | None = None) -> PhysicsSuite:
    """From noon in May, on moist soil."""
    air, dt, options = interior(model.state.temperature[-1]), model.stepper.scheme.time_step, options or Options()
    wetness = np.full_like(air, 0.5)
    ground = Ground(landscape or cropland(model), Soil.starting(air, air, wetness, wetness, 0 * air), options, dt)
    return PhysicsSuite(model.mesh, options, dt, _NOON_IN_MAY, ground)
