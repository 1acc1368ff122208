import sys
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tatra.members.cases.atmospheres import Atmosphere, jet_stream, nothing, standard
from tatra.members.cases.experiment import Experiment, centred, run, stretched_heights
from tatra.members.cases.ranges import random_range
from tatra.members.model.dynamics.implicit import ImplicitSolver, Unknowns
from tatra.members.model.dynamics.linear import LinearColumn, Reference
from tatra.members.model.dynamics.scheme import Scheme, Weights
from tatra.members.model.dynamics.stability import InstabilityError
from tatra.members.model.state import RAIN, interior
from tatra.settings.schema import Dynamics

SCHEMES = ["nhhy", "ici", "hydrostatic"]


def jet_over(terrain, **changes):
    return replace(Experiment(Atmosphere(standard), stretched_heights(20), 4800, terrain, 180, u=jet_stream), **changes)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("rim", [8, 0])
def test_a_slice_agrees_with_the_independent_reference(shared, monkeypatch, scheme, rim):
    monkeypatch.syspath_prepend(shared / "reference")
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    from slice_cases import Case
    from slice_core import Scheme as ReferenceScheme

    terrain = random_range((1, 160), 1, peak=2000)
    options = {"correctors": int(scheme == "ici"), "hydrostatic": scheme == "hydrostatic", "alpha": 1.2, "delta": 1.2}
    steps = ReferenceScheme(180, filter_strength=0.3, **options)
    case = Case("standard", stretched_heights(50), 4800, terrain[0], jet_stream, steps, rim, (15000, 200), hybrid=1.3)
    reference = case.run(3600)
    model = run(jet_over(terrain, rim=rim, half_heights=stretched_heights(50)).start(Dynamics(scheme=scheme)), 3600)
    assert np.abs(reference["u"] - case.start["u"]).max() > 5
    np.testing.assert_allclose(interior(model.state.u)[:, 0], reference["u"], atol=0.02)
    np.testing.assert_allclose(interior(model.state.temperature)[:, 0], reference["T"], atol=0.02)


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("shape", [(1, 80), (30, 44)])
def test_flow_along_y_mirrors_flow_along_x(scheme, shape):
    terrain = random_range(shape, 2, peak=1500)
    along_x = run(jet_over(terrain).start(Dynamics(scheme=scheme)), 3600).state
    along_y = run(jet_over(terrain.T, u=nothing, v=jet_stream).start(Dynamics(scheme=scheme)), 3600).state
    for x, y in ((along_x.u, along_y.v), (along_x.v, along_y.u), (along_x.temperature, along_y.temperature)):
        np.testing.assert_allclose(interior(x), interior(y).swapaxes(1, 2), atol=5e-3)


def test_a_uniform_wind_turns_with_the_inertial_period():
    f = 2 * np.pi / (400 * 180)
    model = jet_over(np.zeros((1, 8)), u=lambda _: 10, rim=0, sponge=None, coriolis=f).start(Dynamics())
    run(model, 100 * 180)
    np.testing.assert_allclose(interior(model.state.u), 0, atol=0.02)
    np.testing.assert_allclose(interior(model.state.v), -10, atol=0.02)


@pytest.mark.parametrize(
    ("weights", "time_step", "rim"),
    [
        (Weights(1.2, 1, 1, 1.2, 1), 180, 8),
        (Weights(1.2, 1, 1, 1.2, 1), 180, 0),
        (Weights(1.3, 0.9, 1.4, 1.1, 1.2), 60, 8),
        (Weights(1, 1.2, 1, 1.3, 1), 3, 8),  # has complex vertical modes
    ],
)
def test_the_solver_inverts_the_linear_operator(weights, time_step, rim):
    shape, spacing, tau = (13, 18), 25.0 * time_step, time_step / 2
    mesh = jet_over(np.zeros(shape), rim=rim, spacing=spacing).start(Dynamics()).mesh
    rng = np.random.default_rng(0)
    r, increment = (Unknowns(*mesh.full(5), mesh.flat(1)) for _ in range(2))
    for field, size in zip(r, (1, 1, 1, 1e-4, 1e-3 / tau, 1e-4), strict=True):
        interior(field)[...] = size * rng.normal(size=interior(field).shape)
    ImplicitSolver(mesh, Scheme(time_step, weights)).solve(r, increment, np.float32(time_step / 2))

    def derivative(field, axis, sign=1):
        whole = np.concatenate([field, sign * np.flip(field, axis)], axis) if rim else field
        total = sum(w * (np.roll(whole, -n, axis) - np.roll(whole, n, axis)) for n, w in ((1, 45), (2, -9), (3, 1)))
        return total[:, : shape[0], : shape[1]] / (60 * spacing)

    column = LinearColumn(mesh.levels, weights, Reference())
    u, v, *rest = (interior(field).astype(float) for field in increment)
    y = np.concatenate(rest)
    potential = np.tensordot(column.potential, y, 1)
    divergence = derivative(u, 2, -1) + derivative(v, 1, -1)
    tendency = np.tensordot(column.internal, y, 1) + np.tensordot(column.by_divergence, divergence, 1)
    linear = [-derivative(potential, 2), -derivative(potential, 1), *np.split(tendency, [20, 40, 60])]
    for name, found, change, wanted in zip(Unknowns._fields, increment, linear, r, strict=True):
        scale = max(np.abs(wanted).max(), np.abs(tau * change).max())
        np.testing.assert_allclose(interior(found) - tau * change, interior(wanted), atol=2e-3 * scale, err_msg=name)


