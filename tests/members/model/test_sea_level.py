"""On synthetic atmospheres at rest, whose pressure at sea level is 1000 hPa everywhere."""

import numpy as np
import pytest

from tatra.members.cases.atmospheres import Atmosphere
from tatra.members.cases.experiment import Experiment, heights, stretched_heights
from tatra.members.model.diagnostics.pressure_levels import Columns
from tatra.members.model.diagnostics.sea_level import sea_level_pressure
from tatra.members.model.dynamics.relaxation import davies_weight
from tatra.members.model.levels import LAPSE_EXPONENT
from tatra.settings.rim import RIM_POINTS
from tatra.settings.schema import Dynamics

SPACING = 2500
Y, X = SPACING * np.indices((24, 96))
RANGE = np.clip(1.3 - ((X - 150e3) / 60e3) ** 2, 0, 1) * (1700 + 900 * np.sin(X / 4e3) * np.cos(Y / 5e3))


def standard(z):
    return np.maximum(288 - 0.0065 * z, 216)


def cold_pool(z):
    return standard(z) - 12 * np.clip((1500 - z) / 700, 0, 1)


def reduced(profile, terrain, waves=0.0):
    """By Tatra, and by extrapolating each column alone. `waves` is a share of the pressure, at every level."""
    model = Experiment(Atmosphere(profile), stretched_heights(40, 20e3), SPACING, terrain, 60).start(Dynamics())
    model.state.pressure_departure[...] += model.mesh.decomposition.cut(waves + 0 * terrain)
    height = (heights(model) - terrain).astype(np.float32)
    room = np.empty((3, *height.shape), np.float32)
    columns = Columns(model.stepper.geometry, model.state.pressure_departure, model.mesh.levels, room)
    warmer = 1 + 0.0065 * columns.terrain / columns.ground_temperature
    return sea_level_pressure(model.mesh, columns, height), columns.surface_pressure * warmer ** (1 / LAPSE_EXPONENT)


def test_a_cold_pool_in_the_valleys_leaves_no_trace_of_the_mountains():
    ours, extrapolated = reduced(cold_pool, RANGE)
    assert np.ptp(extrapolated) > 500
    np.testing.assert_allclose(ours, 1e5, atol=20)


@pytest.mark.parametrize("base", [0, 900])
def test_standard_air_has_its_true_pressure_even_where_no_ground_is_low(base):
    np.testing.assert_allclose(reduced(standard, base + RANGE)[0], 1e5, atol=10)


def test_mountain_waves_go_and_the_synoptic_gradient_stays():
    gradient = 1e-2 * X / X.max()
    ours, extrapolated = reduced(standard, RANGE, gradient + 2e-3 * np.sin(X / 3e3) * (RANGE > 1000))
    assert abs(extrapolated - 1e5 * np.exp(gradient)).max() > 180
    np.testing.assert_allclose(ours, 1e5 * np.exp(gradient), atol=30)


@pytest.mark.parametrize("base", [0, 300])
def test_the_sea_and_plains_keep_even_their_smallest_features(base):
    ours, extrapolated = reduced(cold_pool, base + RANGE, 2e-3 * np.sin(X / 3e3))
    untouched = RANGE == 0 if base == 0 else X < 30e3
    np.testing.assert_allclose(ours[untouched], extrapolated[untouched], rtol=1e-6)


def test_the_rim_of_the_products_is_where_the_model_is_relaxed():
    own = davies_weight((40, 40), (False, False))[20]
    assert (own[:RIM_POINTS] < 1).all() and (own[RIM_POINTS:-RIM_POINTS] == 1).all()
