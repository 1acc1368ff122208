import numpy as np
import pytest
from hypothesis import given

from tatra.members.cases.atmospheres import Atmosphere
from tatra.members.cases.stable_layer import gabls1
from tatra.members.model.constants import CP_DRY, DRY_LAPSE_RATE, GRAVITY, LATENT_VAPORISATION
from tatra.members.model.kernels.compiler import kernel
from tatra.members.model.physics.turbulence.boundary_layer import BoundaryLayerFinder
from tatra.members.model.physics.turbulence.diffusion import Diffusion, Exchange
from tatra.members.model.physics.turbulence.mixing import Mixer
from tatra.members.model.physics.turbulence.tke import closure_of, stability_functions
from tatra.members.model.state import VAPOUR, interior
from tatra.settings.physics import Options
from tatra.settings.schema import Dynamics

from .columns import (
    CLUSTERS,
    assert_closed,
    budgets,
    clusters,
    column_sum,
    columns,
    columns_of,
    measured,
    seeds,
    steps,
    stormy_columns,
)

ONES = np.ones((1, 16), np.float32)


def mixing(model, options, dt, heat, evaporation=0.0, friction=0.02, hills=0.0):
    """A function that takes one step with these surface fluxes."""
    shared, air, g = measured(model), model.state.air, model.stepper.geometry
    mixer, find = (
        Mixer(model.mesh, options, dt, shared, hills * ONES),
        BoundaryLayerFinder(model.mesh, options.nonlocal_mixing),
    )

    def step():
        friction_velocity = np.sqrt(friction / 1.2 * np.maximum(np.abs(interior(air.u[-1])), 0.1))
        layer = find(air, shared.height, friction_velocity, ONES * GRAVITY / 300 * heat / (1.2 * CP_DRY))
        response = mixer.mix(air, g, model.mesh.full(), layer, friction * ONES)
        mixer.take_up(air, heat * ONES, evaporation * ONES)
        return response, layer

    return step


@given(seeds, clusters, steps)
def test_mixing_changes_a_column_by_its_surface_fluxes_alone(seed, options, dt):
    model, rng = stormy_columns(seed), np.random.default_rng(seed)
    heat, evaporation = rng.uniform(-60, 400), rng.uniform(0, 2e-4)
    before, vapour = budgets(model), interior(model.state.water[VAPOUR, -1]).copy()
    response, _ = mixing(model, options, dt, heat, evaporation, hills=150)()
    assert_closed(model, before, -dt * evaporation, -dt * (heat + LATENT_VAPORISATION * evaporation))
    assert interior(model.state.tke).min() >= 0
    # What the surface was told to expect is what happened, taken half a step further.
    reached = vapour + 1.5 * (interior(model.state.water[VAPOUR, -1]) - vapour)
    np.testing.assert_allclose(response.humidity + response.per_flux * evaporation, reached, rtol=1e-4)


@given(seeds, clusters, steps)
def test_without_friction_mixing_keeps_momentum_and_makes_no_new_extremes(seed, options, dt):
    model = stormy_columns(seed)
    before, momentum = interior(model.state.u).copy(), column_sum(model, model.state.u)
    mixing(model, options, dt, heat=200, friction=1e-9)()
    after = interior(model.state.u)
    np.testing.assert_allclose(column_sum(model, model.state.u), momentum, atol=0.05)
    assert (after.max(axis=0) <= before.max(axis=0) + 1e-4).all() and (
        after.min(axis=0) >= before.min(axis=0) - 1e-4
    ).all()
    assert np.abs(np.diff(after, axis=0)).sum() < np.abs(np.diff(before, axis=0)).sum()


@given(seeds)
def test_the_implicit_step_solves_its_matrix(seed):
    model, rng = columns(count=12), np.random.default_rng(seed)
    field, local, lifted, drag = rng.uniform(0, 2, (4, *model.state.u.shape)).astype(np.float32)
    local[-1] = lifted[-1] = 0
    weight, start = model.stepper.geometry.thickness, field[:, 3, 5].copy()
    Diffusion(model.mesh, measured(model).height)(field, Exchange(weight, local, lifted, drag), 600)

    unit, inertia = np.eye(12), weight[:, 3, 5] / (GRAVITY * 600)
    flux = local[:, 3, 5, None] * (np.eye(12, k=1) - unit) + lifted[:, 3, 5, None] * (unit[-1] - unit)
    matrix = np.diag(inertia + drag[:, 3, 5]) - (unit - np.eye(12, k=-1)) @ flux
    np.testing.assert_allclose(field[:, 3, 5], np.linalg.solve(matrix, inertia * start), atol=1e-5)


