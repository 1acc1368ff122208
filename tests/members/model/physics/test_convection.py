import metpy.calc
import numpy as np
import pytest
from hypothesis import given
from metpy.units import units

from tatra.members.cases.atmospheres import Atmosphere
from tatra.members.model.constants import CP_DRY, DRY_LAPSE_RATE, LATENT_FUSION, LATENT_VAPORISATION
from tatra.members.model.physics.convection import downdraught
from tatra.members.model.physics.convection.deep import DeepConvection
from tatra.members.model.physics.convection.plume import Kind, Launch
from tatra.members.model.physics.convection.shallow import ShallowConvection
from tatra.members.model.physics.convection.transport import Plumes
from tatra.members.model.state import ICE, LIQUID, VAPOUR, interior
from tatra.members.model.thermodynamics import dew_point_field
from tatra.settings.physics import Options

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
    setup_of,
    steps,
    stormy_columns,
)

ONES = np.ones((1, 16), np.float32)


def deep(model, options=CLUSTERS[0], dt=600, heating=0.0):
    scheme = DeepConvection(setup_of(model, options, dt))
    return scheme.apply(model.state.air, model.stepper.geometry, heating * ONES, model.mesh.full())[0]


def shallow(model, options=CLUSTERS[0], dt=600, thermals=2.0, cumulus=None):
    scheme = ShallowConvection(setup_of(model, options, dt))
    cumulus = model.mesh.full() if cumulus is None else cumulus
    return scheme.apply(model.state.air, model.stepper.geometry, thermals * ONES, ONES, cumulus)


def plume(model, kind):
    g = model.stepper.geometry
    plumes = Plumes(model.mesh, Options(), 600, measured(model))
    return plumes.rise(model.state.air, g, kind, Launch(interior(g.surface_pressure), 100 * ONES))


@pytest.mark.parametrize("scheme", [deep, shallow])
@given(seeds, clusters, steps)
def test_convection_keeps_water_energy_and_momentum(scheme, seed, options, dt):
    model = stormy_columns(seed, coldest=275)
    before, momentum, start = budgets(model), column_sum(model, model.state.u), model.state.copy()
    rain, snow = scheme(model, options, dt)
    assert np.abs(model.state.temperature - start.temperature).max() > 1e-5 * dt
    assert_closed(model, before, rain + snow, -LATENT_FUSION * snow)
    np.testing.assert_allclose(column_sum(model, model.state.u), momentum, atol=0.05)


def test_an_undiluted_plume_rises_from_metpys_base_until_saturated_air_has_its_moist_static_energy():
    model = columns(300, 0.8, 0.0068, count=90)
    ours = plume(model, Kind())
    fields = model.stepper.geometry.pressure, model.state.temperature, model.state.water[VAPOUR]
    p, t, q = (interior(field)[::-1, 0, 0].astype(float) for field in fields)
    sounding = p * units.Pa, t * units.K, dew_point_field(q, p) * units.K
    mixed = metpy.calc.mixed_parcel(*sounding, depth=50 * units.hPa)
    assert ours.base[0, 0] == pytest.approx(metpy.calc.lcl(*mixed)[0].m_as("Pa"), abs=1500)
    z = interior(measured(model).height)[::-1, 0, 0] * units.m
    gathered = metpy.calc.moist_static_energy(z, sounding[1], q * units(""))[p > 95000]
    ratio = metpy.calc.saturation_mixing_ratio(*sounding[:2])
    saturated = metpy.calc.moist_static_energy(z, sounding[1], ratio / (1 + ratio))
    assert ours.top[0, 0] == pytest.approx(p[saturated < gathered.mean()].min(), abs=1000)


def test_dry_air_aloft_keeps_the_clouds_low():
    def top(humidity):
        atmosphere = Atmosphere(
            lambda z: np.maximum(300 - 0.006 * z, 205), lambda z: np.where(z < 2000, 0.85, humidity)
        )
        return plume(columns_of(atmosphere), Kind(entrainment=1e-4, organised=1.75e-3, held=5e-4, with_ice=1)).top[0, 0]

    assert top(0.9) < 40000 and top(0.2) > 50000


