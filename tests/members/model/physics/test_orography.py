import numpy as np
import pytest
from hypothesis import given

from tatra.members.cases.atmospheres import Atmosphere, evenly_stratified
from tatra.members.cases.moist import all_physics, cropland
from tatra.members.model.physics.orography.relief import exposure, unresolved_relief
from tatra.members.model.physics.orography.wave_drag import WaveDrag, wavenumber
from tatra.members.model.state import interior

from .columns import (
    assert_closed,
    budgets,
    column_sum,
    columns_of,
    measured,
    seeds,
    setup_of,
    step_of,
    steps,
    stormy_columns,
)


@pytest.fixture(scope="module")
def hills():
    """Synthetic, at 500 m, with the spectrum of real terrain."""
    waves = np.hypot(np.fft.fftfreq(640)[:, None], np.fft.rfftfreq(640))
    real, imaginary = np.random.default_rng(0).normal(size=(2, *waves.shape))
    height = np.fft.irfft2((real + 1j * imaginary) * np.maximum(waves, 0.003) ** -1.45)
    return 600 * height / height.std()


def on_cells(height, points):
    cells = height.reshape(-1, points, height.shape[1] // points, points)
    return cells.mean(axis=(1, 3)), cells.std(axis=(1, 3)), 500.0 * points


def test_the_relief_is_what_the_cells_hide_even_where_the_map_does_not_show_it(hills):
    reliefs = [unresolved_relief(*on_cells(hills, points)).mean() for points in (40, 10, 4)]
    assert reliefs[0] > 1.5 * reliefs[1] > 2 * reliefs[2]
    height, hidden, spacing = on_cells(hills, 5)
    assert unresolved_relief(height, 0 * hidden, spacing).mean() == pytest.approx(hidden.mean(), rel=0.3)
    assert not unresolved_relief(0 * height + 900, 0 * hidden, spacing).round(6).any()


def test_summits_are_exposed_and_valleys_and_even_slopes_are_not():
    x = np.arange(40.0) + np.zeros((9, 1))
    ridges = exposure(600 * np.cos(2 * np.pi * x / 8), 0 * x + 150)[4]
    assert ridges[16] == 1 and ridges[20] == 0
    assert exposure(100 * x, 0 * x + 150)[4, 10:30].max() < 1e-3


def dragged(model, relief, dt=600):
    start = model.state.copy()
    WaveDrag(setup_of(model, dt=dt, relief=np.full((1, 16), relief))).act(step_of(model))
    return (start.u - model.state.u) / dt


@given(seeds, steps)
def test_wave_drag_keeps_energy_and_never_speeds_the_wind_up(seed, dt):
    model = stormy_columns(seed)
    before, speed = budgets(model), np.hypot(model.state.u, model.state.v)
    assert dragged(model, 400, dt).any()
    assert_closed(model, before)
    assert (np.hypot(model.state.u, model.state.v) <= speed + 1e-5).all()


def test_a_critical_level_takes_the_stress_of_linear_theory():
    model = columns_of(Atmosphere(evenly_stratified(0.01)), count=60)
    z = measured(model).height
    model.state.u[...] = np.interp(z, [3000, 9000], [15, -15])
    slowing = dragged(model, 50, dt=60)
    theory = wavenumber(25e3) * 1.19 * 0.01 * 15 * 50**2
    assert column_sum(model, slowing)[0, 0] == pytest.approx(theory, rel=0.05)
    assert not slowing[(z < 4500) | (z > 6500)].any()


def test_wave_drag_fades_out_as_the_grid_resolves_the_waves(hills):
    def stress(points):
        height, hidden, spacing = on_cells(hills, points)
        return wavenumber(spacing) * (unresolved_relief(height, hidden, spacing) ** 2).mean()

    coarse, middle, fine, finest = map(stress, (40, 10, 5, 4))
    assert coarse > 2 * middle > 8 * fine > finest == 0


def gust_of(stratification, tke, **landscape):
    """Under a wind that grows from 5 m/s at the ground by 2 m/s in each 100 m."""
    model = columns_of(Atmosphere(evenly_stratified(stratification)), count=60)
    physics = all_physics(model, landscape=cropland(model)._replace(**landscape))
    model.state.u[...], model.state.tke[...] = 5 + 0.02 * measured(model).height, tke
    contact, layer = physics.near_the_ground(model.state.air, model.stepper.geometry)
    interior(layer.depth)[...] = 1000
    return physics.gusts(model.state.air, model.stepper.geometry, contact, layer)


@pytest.mark.parametrize(("stratification", "tke"), [(0.01, 3), (0.01, 12), (0.02, 12)])
def test_gusts_come_from_as_high_as_the_eddies_can_lift_stable_air(stratification, tke):
    reached = np.sqrt(2 * tke) / stratification
    assert gust_of(stratification, tke).brought_down[0, 0] == pytest.approx(5 + 0.02 * reached, rel=0.05)


def test_gusts_come_from_no_higher_than_the_boundary_layer_and_are_stronger_on_summits():
    assert gust_of(0.002, 12).brought_down[0, 0] == pytest.approx(25, rel=0.01)
    hills = np.full((1, 16), 200, np.float32)
    valley, summit = (gust_of(0.02, 0.1, relief=hills, exposure=e).with_outflow(0)[0, 0] for e in (0.0, 1.0))
    assert summit - valley == pytest.approx(0.02 * 200 * np.sqrt(2), abs=0.3)
