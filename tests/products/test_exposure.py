"""Synthetic winds over level model ground at 1000 m, at places above and below it."""

import shutil

import numpy as np
import pytest
import xarray as xr

from tatra.products.statistics.ensemble import make_statistics
from tatra.products.verification.forecasts import Forecast
from tatra.settings.field_names import parse_field
from tatra.storage.plumbing.groups import consolidate
from tatra.storage.stores.pairs import Stations
from tests.helpers import copy_of
from tests.products.synthetic_members import made_up_cycle, only, settings_of

HEIGHTS = {"level": 1000, "plain": 1010, "crest": 1300, "summit": 3500, "valley": 700, "gorge": -400, "unknown": None}
PLACES = [{"name": name, "latitude": 49, "longitude": 15, "height_m": height} for name, height in HEIGHTS.items()]
WINDS = {"u10": 3, "v10": -4, "u100": 6, "v100": -8, "gust": 12, "u3km": 20, "v3km": 0}  # times the hour
WANTED = only(PLACES, **{name: {"statistics": []} for name in ("wind10", "wind100", "u10", "v10", "gust", "gust2h")})
K = np.pi / 4000


@pytest.fixture(scope="module")
def cycle(tmp_path_factory):
    settings = settings_of(tmp_path_factory.mktemp("exposed"), "forecast.hours=2", "ensemble.members=1")
    fields = {name: lambda _, hour, speed=speed: speed * hour for name, speed in (WINDS | {"t2m": 0}).items()}
    return made_up_cycle(settings, fields, height=1000)


def at_places(folder):
    make_statistics(folder, [0], WANTED)
    return xr.open_zarr(str(folder.products), chunks=None).isel(member=0).load()


@pytest.fixture(scope="module")
def products(cycle):
    return at_places(cycle)


def first_hour(products, name):
    return products[f"{name}_at_places"][1].to_series()


def test_level_ground_changes_next_to_nothing_and_a_calm_stays_calm(products):
    wind = first_hour(products, "wind10")
    assert wind[["level", "unknown"]].tolist() == pytest.approx([5, 5]) and wind["plain"] == pytest.approx(5, abs=0.2)
    assert not products.wind10_at_places[0].any()


@pytest.mark.parametrize(("height", "own"), [(10, 5), (100, 10)])
def test_a_crest_gains_by_linear_theory_but_never_outruns_the_wind_aloft(products, height, own):
    wind = first_hour(products, f"wind{height}")
    assert wind["crest"] == pytest.approx(own + 20 * K * 300 * np.exp(-K * height), rel=1e-5)
    assert wind["summit"] == pytest.approx(20)


def test_a_valley_is_sheltered_and_every_wind_keeps_its_direction(products):
    wind = first_hour(products, "wind10")
    assert 0 < wind["gorge"] < wind["valley"] == pytest.approx(5 * (1 - K * 300), rel=0.05)
    np.testing.assert_allclose(
        [first_hour(products, name) for name in ("u10", "v10")], np.outer([0.6, -0.8], wind), 1e-5
    )


def test_gusts_keep_their_excess_over_the_mean_wind_at_every_time_of_a_window(products):
    np.testing.assert_allclose(first_hour(products, "gust") - first_hour(products, "wind10"), 7, rtol=1e-5)
    np.testing.assert_array_equal(products.gust2h_at_places[2], products.gust_at_places[2])


def test_stations_are_verified_with_the_same_wind(cycle, products):
    forecast, ones = Forecast(cycle), np.ones(len(HEIGHTS))
    stations = Stations(np.array([*HEIGHTS]), 49 * ones, 15 * ones, np.array([*HEIGHTS.values()], float), ones)
    found = forecast.at_stations(parse_field("wind10"), forecast.interpolation(stations, "stations", ["summit"]))
    expected = products.wind10_at_places.where(products.place != "summit", products.wind10_at_places[:, 0])
    np.testing.assert_allclose(found[..., 0], expected, rtol=1e-6)  # a platform at sea is no hill


def test_a_store_without_the_wind_aloft_leaves_crests_as_they_are(cycle, products, tmp_path):
    folder = copy_of(cycle, tmp_path)
    shutil.rmtree(str(folder.members / "u3km"))
    consolidate(folder.members)
    wind = first_hour(at_places(folder), "wind10")
    assert wind["crest"] == pytest.approx(5) and wind["valley"] == first_hour(products, "wind10")["valley"]