def test_deep_convection_needs_unstable_air_and_fades_out_as_the_grid_resolves_it():
    rain = [deep(columns(300, 0.85, 0.0058, spacing=km * 1e3)).sum(axis=0).mean() for km in (25, 10, 4.8, 3, 2)]
    assert rain[0] > 0.1 and (np.diff(rain) < 0).all() and rain[-1] == 0
    assert 0.3 < rain[2] / rain[0] < 0.7
    assert not deep(columns(300, 0.9, 0.003)).any()
    assert not deep(columns(300, 0.9, 0.007), Options(deep_convection=False)).any()


def test_storms_wait_while_the_ground_heats_the_air():
    noon, evening = (deep(columns(300, 0.85, 0.0058), heating=flux).sum(axis=0).mean() for flux in (0.006, 0))
    assert noon < 0.8 * evening


def test_storms_go_on_above_a_cold_night_layer():
    atmosphere = Atmosphere(
        lambda z: np.maximum(302 - 0.007 * z, 205) - np.interp(z, [0, 700], [14, 0]), lambda z: 0.9 * (z < 12e3)
    )
    assert deep(columns_of(atmosphere)).sum(axis=0).min() > 0.1


def test_the_rain_of_an_hour_hardly_depends_on_the_step_or_the_levels():
    def rain(dt, count):
        model = columns(300, 0.85, 0.0068, count=count)
        return sum(deep(model, dt=dt).sum(axis=0)[0, 0] for _ in range(3600 // dt))

    amounts = [rain(60, 60), rain(600, 60), rain(600, 30), rain(900, 20)]
    assert min(amounts) > 0.7 * max(amounts) > 1


def test_trade_cumulus_moistens_and_cools_under_the_inversion_without_rain():
    """BOMEX's sounding (Siebesma and others 2003)."""
    z = [0, 520, 1480, 2000, 3000, 16000, 21000]
    theta = [298.7, 298.7, 302.4, 308.2, 311.85, 360, 430]
    model = columns_of(Atmosphere(lambda h: np.interp(h, z, theta) + 1 - DRY_LAPSE_RATE * h), count=60)
    height = measured(model).height
    model.state.water[VAPOUR] = 1e-3 * np.interp(height, z, [17, 16.3, 10.7, 4.2, 3, 0, 0]) * (height < 3500)
    start, cumulus = model.state.copy(), model.mesh.full()
    fallen = shallow(model, thermals=0.7, cumulus=cumulus)
    height, cumulus = interior(height)[:, 0, 0], interior(cumulus)[:, 0, 0]
    water = interior(model.state.water - start.water)[:, :, 0, 0]
    warming = interior(model.state.temperature - start.temperature)[:, 0, 0]
    warming -= LATENT_VAPORISATION / CP_DRY * (water[LIQUID] + water[ICE])
    lifted = (
        LATENT_VAPORISATION
        / 600
        * column_sum(model, (model.state.water - start.water).sum(axis=0) * (measured(model).height > 600))
    )
    assert 50 < lifted[0, 0] < 250  # W/m2; large-eddy simulations carry about 130 through the base
    assert water.sum(axis=0)[height < 400].max() < 0
    assert 1200 < height[warming.argmin()] < 2000
    assert not warming[height > 2400].any() and fallen.max() < 1e-3
    assert 0.04 < cumulus.max() < 0.2 and not cumulus[height < 400].any()


def test_a_downdraught_brings_cold_dry_air_to_the_ground_and_gusts_more_under_dry_air(monkeypatch):
    def storm(humidity_aloft):
        model = columns_of(
            Atmosphere(lambda z: np.maximum(303 - 0.007 * z, 205), lambda z: np.where(z < 2500, 0.8, humidity_aloft))
        )
        shared = measured(model)
        scheme = DeepConvection(setup_of(model))
        rain = scheme.apply(model.state.air, model.stepper.geometry, 0 * ONES, model.mesh.full())[0].sum(axis=0)
        low = model.state.temperature * (shared.height < 400)
        return rain[0, 0], column_sum(model, low)[0, 0], scheme.downdraught.gust[0, 0]

    (rain, heat, gust), (_, _, under_moist_air) = storm(0.5), storm(0.85)
    monkeypatch.setattr(downdraught, "_OF_THE_UPDRAUGHT", 0)
    rain_without, heat_without, no_gust = storm(0.5)
    assert 0.69 * rain_without < rain < rain_without and heat < heat_without
    assert no_gust == 0 < under_moist_air < gust < 25