@given(st.integers(0, 1000), st.sampled_from(SCHEMES), st.sampled_from([0, 8]))
def test_water_gets_no_new_extremes(seed, scheme, rim):
    model = jet_over(random_range((26, 30), seed, peak=1500), v=lambda _: -7, rim=rim).start(Dynamics(scheme=scheme))
    water = interior(model.state.water)
    water[...] = 1e-3 * (np.random.default_rng(seed).random(water.shape) > 0.8)
    model.diagnose()
    for _ in range(6):
        highest = water.max()
        model.step()
        assert 0 <= water.min() < water.max() <= highest * (1 + 2e-7)


def test_a_cloud_moves_with_the_wind_and_keeps_its_mass_until_it_leaves():
    model = jet_over(np.zeros((40, 90)), u=lambda _: 33).start(Dynamics())
    x, y = centred(90, 4800), centred(40, 4800)[:, None]
    rain = interior(model.state.water[RAIN])
    rain[8:12] = 1e-7 * (np.hypot(x + 100e3, y) < 12e3)
    mass = rain.sum()
    run(model, 30 * 180)
    assert rain.sum() == pytest.approx(mass, rel=1e-3)
    assert (rain * x).sum() / mass == pytest.approx(-100e3 + 33 * 30 * 180, abs=2400)
    run(model, 30 * 180)
    assert rain.sum() < 1e-3 * mass


def test_the_fixer_does_not_take_inflow_for_an_error():
    model = jet_over(np.zeros((1, 90)), u=lambda _: 20).start(Dynamics())
    host, _, _ = model._relaxation._host(0)
    host.water[RAIN] = 1e-7
    run(model, 60 * 180)
    filled = interior(model.state.water[RAIN])[10, 0, :75].sum() / 1e-7
    assert filled == pytest.approx(20 * 60 * 180 / 4800 + 5, abs=1)  # the host has most of the say over 5 points


@pytest.mark.parametrize("wind", [20, -20])
def test_the_fixer_leaves_water_alone_that_is_moister_inside_than_at_the_sides(wind):
    model = jet_over(np.zeros((1, 60)), u=lambda _: wind).start(Dynamics())
    x, rain = np.arange(60), interior(model.state.water[RAIN])
    rain[...] = 1e-7 * (1 + np.sin(np.pi * x / 59))
    run(model, 180)
    arrived = 1e-7 * (1 + np.sin(np.pi * (x - wind * 180 / 4800) / 59))
    assert abs((rain[10, 0] / arrived)[12:-12].mean() - 1) < 2e-5


@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e4])
def test_a_blow_up_stops_at_once_and_says_where(poison):
    model = run(jet_over(np.zeros((30, 40))).start(Dynamics()), 360)
    interior(model.state.v)[7, 14, 22] = poison
    with pytest.raises(InstabilityError, match=r"v is .* m/s at x = 22, y = 14, level 8 from the top, after 360 s"):
        model.diagnose()


def test_a_nan_from_physics_is_named_where_it_arose_before_the_solver_spreads_it():
    def faulty(air, geometry, step):
        if step == 2:
            interior(air.temperature)[7, 14, 22] = np.nan

    model = jet_over(np.zeros((30, 40))).start(Dynamics())
    model.forcing = faulty
    with pytest.raises(
        InstabilityError, match=r"temperature is nan K at x = 22, y = 14, level 8 from the top, after 360 s"
    ):
        run(model, 3600)
