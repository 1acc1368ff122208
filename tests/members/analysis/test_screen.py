import time
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from tatra.members.analysis import optimal_interpolation
from tatra.members.model.grid import Grid
from tatra.members.preparation.terrain import make_site
from tatra.settings.presets import PRESETS
from tatra.settings.schema import Domain
from tatra.storage.observations.humidity import relative_humidity
from tests.helpers import rms
from tests.members.analysis.networks import GUESS, GUESS_HUMIDITY, NOON, analysed, flat_site, reports_at, with_east

SITE = flat_site()
CENTRE = [(20, 20)]
GAIN = 1.6**2 / (1.6**2 + 1.4**2)


def wendland(km, reach=450):
    share = np.minimum(km / reach, 1)
    return (1 - share) ** 4 * (1 + 4 * share)


def scattered(site, count, seed=0):
    chosen = np.random.default_rng(seed).choice(site.height.size, count, replace=False)
    return np.transpose(np.unravel_index(chosen, site.height.shape))


def test_one_report_gives_the_textbook_increment():
    screen = analysed(SITE, reports_at(SITE, CENTRE, 2.0, 0.2))
    shape = wendland(25 * np.hypot(*(np.indices((41, 41)) - 20)))
    np.testing.assert_allclose(screen.temperature_increment, 2 * GAIN * shape, atol=1e-5)
    np.testing.assert_allclose(screen.t2m, GUESS + 2 * GAIN * shape, atol=1e-4)
    moistening = 0.2 * 0.18**2 / (0.18**2 + 0.1**2) * shape
    np.testing.assert_allclose(screen.humidity_increment, moistening, atol=1e-5)
    np.testing.assert_allclose(relative_humidity(screen.t2m, screen.d2m), GUESS_HUMIDITY + moistening, atol=1e-5)
    assert (screen.temperature_fit.before, screen.temperature_fit.after) == pytest.approx((2, 2 * (1 - GAIN)))


@pytest.mark.parametrize(
    ("east", "left"), [({"height": 600}, np.exp(-1)), ({"height": 1600}, np.exp(-9)), ({"land_fraction": 0}, 0.5)]
)
def test_height_and_coast_reduce_the_increment(east, left):
    site = with_east(SITE, **east)
    warming = analysed(site, reports_at(site, CENTRE, 2.0)).temperature_increment
    assert warming[20, 23] / warming[20, 17] == pytest.approx(left, rel=1e-3)


def test_a_station_above_the_ground_is_expected_to_be_colder():
    screen = analysed(SITE, reports_at(SITE, CENTRE, -0.0065 * 200, elevation=300))
    assert np.abs(screen.temperature_increment).max() < 1e-4


def test_a_report_an_hour_off_has_twice_the_variance():
    screen = analysed(SITE, reports_at(SITE, CENTRE, 2.0, time=NOON - timedelta(hours=1)))
    assert screen.temperature_increment[20, 20] == pytest.approx(2 * 1.6**2 / (1.6**2 + 2 * 1.4**2), rel=1e-4)


def test_many_reports_give_the_dense_solution():
    chance = np.random.default_rng(0)
    site = replace(SITE, height=chance.uniform(0, 900, (41, 41)), land_fraction=chance.uniform(0, 1, (41, 41)))
    points, warmer = scattered(site, 300), chance.normal(1, 1, 300)
    (rows, columns), chosen = np.indices((41, 41)).reshape(2, -1), 41 * points[:, 0] + points[:, 1]

    def apart(values):
        return values.reshape(-1, 1) - values.ravel()[chosen]

    covariance = 1.6**2 * wendland(25 * np.hypot(apart(rows), apart(columns)))
    covariance *= np.exp(-((apart(site.height) / 500) ** 2)) * (1 - 0.5 * np.abs(apart(site.land_fraction)))
    expected = covariance @ np.linalg.solve(covariance[chosen] + 1.4**2 * np.eye(300), warmer)
    found = analysed(site, reports_at(site, points, warmer), tolerance=100).temperature_increment
    np.testing.assert_allclose(found.ravel(), expected, atol=1e-4)


def test_merging_a_crowd_changes_the_analysis_little(monkeypatch):
    site = flat_site(spacing_km=4)
    points = scattered(site, 800)
    reports = reports_at(site, points, points[:, 1] / 10 + np.random.default_rng(1).normal(0, 1, 800))
    exact = analysed(site, reports).temperature_increment
    monkeypatch.setattr(optimal_interpolation, "_MOST_PAIRS", 200**2)
    assert 0 < rms(analysed(site, reports).temperature_increment - exact) < 0.03


def test_without_reports_the_first_guess_stays():
    for reports in (reports_at(SITE, CENTRE)[:0], reports_at(SITE, CENTRE, 40.0, 0.1)):
        screen = analysed(SITE, reports, np.random.default_rng(0))
        assert (screen.t2m == GUESS).all()
        assert not screen.humidity_increment.any()
        assert screen.temperature_fit.used == 0


def test_the_air_is_never_supersaturated():
    points = scattered(SITE, 200)
    screen = analysed(SITE, reports_at(SITE, points, -1.0, 0.4), np.random.default_rng(0))
    assert screen.humidity_increment.max() == pytest.approx(0.4, abs=1e-5)
    assert (screen.d2m <= screen.t2m).all()


def test_members_see_reports_perturbed_by_their_errors():
    points = [(row, column) for row in range(41) for column in range(41)]
    reports = reports_at(SITE, points, 0.0, 0.0)
    first, second = (analysed(SITE, reports, np.random.default_rng(seed), reach_km=20) for seed in (1, 2))
    warmer, moister = first.temperature_increment / GAIN, first.humidity_increment * (1 + (0.1 / 0.18) ** 2)
    assert (warmer.std(), moister.std()) == pytest.approx((1.4, 0.1), rel=0.05)  # three standard errors
    assert abs(warmer.mean()) < 3 * 1.4 / 41
    others = moister, second.temperature_increment, np.roll(warmer, 1)
    assert all(abs(np.corrcoef(warmer.ravel(), other.ravel())[0, 1]) < 3 / 41 for other in others)
    assert not first.rejections
    assert np.abs(analysed(SITE, reports, reach_km=20).temperature_increment).max() < 1e-4


def test_a_stations_perturbation_does_not_depend_on_the_others():
    alone, among = (
        analysed(SITE, reports_at(SITE, points), np.random.default_rng(1)).temperature_increment[20, 20]
        for points in (CENTRE, [(0, 0), *CENTRE, (40, 40)])
    )
    assert alone == pytest.approx(among, rel=1e-5)
    assert abs(alone) > 0.01


@pytest.mark.validation
@pytest.mark.parametrize("network", ["whole domain", "one country"])
def test_5000_stations_on_the_a_laef_grid_take_under_a_minute(network):
    site = make_site(Grid(Domain(**PRESETS["a-laef"]["domain"])))
    is_open = site.land_fraction > 0.5
    if network == "one country":  # 600 km a side
        is_open &= (np.abs(site.y - site.y.mean())[:, None] < 3e5) & (np.abs(site.x - site.x.mean()) < 3e5)
    chance = np.random.default_rng(0)
    points = chance.permutation(np.argwhere(is_open))[:5000]
    reports = reports_at(site, points, chance.normal(1, 1.4, 5000), chance.normal(0, 0.1, 5000))
    began = time.process_time()
    screen = analysed(site, reports, chance)
    seconds = time.process_time() - began
    print(f"{network}: {seconds:.1f} CPU s, {screen.temperature_fit}, {len(screen.rejections)} rejections")
    assert screen.temperature_fit.used > 4900
    assert seconds < 60
