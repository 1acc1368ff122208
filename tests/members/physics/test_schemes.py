from datetime import datetime

import metpy.calc
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from metpy.units import units

from tatra.members.cases.atmospheres import Atmosphere
from tatra.members.cases.experiment import Experiment, heights, run, stretched_heights
from tatra.members.cases.moist import all_physics
from tatra.members.constants import CP_DRY, GRAVITY, LATENT_FUSION, LATENT_VAPORISATION, STEFAN_BOLTZMANN
from tatra.members.diagnostics.output import output_fields
from tatra.members.physics.clouds import CloudScheme
from tatra.members.physics.clusters import CLUSTERS, cluster_of
from tatra.members.physics.convection import ConvectionScheme
from tatra.members.physics.mixing import Contact, Mixer
from tatra.members.physics.precipitation import PrecipitationScheme
from tatra.members.physics.radiation import Radiator
from tatra.members.physics.sun import sunlight
from tatra.members.physics.surface_layer import LowestAir, SurfaceLayer
from tatra.members.state import ICE, LIQUID, RAIN, SNOW, VAPOUR, interior
from tatra.members.thermodynamics import dew_point_field, saturation_humidity_field
from tatra.settings.schema import Dynamics, Ensemble

seeds, clusters, steps = (
    st.integers(0, 10**6),
    st.sampled_from(list(CLUSTERS.values())),
    st.sampled_from([20, 180, 900]),
)


def columns(ground=295.0, humidity=0.6, lapse=0.0065, wind=5.0, count=30, spacing=25e3):
    atmosphere = Atmosphere(lambda z: np.maximum(ground - lapse * z, 210), lambda z: humidity * (z < 12e3))
    setup = Experiment(
        atmosphere, stretched_heights(count, 20e3), spacing, np.zeros((1, 16)), 600, u=lambda _: wind, rim=0
    )
    return setup.start(Dynamics())


def stormy_columns(seed):
    rng = np.random.default_rng(seed)
    model = columns(rng.uniform(265, 303), 0.9)
    state = model.state
    shape = state.u.shape
    state.u[...] += rng.normal(0, 4, shape)
    state.temperature[...] += rng.normal(0, 0.7, shape)
    state.water[VAPOUR] *= rng.uniform(0.6, 1.25, shape)
    state.water[1:, 8:] = rng.exponential(5e-4, state.water[1:, 8:].shape) * (rng.random(shape)[8:] > 0.5)
    model.diagnose()
    return model


def budgets(model):
    """Each column's water, and its enthalpy with liquid as the zero."""
    mass, water = interior(model.stepper.geometry.thickness) / GRAVITY, interior(model.state.water).astype(float)
    heat = CP_DRY * interior(model.state.temperature).astype(float)
    heat += LATENT_VAPORISATION * water[VAPOUR] - LATENT_FUSION * (water[ICE] + water[SNOW])
    return (mass * water).sum(axis=(0, 1)), (mass * heat).sum(axis=0)


def assert_closed(model, before, water_out=0.0, heat_out=0.0):
    water, heat = budgets(model)
    np.testing.assert_allclose(water + water_out, before[0], rtol=2e-6)
    np.testing.assert_allclose(heat + heat_out, before[1], atol=400, rtol=0)  # J/m2: float32's 3e-5 K
    assert interior(model.state.water).min() >= 0


@given(seeds, clusters, steps)
def test_cloud_and_precipitation_keep_water_and_enthalpy(seed, physics, dt):
    model = stormy_columns(seed)
    before, air, g = budgets(model), model.state.air, model.stepper.geometry
    clouds = CloudScheme(model.mesh, physics.clouds)
    clouds.condense(air, g.pressure)
    rain, snow = interior(PrecipitationScheme(model.mesh, physics.precipitation, clouds.spread, 1, dt).apply(air, g))
    assert (rain + snow).max() > 0
    assert_closed(model, before, rain + snow, -LATENT_FUSION * snow)


@given(seeds, clusters, steps)
def test_convection_keeps_water_and_enthalpy(seed, physics, dt):
    model = stormy_columns(seed)
    before = budgets(model)
    fallen = ConvectionScheme(model.mesh, physics.convection, dt).apply(model.state.air, model.stepper.geometry)
    assert_closed(model, before, interior(fallen))


