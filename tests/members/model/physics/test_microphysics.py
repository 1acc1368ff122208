import numpy as np
import pytest
from hypothesis import given

from tatra.members.model.constants import LATENT_FUSION
from tatra.members.model.physics.clouds import Clouds, imply_cloud
from tatra.members.model.physics.precipitation import Precipitator
from tatra.members.model.physics.steady_precipitation import imply_precipitation
from tatra.members.model.state import GRAUPEL, ICE, LIQUID, RAIN, SNOW, VAPOUR, interior
from tatra.members.model.thermodynamics import saturation_humidity_field
from tatra.settings.physics import Options

from .columns import assert_closed, budgets, clusters, column_sum, columns, measured, seeds, steps, stormy_columns


@given(seeds, clusters, steps)
def test_cloud_keeps_water_and_energy(seed, options, dt):
    model = stormy_columns(seed)
    before, start = budgets(model), model.state.copy()
    cumulus = np.random.default_rng(seed).uniform(0, 0.3, start.u.shape).astype(np.float32)
    Clouds(model.mesh, options, dt).condense(model.state.air, model.stepper.geometry.pressure, cumulus)
    assert np.abs(model.state.temperature - start.temperature).max() > 0.1
    assert_closed(model, before)


@given(seeds, clusters, steps)
def test_precipitation_keeps_water_and_energy(seed, options, dt):
    model = stormy_columns(seed)
    before, spread = budgets(model), Clouds(model.mesh, options, dt).spread
    fallen = Precipitator(model.mesh, options, dt).apply(model.state.air, model.stepper.geometry, spread)
    assert fallen.max() > 0
    assert_closed(model, before, fallen.sum(axis=0), -LATENT_FUSION * fallen[1:].sum(axis=0))


