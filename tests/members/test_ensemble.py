from datetime import timedelta

import eccodes
import numpy as np
import pytest

from tatra.members.cases.experiment import run
from tatra.members.forecast import Forecast
from tatra.members.model.constants import GRAVITY
from tatra.members.model.decomposition import Decomposition
from tatra.members.model.dynamics.mesh import Mesh, Plane
from tatra.members.model.levels import Levels
from tatra.members.model.rotation import coriolis_parameter, to_grid_axes
from tatra.members.model.state import VAPOUR, interior
from tatra.members.perturbations.pattern import Pattern, Scales, random_stream
from tatra.members.perturbations.stochastic import PerturbedTendencies, RandomFactor
from tatra.settings.errors import InputError, TatraError
from tatra.storage.stores.input_store import InputStore
from tatra.storage.stores.member_store import MemberStore
from tests.helpers import (
    CYCLE,
    NO_STATES,
    assert_same_weather,
    forecast,
    members_of,
    prepare,
    rewrite_grib,
    rms,
    write_config,
)
from tests.members.model.physics.columns import columns, measured

ONE_HOUR, THREE_HOURS = ("forecast.hours=1", NO_STATES), ("forecast.hours=3", NO_STATES)


def test_a_pattern_has_its_variance_length_and_time_scale():
    scales = Scales(length=200e3, seconds=7200)
    pattern = Pattern(Decomposition((60, 60)), 50e3, scales, random_stream(0, CYCLE, 1, "test"), count=200)
    now = pattern.values()
    slope = pattern.gradient()[0]
    pattern.advance(3600)
    pattern.advance(3600)
    assert now.var() == pytest.approx(1, abs=0.05)
    assert (now[..., 4:] * now[..., :-4]).mean() == pytest.approx(np.exp(-0.5), abs=0.04)
    assert abs((now[..., 0] * now[..., -1]).mean()) < 0.06
    assert (now * pattern.values()).mean() == pytest.approx(np.exp(-1), abs=0.04)
    assert rms((slope - np.gradient(now, 50e3, axis=-1))[..., 1:-1]) < 0.06 * rms(slope)


@pytest.mark.parametrize(("deviation", "length", "hours"), [(0.25, 500e3, 2), (0.5, 250e3, 0.5), (0.1, 1000e3, 6)])
def test_the_clipped_factor_has_the_deviation_length_and_time_scale_that_are_set(deviation, length, hours):
    zeros, spacing, dt = np.zeros((40, 40)), length / 4, 3600 * hours / 4
    mesh = Mesh(Plane(spacing, zeros, zeros + 1, zeros), Levels.stretched(12, 1e4), Decomposition(zeros.shape))
    factor = RandomFactor(mesh, dt, deviation, Scales(length, 3600 * hours), random_stream(0, CYCLE, 1, "surface"))
    r = np.array([factor(step) for step in range(1500)]) - 1
    along_x, along_y, later = ((f[4:] * f[:-4]).mean() / r.var() for f in (r.T, r.swapaxes(0, 1), r))
    measured = r.std(), *(length / np.sqrt(-2 * np.log(c)) for c in (along_x, along_y)), -hours / np.log(later)
    print(f"\nDeviation, lengths and hours: {np.round(measured, 3)}")
    assert measured == pytest.approx((deviation, length, length, hours), rel=0.1)
    assert abs(r.mean()) < 0.05 * deviation and np.abs(r).max() <= min(3 * deviation, 0.95) + 1e-6


def test_the_settings_reach_the_surface_pattern(config, tmp_path):
    changes = "ensemble.surface_deviation=0.1", "ensemble.surface_length_km=80", "ensemble.surface_hours=0.5"
    settings, _ = prepare(config, tmp_path, *changes, *ONE_HOUR)
    factor = Forecast(settings, CYCLE, 1).physics.surface_factor
    r = np.array([factor(step) for step in range(300)]) - 1
    nearby, later = ((f[n:] * f[:-n]).mean() / r.var() for f, n in ((r.T, 2), (r, 3)))
    assert (r.std(), nearby, later) == pytest.approx((0.1, np.exp(-0.5), np.exp(-1)), rel=0.1)
    assert Forecast(settings, CYCLE, 0).physics.surface_factor is None


