"""The `weather` speed case: an hour of deep cloud under a jet, on A-LAEF's spacing, levels and step."""

from typing import Any

import numpy as np

from ...settings.schema import Dynamics
from ..model.integration import Model
from ..model.levels import Doubles, Levels
from ..model.rotation import coriolis_parameter
from ..model.state import interior
from .atmospheres import Atmosphere
from .experiment import Experiment, centred, heights
from .moist import all_physics

_SPACING = 4800.0


def weather_model(dynamics: Dynamics, points: int = 96, world: Any = None, levels: int = 60) -> Model:
    def humidity(z: Doubles) -> Doubles:
        return np.select([z < 2500, z < 8000, z < 9000], [0.75, 1.0, 0.75], 0.05)

    model = Experiment(
        Atmosphere(lambda z: 290 - 0.0065 * np.minimum(z, 11000), humidity),
        Levels.stretched(levels, 5500).standard_half_height()[::-1],
        _SPACING,
        np.zeros((points, points)),
        time_step=180,
        u=lambda z: 5 + 35 * np.exp(-(((z - 10500) / 5000) ** 2)),
        rim=0,
        coriolis=coriolis_parameter(45),
    ).start(dynamics, world=world)
    tile, z = model.mesh.decomposition.tile, heights(model)
    distance = np.hypot(centred(points, _SPACING)[:, None], centred(points, _SPACING))[tile]
    bubble = np.cos(np.pi / 2 * np.minimum(np.hypot(distance / 30e3, (z - 1400) / 1400), 1)) ** 2
    for k, level in enumerate(interior(model.state.temperature)):
        level += bubble[k] + np.random.default_rng(k).uniform(-0.25, 0.25, (points, points))[tile]
    model.forcing = all_physics(model)
    model.diagnose()
    return model
