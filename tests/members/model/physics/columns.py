"""Columns for the schemes to act on, and their budgets."""

import numpy as np
from hypothesis import strategies as st

from tatra.members.cases.atmospheres import Atmosphere
from tatra.members.cases.experiment import Experiment
from tatra.members.cases.moist import NOON_IN_MAY, all_physics, cropland, moist_ground
from tatra.members.model.constants import CP_DRY, GRAVITY, LATENT_FUSION, LATENT_VAPORISATION
from tatra.members.model.levels import Levels
from tatra.members.model.physics.column import empty_columns
from tatra.members.model.physics.scheme import Setup
from tatra.members.model.state import GRAUPEL, ICE, SNOW, VAPOUR, interior
from tatra.settings.physics import Physics
from tatra.settings.schema import Dynamics

CLUSTERS = [Physics().options_of(member) for member in range(1, 5)]
seeds, clusters, steps = st.integers(0, 10**6), st.sampled_from(CLUSTERS), st.sampled_from([20, 180, 900])


def columns_of(atmosphere, wind=5.0, count=30, spacing=25e3, step=600):
    half = Levels.stretched(count, 5500).standard_half_height()[::-1]
    return Experiment(atmosphere, half, spacing, np.zeros((1, 16)), step, u=lambda _: wind, rim=0).start(Dynamics())


def columns(ground=295.0, humidity=0.6, lapse=0.0065, **setup):
    return columns_of(
        Atmosphere(lambda z: np.maximum(ground - lapse * z, 205), lambda z: humidity * (z < 12e3)), **setup
    )


def stormy_columns(seed, step=600, warmest=303, coldest=262):
    rng = np.random.default_rng(seed)
    model = columns(rng.uniform(coldest, warmest), 0.9, 0.0075, count=int(rng.choice([20, 45])), step=step)
    state = model.state
    shape = state.u.shape
    state.u[...] += rng.normal(0, 4, shape)
    state.v[...] += rng.normal(0, 4, shape)
    state.tke[...] = rng.exponential(0.5, shape)
    state.temperature[...] += rng.normal(0, 0.7, shape)
    state.water[VAPOUR] *= rng.uniform(0.6, 1.25, shape)
    state.water[1:, 6:] = rng.exponential(3e-4, state.water[1:, 6:].shape) * (rng.random(shape)[6:] > 0.5)
    model.diagnose()
    return model


def measured(model):
    shared = empty_columns(model.mesh)
    shared.measure(model.stepper.geometry)
    return shared


def setup_of(model, options=CLUSTERS[0], dt=600, **landscape):
    ground = moist_ground(model, options, cropland(model)._replace(**landscape))
    return Setup(model.mesh, options, dt, NOON_IN_MAY, ground, measured(model))


def step_of(model):
    return all_physics(model).begin_step(model.state.air, model.stepper.geometry, 0)


def column_sum(model, values):
    return (interior(model.stepper.geometry.thickness) / GRAVITY * interior(values).astype(float)).sum(axis=-3)


def budgets(model):
    """Each column's water, and its enthalpy and kinetic energy, with liquid as the zero."""
    u, v, temperature, water = (field.astype(float) for field in model.state.air[:4])
    energy = CP_DRY * temperature + (u**2 + v**2) / 2
    energy += LATENT_VAPORISATION * water[VAPOUR] - LATENT_FUSION * (water[ICE] + water[SNOW] + water[GRAUPEL])
    return column_sum(model, water.sum(axis=0)), column_sum(model, energy)


def assert_closed(model, before, water_out=0.0, energy_out=0.0):
    water, energy = budgets(model)
    np.testing.assert_allclose(water + water_out, before[0], rtol=2e-6)
    np.testing.assert_allclose(energy + energy_out, before[1], atol=400, rtol=0)  # J/m2: float32's 3e-5 K
    assert interior(model.state.water).min() >= 0
