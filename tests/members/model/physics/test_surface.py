import numpy as np
import pytest
from hypothesis import given

from tatra.members.model.constants import CP_DRY, FREEZING, LATENT_FUSION, LATENT_VAPORISATION, STEFAN_BOLTZMANN
from tatra.members.model.physics.gusts import eddy_speed
from tatra.members.model.physics.surface import screen
from tatra.members.model.physics.surface.ground import Ground, Landscape
from tatra.members.model.physics.surface.land import Soil
from tatra.members.model.physics.surface.layer import LowestAir, SurfaceLayer
from tatra.members.model.physics.surface.soil_type import LOAM
from tatra.members.model.physics.surface.tile import Response, balance, weighted
from tatra.members.model.physics.surface.vegetation import natural_vegetation
from tatra.members.model.thermodynamics import saturation_humidity_field
from tatra.settings.physics import Options

from .columns import clusters, seeds, steps


def singles(*values):
    return [np.array(value, np.float32, ndmin=1) for value in np.broadcast_arrays(*values)]


def air_of(temperature, humidity=0.6, speed=4.0):
    return LowestAir(*singles(20, speed, temperature, humidity * saturation_humidity_field(temperature, 1e5), 1.2, 1e5))


def ground_of(temperature, wetness=0.6, snow=0.0, land=1.0, ice=0.0, options=None, dt=600):
    temperature, wetness, snow, land, ice, zero = singles(temperature, wetness, snow, land, ice, 0)
    plants = natural_vegetation(zero + 48, zero, temperature, wetness)
    landscape = Landscape(zero, zero, land, zero, plants, np.maximum(temperature, 271.4), ice)
    return Ground(landscape, Soil.starting(temperature, temperature, wetness, wetness, snow), options or Options(), dt)


def step(ground, air, shortwave, longwave, fallen=(0, 0), dt=600, per_flux=0.0, factor=None):
    shortwave, longwave, *fallen = singles(shortwave, longwave, *fallen, air.speed)[:-1]
    contact = ground.touch(air, shortwave)
    response = Response(air.temperature, air.humidity, per_flux + 0 * air.speed)
    fluxes = balance(contact.tiles, response, shortwave, longwave, dt * (1 if factor is None else factor))
    return contact, fluxes, ground.advance(contact, fluxes, np.array(fallen), factor)


def random_weather(seed, options, dt, count=200):
    rng = np.random.default_rng(seed)

    def some(lowest, highest, share=1.0):
        return rng.uniform(lowest, highest, count) * (rng.random(count) < share)

    skin = some(250, 315)
    ground = ground_of(skin, some(-0.5, 3.4), some(0, 40, 0.5), some(0, 1), some(0, 1, 0.5), options, dt)
    ground.soil.canopy_water[...], ground.soil.deep_temperature[...] = some(0, 0.1), skin + some(-6, 6)
    air = air_of(skin + some(-10, 10), some(0.1, 1), some(0, 25))
    return ground, air, some(0, 1000, 0.5), some(180, 420), (dt * some(0, 0.01, 0.5), dt * some(0, 0.001, 0.5))


@given(seeds, clusters, steps)
def test_the_land_keeps_its_water_and_energy(seed, options, dt):
    ground, air, shortwave, longwave, (rain, snowfall) = random_weather(seed, options, dt)
    was = Soil._make(field.astype(float) for field in ground.soil)
    contact, (fluxes, *_), runoff = step(ground, air, shortwave, longwave, (rain, snowfall), dt, per_flux=dt / 200)
    change, skin = Soil._make(new - old for new, old in zip(ground.soil, was, strict=True)), contact.tiles[0].skin

    stored = LOAM.root_zone * change.root_water + change.canopy_water + change.snow
    np.testing.assert_allclose(stored, rain + snowfall - dt * fluxes.evaporation - runoff, atol=1e-4)

    heat = skin.capacity * change.skin_temperature + 86400 * skin.conduction * change.deep_temperature
    heat -= LATENT_FUSION * change.snow
    emission = STEFAN_BOLTZMANN * was.skin_temperature**3 * (was.skin_temperature + 4 * fluxes.warming)
    gain = (1 - skin.albedo) * shortwave + longwave - emission - fluxes.heat - LATENT_VAPORISATION * fluxes.evaporation
    np.testing.assert_allclose(heat, dt * gain - LATENT_FUSION * snowfall, atol=40, rtol=1e-5)  # J/m2