def test_sppt_scales_tendencies_above_the_surface_layer_and_keeps_vapour_positive():
    model = columns(count=40)
    z, start = interior(measured(model).height), model.state.copy()

    def physics(air, geometry, step):
        air.temperature[...] += 1
        air.water[VAPOUR, ..., :11] *= 0.1

    factor = np.full((1, 16), 1.5, np.float32)
    PerturbedTendencies(model.mesh, physics, lambda _: factor)(model.state.air, model.stepper.geometry, 0)
    warming, middle = interior(model.state.temperature - start.temperature), (z > 1500) & (z < 11000)
    np.testing.assert_allclose(warming[..., 8:][middle[..., 8:]], 1.5, atol=1e-4)
    np.testing.assert_allclose(warming[..., :8][middle[..., :8]], 1, atol=1e-4)
    np.testing.assert_allclose(warming[(z < 250) | (z > 18500)], 1, atol=1e-4)
    assert model.state.water.min() >= 0


def test_the_store_records_each_members_cluster(config, tmp_path):
    _, folder = prepare(config, tmp_path, "ensemble.members=6", "physics.members.2.cluster=4")
    assert members_of(folder).cluster.values.tolist() == [1, 1, 4, 3, 4, 1]


def test_seed_cycle_member_and_scheme_each_change_the_draws():
    later = CYCLE + timedelta(hours=12)
    keys = [(1, CYCLE, 1, "a"), (2, CYCLE, 1, "a"), (1, later, 1, "a"), (1, CYCLE, 2, "a"), (1, CYCLE, 1, "b")]
    assert len({random_stream(*key).random() for key in keys + keys}) == len(keys)


def test_initial_perturbations_are_opposite_pairs_of_a_sensible_size_in_geostrophic_balance(config, tmp_path):
    unfiltered = forecast(config, tmp_path, "cycling.filter=none", *ONE_HOUR, members=range(3))
    start = members_of(unfiltered).isel(time=0).sel(pressure=500)
    plus, minus = ({name: (start[name][m] - start[name][0]).values for name in ("u", "v", "gh", "t")} for m in (1, 2))
    assert 0.5 < rms(plus["u"]) < 3 and 0.1 < rms(plus["t"]) < 1.5
    assert rms(plus["u"] + minus["u"]) < 0.02 * rms(plus["u"])
    warmer, colder = (start.skt[m] - start.skt[0] for m in (1, 2))
    assert 0.3 < rms(warmer) < 1.5 and rms(warmer + colder) < 0.02 * rms(warmer)
    site = InputStore(unfiltered.input).site()
    f = coriolis_parameter(site.latitude)
    along_y, along_x = np.gradient(GRAVITY * plus["gh"] / f, 40e3)
    u, v = to_grid_axes(plus["u"], plus["v"], site.north_angle)
    assert rms([u + along_y, v - along_x]) < 0.15 * rms([u, v])


def test_a_perturbed_member_starts_as_quietly_as_the_control(finished):
    pressure = members_of(finished).sp.values
    noise = [rms(np.diff(member, 2, axis=0)) for member in pressure]
    assert max(noise) < 1.2 * noise[0]


@pytest.fixture(scope="module")
def control(config, tmp_path_factory):
    """With every source on."""
    return members_of(forecast(config, tmp_path_factory.mktemp("control"), *THREE_HOURS)).isel(member=0).load()


@pytest.mark.parametrize("source", ["initial", "boundary", "physics", "surface", "sppt"])
def test_each_source_alone_gives_spread_and_leaves_the_control_alone(config, control, tmp_path, source):
    members = members_of(forecast(config, tmp_path, f"ensemble.perturb=['{source}']", *THREE_HOURS, members=[0, 2]))
    assert_same_weather(members.isel(member=0), control)
    assert rms(members.t2m[2, -1] - members.t2m[0, -1]) > 0.01
    assert (rms(members.u[2, 0] - members.u[0, 0]) > 0.1) == (source == "initial")
    assert (rms(members.u[2, -1, :, 0] - members.u[0, -1, :, 0]) > 0.1) == (source == "boundary")


def test_without_any_source_members_are_identical(config, tmp_path):
    members = members_of(forecast(config, tmp_path, "ensemble.perturb=[]", *THREE_HOURS, members=[0, 2]))
    assert_same_weather(members.isel(member=0), members.isel(member=2))


