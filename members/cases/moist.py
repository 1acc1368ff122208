"""Physics for the moist cases, from the forecast's own schemes."""

from datetime import datetime

import numpy as np

from ..dynamics.geometry import Geometry
from ..model import Model
from ..physics.clouds import CloudScheme
from ..physics.options import Clouds, Physics, Precipitation
from ..physics.precipitation import PrecipitationScheme
from ..physics.suite import PhysicsSuite
from ..physics.surface import Ground, Landscape, Soil
from ..state import Air, interior

_NOON_IN_MAY = datetime(2025, 5, 15, 12)


class CloudsAndRain:
    def __init__(self, model: Model, clouds: Clouds, precipitation: Precipitation) -> None:
        mesh, dt = model.mesh, model.stepper.scheme.time_step
        self._clouds = CloudScheme(mesh, clouds)
        self._fall = PrecipitationScheme(mesh, precipitation, self._clouds.spread, clouds.with_ice, dt)
        self.fallen = np.zeros(mesh.decomposition.tile_shape)  # kg/m2

    def __call__(self, air: Air, g: Geometry, step: int) -> None:
        self._clouds.condense(air, g.pressure)
        self.fallen += interior(self._fall.apply(air, g)).sum(axis=0)


def all_physics(model: Model) -> PhysicsSuite:
    """Over cropland at 45 N, from noon in May."""
    air, dt = interior(model.state.temperature[-1]), model.stepper.scheme.time_step
    ones = np.ones_like(air)
    ground = Ground(
        Landscape(ones, 0 * ones, air.copy()), Soil(air.copy(), air.copy(), ones / 2), Physics().surface, dt
    )
    return PhysicsSuite(model.mesh, Physics(), dt, _NOON_IN_MAY, (45 * ones, 0 * ones), ground, lambda _: 1.0)