@kernel
def evaluate(richardson, closure, momentum, heat):
    for n in range(len(richardson)):
        momentum[n], heat[n] = stability_functions(richardson[n], closure)


def test_stability_functions_fall_with_stability_and_qnse_has_its_published_limits():
    richardson = np.array([-100, -1, -0.1, 0, 0.1, 0.25, 1, 100], np.float32)
    for name in ("reference", "qnse"):
        closure = closure_of(Options(stability_functions=name))
        momentum, heat = np.empty((2, len(richardson)), np.float32)
        evaluate(richardson, closure, momentum, heat)
        assert momentum[3] == 1 and heat.min() > 0
        assert (np.diff(heat[:-1]) < 0).all() and (np.diff(momentum[:-2]) < 0).all()
        assert momentum[6] / heat[6] > 2 * momentum[3] / heat[3]  # waves carry momentum, but no heat
    assert (heat[3], momentum[-1], heat[-1]) == pytest.approx((1.4, 8 / 35, 1.29 / 19.8), rel=0.01)


@pytest.mark.parametrize("step", [90, 600])
def test_gabls1_has_a_shallow_boundary_layer_at_any_step(step):
    depths = [figure.value for figure in gabls1(Dynamics(time_step_seconds=step)).figures]
    assert len(depths) == 4 and all(150 < depth < 300 for depth in depths)
    assert max(depths[1:3]) < min(depths[0], depths[3])


def heated_layer(options, dt):
    model = columns_of(Atmosphere(lambda z: np.maximum(300 + (0.004 - DRY_LAPSE_RATE) * z, 210)), wind=2, count=60)
    step, z = mixing(model, options, dt, heat=200), interior(measured(model).height)[:, 0, 0]
    start = interior(model.state.temperature)[:, 0, 0].copy()
    for _ in range(6 * 3600 // dt):
        _, layer = step()
    temperature = interior(model.state.temperature)[:, 0, 0]
    return z, temperature + DRY_LAPSE_RATE * z, temperature - start, interior(layer.depth)[0, 0], model


@pytest.mark.parametrize("dt", [60, 600])
@pytest.mark.parametrize("options", CLUSTERS)
def test_a_heated_layer_is_well_mixed_and_grows_as_theory_says(options, dt):
    z, theta, warming, depth, model = heated_layer(options, dt)
    flux = 200 / (1.1 * CP_DRY)
    expected = np.sqrt(2 * (1 + 2 * 0.2) * flux * 6 * 3600 / 0.004)  # Tennekes's, entraining a fifth of the flux
    assert depth == pytest.approx(expected, rel=0.15)
    assert np.ptp(theta[(z > 0.2 * depth) & (z < 0.8 * depth)]) < 0.3
    assert warming.min() < -0.1  # thermals cool the air that they overshoot into
    thermals = np.cbrt(GRAVITY / 300 * flux * depth)
    assert 0.15 < interior(model.state.tke)[z < depth].mean() / thermals**2 < 0.6  # large eddies give 0.3 to 0.4


def test_only_nonlocal_mixing_carries_heat_against_the_gradient():
    for nonlocal_mixing in (True, False):
        z, theta, _, depth, _ = heated_layer(Options(nonlocal_mixing=nonlocal_mixing), 180)
        middle, high = np.interp([0.45 * depth, 0.65 * depth], z[::-1], theta[::-1])
        assert (high > middle) == nonlocal_mixing


def test_the_wind_carries_tke():
    model = columns(wind=25e3 / 600)
    interior(model.state.tke)[20, 0, 4] = 1
    model.step()
    assert interior(model.state.tke)[20, 0, 5] == pytest.approx(1, abs=0.01)


def test_hills_slow_the_wind_near_the_ground_only():
    def wind(hills):
        model = columns(wind=15, count=60)
        step = mixing(model, Options(), 600, heat=0, hills=hills)
        for _ in range(6):
            step()
        return interior(model.state.u)[:, 0, 0], interior(measured(model).height)[:, 0, 0]

    (flat, z), (hilly, _) = wind(0), wind(200)
    assert 0 < hilly[-1] < 0.7 * flat[-1]
    np.testing.assert_allclose(hilly[z > 4000], flat[z > 4000], atol=0.02)