@given(seeds, clusters, steps)
def test_mixing_changes_a_column_by_its_surface_fluxes_alone(seed, physics, dt):
    model = stormy_columns(seed)
    before, flat = budgets(model), model.mesh.flat()
    shear = np.abs(np.diff(interior(model.state.u), axis=0)).sum()
    contact = Contact(flat + 0.03, flat + 0.02, flat + 0.01, flat + 300, flat + 0.02)
    mixer = Mixer(model.mesh, physics.mixing, dt)
    temperature, humidity = map(
        interior, mixer.apply(model.state.air, model.stepper.geometry, model.mesh.full(), contact)
    )
    evaporated = dt * 0.01 * (0.02 - humidity)
    assert_closed(
        model, before, -evaporated, -LATENT_VAPORISATION * evaporated - dt * 0.02 * CP_DRY * (300 - temperature)
    )
    assert np.abs(np.diff(interior(model.state.u), axis=0)).sum() < shear


@pytest.mark.parametrize(
    ("lapse", "spacing", "rains"), [(0.007, 25e3, True), (0.003, 25e3, False), (0.007, 2e3, False)]
)
def test_convection_needs_unstable_air_and_a_grid_that_cannot_resolve_it(lapse, spacing, rains):
    model = columns(300, 0.9, lapse, spacing=spacing)
    fallen = ConvectionScheme(model.mesh, CLUSTERS[1].convection, 600).apply(model.state.air, model.stepper.geometry)
    assert (interior(fallen).min() > 0.1) if rains else not fallen.any()


@pytest.mark.parametrize(("ground", "kind"), [(285, 0), (265, 1)])
def test_snow_aloft_lands_as_rain_in_warm_air_and_as_snow_in_cold(ground, kind):
    model = columns(ground, 0.95)
    model.state.water[SNOW, 14:18] = 1e-3
    clouds = CloudScheme(model.mesh, CLUSTERS[1].clouds)
    scheme = PrecipitationScheme(model.mesh, CLUSTERS[1].precipitation, clouds.spread, 1, 600)
    fallen = sum(interior(scheme.apply(model.state.air, model.stepper.geometry))[:, 0, 0].copy() for _ in range(20))
    assert fallen[kind] > 0.5
    assert fallen[1 - kind] < 0.01 * fallen[kind]
    assert interior(model.state.water[[RAIN, SNOW]]).max() < 1e-4


def test_the_cloud_implied_by_a_drivers_humidity_is_at_rest():
    model = columns(280, 0.93)
    clouds, pressure = CloudScheme(model.mesh, CLUSTERS[1].clouds), model.stepper.geometry.pressure
    model.state.water[VAPOUR] = np.minimum(
        model.state.water[VAPOUR], saturation_humidity_field(model.state.temperature + 1e-3, pressure + 1, True)
    )
    clouds.imply(model.state.air, pressure)
    start = model.state.copy()
    clouds.condense(model.state.air, pressure)
    assert start.water[LIQUID].max() > 1e-5
    np.testing.assert_allclose(interior(model.state.temperature), interior(start.temperature), atol=1e-3)


def test_cloud_dims_the_sun_and_warms_the_night_but_not_beyond_a_black_body():
    def at_the_ground(liquid):
        model = columns()
        model.state.water[LIQUID, 22:25] = liquid
        air, g, flat = model.state.air, model.stepper.geometry, model.mesh.flat()
        radiator = Radiator(model.mesh, CLUSTERS[1].radiation, 600)
        cover = CloudScheme(model.mesh, CLUSTERS[1].clouds).cover(air, g.pressure)
        radiator.apply(air, g, *cover, flat + 295, flat + 1, 1361)
        return interior(radiator.shortwave)[0, 0], interior(radiator.longwave)[0, 0]

    (sunny, clear), (dull, overcast) = at_the_ground(0), at_the_ground(5e-4)
    assert 1000 < sunny < 1150 and dull < 0.3 * sunny
    vapour_hpa = 0.6 * 26.2
    assert clear == pytest.approx(1.24 * (vapour_hpa / 295) ** (1 / 7) * STEFAN_BOLTZMANN * 295**4, abs=20)  # Brutsaert
    assert clear + 30 < overcast < STEFAN_BOLTZMANN * 295**4