@given(seeds, clusters, steps)
def test_every_tiles_fluxes_hold_for_the_air_that_all_of_them_leave(seed, options, dt):
    ground, air, shortwave, longwave, _ = random_weather(seed, options, dt)
    skins = [tile.skin.temperature.copy() for tile in ground.touch(air, *singles(shortwave)).tiles]
    contact, fluxes, _ = step(ground, air, shortwave, longwave, dt=dt, per_flux=dt / 30)
    assert len(contact.tiles) == 3
    np.testing.assert_allclose(weighted(contact.tiles, [1, 1, 1]), 1, atol=1e-6)
    warmed = air.temperature + dt / 30 * weighted(contact.tiles, [tile.heat for tile in fluxes]) / CP_DRY
    for tile, skin, flux in zip(contact.tiles, skins, fluxes, strict=True):
        np.testing.assert_allclose(
            flux.heat / (CP_DRY * tile.heat_conductance), skin + flux.warming - warmed, atol=1e-3
        )


@given(seeds, clusters)
def test_perturbed_tendencies_are_scaled_and_stay_within_physical_bounds(seed, options):
    (plain, *weather), (perturbed, *_) = (random_weather(seed, options, 10) for _ in range(2))
    # A twentieth of ten seconds' change would be lost in float32.
    start, factor = Soil._make(map(np.copy, plain.soil)), np.tile(np.float32([0.5, 1.95]), 100)
    step(plain, *weather, dt=10)
    step(perturbed, *weather, dt=10, factor=factor)
    for ours, unperturbed, old in zip(perturbed.soil[:4], plain.soil, start, strict=False):
        for parity in (0, 1):
            change, plain_change = ((field - old)[parity::2] for field in (ours, unperturbed))
            moved = plain_change != 0
            assert np.median(change[moved] / plain_change[moved]) == pytest.approx(factor[parity], rel=0.15)

    perturbed, *weather = random_weather(seed, options, 900)
    soil, factor = perturbed.soil, np.tile(np.float32([0.05, 1.95]), 100)
    for _ in range(30):
        step(perturbed, *weather, dt=900, factor=factor)
        assert (
            min(soil.snow.min(), soil.canopy_water.min()) >= 0
            and perturbed.memory()["ice_temperature"].max() <= FREEZING
        )
        assert min(soil.root_water.min(), soil.surface_water.min()) > 0 and soil.root_water.max() <= 0.4511
        assert soil.skin_temperature.min() > 200 and soil.skin_temperature.max() < 360


def settled(ground, air, shortwave, longwave, hours=3):
    return [step(ground, air, shortwave, longwave) for _ in range(6 * hours)][-1]


def test_sunny_moist_land_evaporates_near_the_priestley_taylor_rate_and_dry_land_heats_the_air():
    ground = ground_of(295.0, np.array([1, 0.05]))
    _, (fluxes, _), _ = settled(ground, air_of(np.full(2, 295.0), 0.5), 700, 350)
    latent = LATENT_VAPORISATION * fluxes.evaporation
    evaporative = latent / (latent + fluxes.heat)
    assert 0.9 < evaporative[0] / (0.16 / (0.16 + 0.066)) < 1.4  # from woods to watered crops
    assert evaporative[1] < 0.25
    assert ground.soil.skin_temperature[1] > ground.soil.skin_temperature[0] + 4