@pytest.mark.parametrize("by", ["file name", pytest.param("message", marks=pytest.mark.slow)])
def test_with_an_ensemble_driver_each_member_follows_its_own(config, tmp_path, by, drivers_own_wind):
    for number in range(3):

        def windier(message, number=number):
            values = eccodes.codes_get_values(message) + number * (eccodes.codes_get(message, "shortName") == "u")
            if by == "message":
                eccodes.codes_set(message, "productDefinitionTemplateNumber", 1)
                eccodes.codes_set(message, "perturbationNumber", number)
            eccodes.codes_set_values(message, values)

        rewrite_grib(
            config.with_name("driver.grib2"),
            tmp_path / f"m{number:02}.grib",
            windier,
            lambda keys: keys["endStep"] <= 3,
        )
    files = f"driver.files={tmp_path}/m{'{member:02}' if by == 'file name' else '*'}.grib"
    forecast(config, tmp_path, files, *ONE_HOUR, members=[2])
    edge = members_of(forecast(config, tmp_path, files, *ONE_HOUR)).u.isel(x=0).drop_sel(pressure=925)
    np.testing.assert_allclose(edge[2] - edge[0], 2, atol=0.02)


@pytest.mark.parametrize(
    "scheme", ["nhhy", *(pytest.param(other, marks=pytest.mark.validation) for other in ("ici", "hydrostatic"))]
)
def test_a_restarted_member_equals_an_unbroken_one_bit_for_bit(config, tmp_path, scheme):
    changes = f"dynamics.scheme={scheme}", "compute.checkpoint_minutes=0", "physics.radiation_minutes=70"
    unbroken = forecast(config, tmp_path / "unbroken", *changes, members=[1])
    settings, broken = prepare(config, tmp_path / "broken", *changes)
    first = Forecast(settings, CYCLE, 1)

    def killed_in_the_fifth_hour(air, geometry, step):
        if step == 27:
            raise KeyboardInterrupt
        first.physics(air, geometry, step)

    first.model.forcing = killed_in_the_fifth_hour
    with pytest.raises(KeyboardInterrupt):
        first.run(print)
    assert MemberStore(broken.members).complete_members() == []
    log = []
    Forecast(settings, CYCLE, 1).run(log.append)
    assert "Going on from the checkpoint at +4 h." in log
    assert_same_weather(members_of(broken), members_of(unbroken))


def test_other_settings_never_mix_with_stored_members(config, tmp_path):
    prepare(config, tmp_path)
    prepare(config, tmp_path, "compute.workers=5", "dynamics.time_step_seconds=600")
    with pytest.raises(InputError, match=r"ensemble.seed was 1 and is now 2.*--restart"):
        prepare(config, tmp_path, "ensemble.seed=2")
    with pytest.raises(InputError, match=r"settings: physics.clusters.2.ice was not set and is now False\. Go"):
        prepare(config, tmp_path, "physics.clusters.2.ice=false")


def test_an_unstable_member_names_the_field_place_level_and_time(config, tmp_path):
    settings, folder = prepare(config, tmp_path)
    member = Forecast(settings, CYCLE, 1)

    def ever_stronger_updraught(air, geometry, step):
        air.temperature[9, 20, 23] += 2.0**step

    member.model.forcing = ever_stronger_updraught
    where = r"x = 20, y = 17, level 10 .* latitude 48.00, longitude 2.00, .* \d+ hPa .* 2025-10-15T0\d"
    with pytest.raises(TatraError, match=rf"Member 1 became unstable: temperature is .* {where}"):
        member.run(print)
    assert member.model.steps < 10
    assert MemberStore(folder.members).complete_members() == []


@pytest.mark.parametrize(
    "centre",
    [
        (-42, 178),
        (90, 0),
        *(pytest.param(at, marks=pytest.mark.slow) for at in [(0, -178), (2, 36), (80, 20), (-78, 120)]),
    ],
)
def test_a_forecast_follows_its_driver_anywhere_on_earth(tmp_path, centre):
    config = write_config(tmp_path, latitude=centre[0], longitude=centre[1])
    settings, _ = prepare(config, tmp_path / "later", *ONE_HOUR, cycle=CYCLE + timedelta(hours=5))
    driver = Forecast(settings, CYCLE + timedelta(hours=5), 0)
    driver.model.diagnose()
    settings, _ = prepare(config, tmp_path)
    member = Forecast(settings, CYCLE, 0)
    member.model.diagnose()
    run(member.model, 5 * 3600)
    ours, theirs = member.output(), driver.output()
    assert rms(theirs["u"][3]) > 5
    assert rms([ours[name][3] - theirs[name][3] for name in "uv"]) < 0.35 * rms([theirs[name][3] for name in "uv"])
    assert rms(ours["t"][3] - theirs["t"][3]) < 2.5