@pytest.mark.parametrize(
    ("time", "latitude", "longitude", "zenith"),
    [
        (datetime(2003, 10, 17, 19, 30, 30), 39.742, -105.179, 50.13),  # the example of NREL's algorithm
        (datetime(2024, 12, 21, 0, 0), -90, 0, 66.56),
        (datetime(2024, 6, 21, 0, 0), 48, 17, 90),
    ],
)
def test_the_sun_stands_where_almanacs_put_it(time, latitude, longitude, zenith):
    assert np.degrees(np.arccos(sunlight(time, latitude, longitude)[0])) == pytest.approx(zenith, abs=0.05)


def test_a_neutral_surface_layer_is_logarithmic():
    one = np.ones(1, np.float32)
    layer = SurfaceLayer(
        LowestAir(30 * one, 10 * one, 290 * one, 0 * one, one, one), 290 * one, 0 * one, 0.1 * one, 0.01 * one
    )
    assert layer.drag == pytest.approx((0.4 / np.log(301)) ** 2)
    assert layer.wind_share(10) == pytest.approx(np.log(101) / np.log(301), rel=1e-5)


def test_fair_weather_over_land_has_a_daily_cycle():
    model = columns(290, 0.4)
    model.forcing = physics = all_physics(model)
    north, hourly = np.zeros((1, 16), np.float32), []
    for _ in range(36):
        hourly.append(dict(output_fields(run(model, 3600), physics, north, [85000]))["t2m"][0, 0])
    by_hour = np.array(hourly[12:])  # from 01 local time
    assert 13 <= by_hour.argmax() + 1 <= 17
    assert 3 <= by_hour.argmin() + 1 <= 6
    assert 6 < np.ptp(by_hour) < 20


@pytest.mark.parametrize(("ground", "humidity", "lapse"), [(302, 0.8, 0.0065), (295, 0.7, 0.0075), (280, 0.5, 0.005)])
def test_cape_agrees_with_metpy(ground, humidity, lapse):
    model = columns(ground, humidity, lapse, count=50)
    ours = dict(output_fields(model, all_physics(model), np.zeros((1, 16), np.float32), [85000]))["cape"][0, 0]
    fields = model.stepper.geometry.pressure, model.state.temperature, model.state.water[VAPOUR]
    p, t, q = (interior(field)[::-1, 0, 0].astype(float) for field in fields)
    theirs = metpy.calc.surface_based_cape_cin(p * units.Pa, t * units.K, dew_point_field(q, p) * units.K)[0].m
    assert ours == pytest.approx(theirs, rel=0.08, abs=20)


def test_saturation_and_dew_point_agree_with_metpy():
    t, p = np.linspace(240, 310, 15), 90000.0
    ratio = metpy.calc.saturation_mixing_ratio(p * units.Pa, t * units.K).m
    np.testing.assert_allclose(saturation_humidity_field(t, p), ratio / (1 + ratio), rtol=0.012)
    np.testing.assert_allclose(dew_point_field(saturation_humidity_field(t, p), p), t, atol=1e-6)


def test_heights_and_sea_level_pressure_under_a_mountain_match_the_atmosphere_around_it():
    atmosphere = Atmosphere(lambda z: np.maximum(288 - 0.0065 * z, 216))
    terrain = 2500 * np.sin(np.linspace(0, np.pi, 40))[None] ** 2
    model = Experiment(atmosphere, stretched_heights(30, 20e3), 25e3, terrain, 600).start(Dynamics())
    pressures = np.array([92500.0, 85000, 50000, 30000])
    fields = dict(output_fields(model, all_physics(model), 0 * terrain, pressures))
    expected = atmosphere.height(pressures)[:, None, None] + 0 * terrain
    assert heights(model)[-1].max() > expected[1].max()
    np.testing.assert_allclose(fields["gh"], expected, atol=2)
    np.testing.assert_allclose(fields["t"], 288 - 0.0065 * expected, atol=0.1)
    np.testing.assert_allclose(fields["msl"], 1e5, atol=10)


def test_sixteen_members_share_four_different_clusters_evenly():
    assert cluster_of(0, Ensemble()) == 1
    assert np.bincount([cluster_of(member, Ensemble()) for member in range(1, 17)]).tolist() == [0, 4, 4, 4, 4]
    assert len(set(CLUSTERS.values())) == 4