def test_snow_holds_the_ground_near_freezing_until_it_has_melted_into_the_soil():
    ground, air = ground_of(FREEZING, snow=np.array([0, 100.0])), air_of(np.full(2, 279.0), 0.7)
    settled(ground, air, 400, 300, hours=12)
    bare, snowy = ground.soil.skin_temperature
    assert snowy < FREEZING + 1.5 and bare > FREEZING + 6
    assert 5 < 100 - ground.soil.snow[1] < 40 and np.diff(LOAM.wetness(ground.soil.root_water)) > 0.03


def test_the_last_patches_of_snow_hardly_cool_a_spring_afternoon():
    ground, air = ground_of(288.0, snow=np.array([0, 1.5])), air_of(np.full(2, 288.0))
    settled(ground, air, 600, 300, hours=1)
    assert 0 < ground.soil.snow[1] < 1.2 and 0 < np.diff(-ground.soil.skin_temperature) < 2


@pytest.mark.parametrize("height", [3, 8, 25, 60])
def test_the_10_m_wind_is_that_of_the_log_profile_wherever_the_lowest_level_is(height):
    air = air_of(np.full(1, 285.0), 0.0, np.log1p(height / 0.25))._replace(height=np.full(1, height, np.float32))
    contact = ground_of(285 + 0 * air.speed).touch(air, 0 * air.speed)
    assert air.speed * screen.wind_share(contact) == pytest.approx(np.log1p(10 / 0.25), rel=0.01)


def test_sea_ice_cuts_the_cold_air_off_from_the_sea():
    ground, air = ground_of(np.full(2, 250.0), land=0, ice=np.array([0, 1])), air_of(np.full(2, 250.0), 0.8, 8)
    contact, fluxes, _ = settled(ground, air, 0, 200, hours=12)
    open_water, ice = weighted(contact.tiles, [tile.heat for tile in fluxes])
    assert open_water > 250 and abs(ice) < 30
    assert screen.temperature_and_dew_point(contact)[0][1] == pytest.approx(250, abs=1)


def test_the_seas_drag_grows_with_the_wind_as_measured_and_levels_off_in_hurricanes():
    speed = np.array([5, 10, 20, 40, 60], np.float32)
    air = air_of(np.full(5, 290.0), 0.98, speed)._replace(height=np.full(5, 10, np.float32))
    drag = 1e3 * ground_of(np.full(5, 290.0), land=0).touch(air, 0 * speed).tiles[1].layer.drag
    np.testing.assert_allclose(drag[:3], 2.7 / speed[:3] + 0.142 + 0.0764 * speed[:3], rtol=0.2)  # Large and Yeager
    assert 2 < drag[3] == pytest.approx(drag[4]) and drag[4] < 2.6


def test_a_neutral_surface_layer_is_logarithmic():
    one = np.ones(1, np.float32)
    layer = SurfaceLayer(
        LowestAir(30 * one, 10 * one, 290 * one, 0 * one, one, one), 290 * one, 0 * one, 0.1 * one, 0.01 * one
    )
    assert layer.drag == pytest.approx((0.4 / np.log(301)) ** 2)
    assert layer.wind_share(10) == pytest.approx(np.log(101) / np.log(301), rel=1e-5)


def test_a_gale_gusts_more_over_land_than_over_sea():
    air = air_of(np.full(2, 285.0), 0.9, 20)
    contact = ground_of(np.full(2, 285.0), land=np.array([1, 0])).touch(air, 0 * air.speed)
    land, sea = 1 + eddy_speed(contact, 0 * air.speed) / (air.speed * screen.wind_share(contact))
    assert 1.5 < land < 1.9 and 1.2 < sea < 1.4


def test_plants_thin_out_in_winter_in_deserts_and_above_the_tree_line():
    summer, winter, desert, summit = natural_vegetation(
        *singles([48, -48, 25, 46], [200, 200, 200, 3400], [295, 270, 305, 275], [0.6, 0.9, 0, 0.9])
    ).cover
    assert summer > 0.8 > winter > 0.4 and desert < 0.15 and summit == 0