def fall(model, seconds, dt):
    spread, scheme = Clouds(model.mesh, Options(), dt).spread, Precipitator(model.mesh, Options(), dt)
    return np.array(
        [scheme.apply(model.state.air, model.stepper.geometry, spread)[:, 0, 0].copy() for _ in range(seconds // dt)]
    )


@pytest.mark.parametrize(("ground", "kind"), [(285, 0), (265, 1)])
def test_snow_aloft_lands_as_rain_in_warm_air_and_as_snow_in_cold(ground, kind):
    model = columns(ground, 0.95)
    model.state.water[SNOW, 14:18] = 1e-3
    fallen = fall(model, 12000, 600).sum(axis=0)
    assert fallen[kind] > 0.5
    assert fallen[1 - kind] < 0.01 * fallen[kind]
    assert interior(model.state.water[[RAIN, SNOW]]).max() < 1e-4


@pytest.mark.parametrize("dt", [60, 600])
def test_snow_turns_to_rain_near_1_c_at_any_step_and_later_in_dry_air(dt):
    def snow_share(celsius, humidity):
        model = columns(273.15 + celsius, humidity, count=60)
        start, fallen = model.state.copy(), None
        for _ in range(7200 // dt):
            model.state.temperature[...], model.state.water[VAPOUR] = start.temperature, start.water[VAPOUR]
            model.state.water[SNOW, 42] += 2e-6 * dt
            fallen = fall(model, dt, dt)[0]
        return fallen[1] / fallen.sum()

    assert snow_share(0.3, 1) > 0.85 and 0.3 < snow_share(1.1, 1) < 0.7 and snow_share(3, 1) < 0.1
    assert snow_share(1.5, 0.75) > 0.85


@pytest.mark.parametrize("dt", [10, 180, 600])
def test_rain_lands_whole_and_on_time_however_many_layers_it_crosses_in_a_step(dt):
    model = columns(300, 1.0, count=60)
    height = measured(model).height
    model.state.water[RAIN] = 2e-3 * ((height > 2000) & (height < 4000))
    aloft, fallen = column_sum(model, model.state.water[RAIN])[0, 0], fall(model, 7200, dt)[:, 0]
    assert fallen.min() >= 0 and fallen.sum() == pytest.approx(aloft, rel=0.01)
    assert 3000 / 7 - dt / 2 < np.average((np.arange(len(fallen)) + 0.5) * dt, weights=fallen) < 3000 / 4 + dt / 2


def test_cover_grows_with_humidity_and_cloud_freezes_with_cold():
    covers = []
    for humidity in (0.7, 0.9, 0.98, 1.3):
        model = columns(290, humidity)
        clouds, pressure = Clouds(model.mesh, Options(), 600), model.stepper.geometry.pressure
        clouds.condense(model.state.air, pressure, model.mesh.full())
        covers.append(interior(clouds.cover(model.state.air, pressure).layers)[20, 0, 0])
    assert covers[0] == 0 < covers[1] < covers[2] < covers[3] == 1
    temperature, water = interior(model.state.temperature), interior(model.state.water)
    assert not water[ICE][temperature > 275].any() and not water[LIQUID][temperature < 248].any()
    assert (water[ICE] * water[LIQUID]).max() > 0


def test_a_trace_of_ice_in_polar_air_is_no_overcast():
    model = columns(225, 0.5)
    model.state.water[ICE, 18:] = 3e-7
    cover = Clouds(model.mesh, Options(), 600).cover(model.state.air, model.stepper.geometry.pressure)
    assert 0 < interior(cover.total).max() < 0.2


def test_cumulus_gives_its_cover_to_air_that_would_be_clear():
    model = columns(295, 0.75)
    clouds, pressure = Clouds(model.mesh, Options(), 600), model.stepper.geometry.pressure
    for _ in range(12):
        clouds.condense(model.state.air, pressure, model.mesh.full() + 0.15)
    assert interior(clouds.cover(model.state.air, pressure).layers)[22, 0, 0] == pytest.approx(0.15, abs=0.02)


def test_the_cloud_implied_by_a_drivers_humidity_is_at_rest():
    model = columns(280, 0.93)
    pressure = model.stepper.geometry.pressure
    model.state.water[VAPOUR] = np.minimum(
        model.state.water[VAPOUR], saturation_humidity_field(model.state.temperature + 1e-3, pressure + 1, True)
    )
    imply_cloud(model.mesh, Options(), model.state.air, pressure)
    start = model.state.copy()
    Clouds(model.mesh, Options(), 600).condense(model.state.air, pressure, model.mesh.full())
    assert start.water[LIQUID].max() > 1e-5
    np.testing.assert_allclose(interior(model.state.temperature), interior(start.temperature), atol=1e-3)


def test_a_storms_supersaturation_condenses_to_saturation_in_one_step_as_foreseen():
    model, options = columns(300, 1.0, 0.005), Options(humidity_spread=0, ice=False)
    air, pressure, foreseen = model.state.air, model.stepper.geometry.pressure, model.mesh.full()
    air.temperature[15:] -= 12  # as after rising by 2.5 km
    start, clouds = air.temperature.copy(), Clouds(model.mesh, options, 75)
    clouds.foresee(air.temperature, air.water, pressure, foreseen)
    clouds.condense(air, pressure, model.mesh.full())
    temperature, vapour, pressure = (interior(field)[15:] for field in (air.temperature, air.water[VAPOUR], pressure))
    np.testing.assert_allclose(vapour / saturation_humidity_field(temperature, pressure), 1, atol=0.015)
    np.testing.assert_allclose(interior(foreseen), interior(air.temperature - start), atol=1e-4)


@pytest.mark.parametrize(("cloud_water", "least", "most"), [(1e-4, 0, 0.01), (2e-3, 0.5, 1)])
def test_snow_turns_to_graupel_only_where_it_rimes_heavily(cloud_water, least, most):
    model = columns(270, 1.0, spacing=2e3)
    model.state.water[SNOW, 14:18], model.state.water[LIQUID, 17:22] = 5e-4, cloud_water
    rain, snow, graupel = fall(model, 7200, 60).sum(axis=0)
    assert rain < 0.01 * (snow + graupel) and least <= graupel / (snow + graupel) <= most


def test_graupel_falls_faster_than_snow_and_further_into_warm_air():
    def landing(species, ground):
        model = columns(ground, 1.0, count=60, spacing=2e3)
        model.state.water[species, 33:36] = 2e-3
        fallen = fall(model, 10800, 60)
        return np.average(np.arange(len(fallen)), weights=fallen.sum(axis=1)), fallen[:, 1:].sum() / fallen.sum()

    assert landing(GRAUPEL, 265)[0] < 0.7 * landing(SNOW, 265)[0]
    assert landing(SNOW, 276.5)[1] < 0.2 * landing(GRAUPEL, 276.5)[1]
    assert landing(GRAUPEL, 290)[1] < 0.01


def test_rain_from_scattered_cloud_evaporates_less_in_a_wide_cell_than_in_a_narrow_one():
    def landed(spacing):
        model = columns(295, 0.7, spacing=spacing)
        model.state.water[RAIN, 20:22] = 1e-3
        return fall(model, 3600, 300).sum()

    assert landed(25e3) > 1.2 * landed(2e3) > 0


@pytest.mark.parametrize("ascent", [0.2, 0, -0.2])
def test_a_drivers_rising_cloud_is_given_the_rain_that_it_would_condense(ascent):
    model = columns(280, 0)
    air, g, flow, z = model.state.air, model.stepper.geometry, model.stepper.flow, measured(model).height
    saturated = saturation_humidity_field(air.temperature + 1e-3, g.pressure + 1, True)
    air.water[VAPOUR] = saturated * (z < 6000)
    imply_cloud(model.mesh, Options(), air, g.pressure)
    flow.outflow_aloft[:-1] = ascent  # Pa/s
    start = model.state.copy()
    imply_precipitation(model.mesh, Options(), air, g, flow)
    assert (air.temperature == start.temperature).all() and (air.water[:RAIN] == start.water[:RAIN]).all()
    air.water[LIQUID], air.water[ICE] = 0, 0
    # The sounding is nearly moist-adiabatic, so the air that rises through it loses its saturation's whole range.
    expected = max(ascent, 0) / 9.81 * np.ptp(interior(saturated)[interior(z) < 6000])
    assert fall(model, 300, 10)[-10:].sum() / 100 == pytest.approx(expected, rel=0.3)
