"""Calibration within a cycle, on synthetic members and synthetic pairs whose errors are known."""

import re
import shutil
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.stats import norm
from typer.testing import CliRunner

from tatra.cli import app
from tatra.products.points import calibrated
from tatra.products.publish import publish
from tatra.products.statistics.ensemble import make_statistics
from tatra.settings.calibration import Calibration
from tatra.storage.export.choices import Choices
from tatra.storage.export.netcdf import write_netcdf
from tatra.storage.export.places import write_csv
from tatra.storage.export.source import Source
from tatra.storage.stores.pairs import CyclePairs, Series, Stations, pairs_file, read_cycle_pairs, write_cycle_pairs
from tatra.storage.stores.product_store import follow_settings
from tests.browser import chromium, reading
from tests.helpers import AT_CYCLE, CYCLE, copy_of
from tests.products.synthetic_members import made_up_cycle, only, settings_of

HOURS, MEMBERS, DAYS = 4, 5, 24
STATIONS = Stations(
    np.array(["<b>warm", "cold", "buoy", *"abc"]),
    np.array([49.0, 50.0, 48.0, 47.5, 47.6, 47.7]),
    np.full(6, 15.0),
    np.array([0, 1000, 0, 0, 0, 0.0]),
    np.full(6, 10.0),
)
BIASES = np.array([3, -2, 1, 0, 0, 0])  # of the observations
PLACES = [
    {"name": "Beside warm", "latitude": 49.005, "longitude": 15, "height_m": 0},
    {"name": "Cold", "latitude": 50.05, "longitude": 15},  # by name, and without a height
    {"name": "Above warm", "latitude": 49, "longitude": 15, "height_m": 800},
    {"name": "Moored", "latitude": 48, "longitude": 15, "surface": "sea"},
    {"name": "Open sea", "latitude": 48, "longitude": 13, "surface": "sea"},
]
WANTED = only(PLACES, t2m={"below": [284]}, tp1h={"above": [0, 1]}, wind10={"above": [8]}, tcc={})
FORMULAS = {
    "t2m": lambda member, hour: 280 + hour + 0.2 * (member - 2),
    "tp": lambda member, hour: hour * (1 + 0.1 * member),
    "u10": lambda member, hour: 4 + 0.2 * member,
    "v10": lambda *_: 0,
    "u3km": lambda *_: 5.5,
    "v3km": lambda *_: 0,
    "tcc": lambda *_: 0.5,
    "msl": lambda *_: 101_300,
}


def keep_pairs(root, days_ago, synthetic=1, offset=0):
    """Nothing is reported at +2 h. The true rain is a quarter of the forecast, and the true wind twice."""
    rng, shape = np.random.default_rng(100 + days_ago), (HOURS + 1, len(BIASES))
    base, noise, scatter = rng.uniform(0, 1, shape), rng.normal(size=shape), rng.normal(0, 0.2, (*shape, MEMBERS))
    noise[2] = np.nan
    forecasts = {"t2m": 274 + 14 * base, "tp1h": 3 * base, "wind10": 2 + 5 * base}
    observed = {
        "t2m": forecasts["t2m"] + BIASES + 0.5 * noise + offset,
        "tp1h": np.maximum(np.sqrt(forecasts["tp1h"]) / 2 + 0.2 * noise, 0) ** 2,
        "wind10": 2 * forecasts["wind10"] + 0.5 * noise,
    }
    series = {
        name: Series(np.abs(values[..., None] + scatter), observed[name], np.nan * base, np.nan * base)
        for name, values in forecasts.items()
    }
    cycle, minutes = CYCLE - timedelta(days=days_ago), 60 * np.arange(HOURS + 1)
    write_cycle_pairs(str(root), CyclePairs(cycle, minutes, STATIONS, series, {"synthetic": synthetic}))


def stored(folder):
    return xr.open_zarr(str(folder.products), chunks=None)


def remade(folder, members=range(MEMBERS), products=None, **settings):
    make_statistics(folder, list(members), products or only(PLACES, t2m={}), calibration=Calibration(**settings))
    return stored(folder)


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    root = tmp_path_factory.mktemp("calibrated")
    folder = made_up_cycle(settings_of(root, f"forecast.hours={HOURS}", f"ensemble.members={MEMBERS}"), FORMULAS)
    for days_ago in range(1, DAYS + 1):
        keep_pairs(root, days_ago)
    publish(folder, WANTED)
    return folder


@pytest.fixture
def folder(trained, tmp_path):
    return copy_of(trained, tmp_path)


def test_each_place_learns_from_its_station_or_else_the_region_and_the_rest_is_labelled_raw(trained):
    products = stored(trained)
    assert products.place_station.values.tolist() == ["<b>warm", "cold", "", "buoy", ""]
    assert products.t2m_calibration.flag_meanings == "raw local regional"
    assert products.t2m_calibration.values.tolist() == [[1, 1, 2, 1, 0] if hour != 2 else [0] * 5 for hour in range(5)]
    assert not products.tp1h_calibration[0].any() and "tcc_calibration" not in products
    for name in ("t2m", "tp1h", "wind10"):
        is_raw = products[f"{name}_calibration"] == 0
        assert (products[f"{name}_calibrated_percentile"].isnull() == is_raw).all()
    assert products.t2m_at_places.calibration == "raw"


def test_the_known_errors_are_corrected(trained):
    products = stored(trained).isel(time=[1, 3, 4])
    median, raw = products.t2m_calibrated_percentile.sel(percentile=50), products.t2m_at_places.mean("member")
    np.testing.assert_allclose((median - raw).mean("time")[:4], [3, -2 - 6.5, BIASES.mean(), 1], atol=0.4)
    low, high = products.t2m_calibrated_percentile.sel(percentile=[10, 90])[..., 0]
    assert (high - low).mean() == pytest.approx(2 * 1.2816 * 0.5, rel=0.3)
    chance = norm.cdf(284, (low + high) / 2, (high - low) / 2 / norm.ppf(0.9))
    np.testing.assert_allclose(products.t2m_calibrated_probability_below[0, :, 0], chance, atol=1e-3)
    wind = products.wind10_calibrated_percentile[2]
    assert wind[:, [0, 3]].mean() == pytest.approx(8.8, abs=0.3)
    assert wind[:, [1, 2]].mean() == pytest.approx(11, abs=0.3)  # on hills, of which one is known only by its station
    assert products.tp1h_calibrated_percentile[2, :, :4].mean() == pytest.approx(0.3, abs=0.07)
    any_rain, much = products.tp1h_calibrated_probability[..., :4].mean(["time", "place"])
    assert any_rain > 0.9 and much < 0.1


def test_later_pairs_and_those_of_real_weather_do_not_reach_a_synthetic_cycle(trained, folder):
    for days_ago, synthetic in ((0, 1), (-1, 1), (DAYS + 1, 0)):
        keep_pairs(folder.root, days_ago, synthetic, offset=30)
    np.testing.assert_array_equal(remade(folder).t2m_calibrated_percentile, stored(trained).t2m_calibrated_percentile)


def test_a_young_archive_gives_raw_forecasts_and_then_regional_ones(folder):
    for kept, states in ((10, [2, 2, 2, 0, 0]), (9, [0] * 5), (0, [0] * 5)):
        for days_ago in range(kept + 1, DAYS + 1):
            pairs_file(str(folder.root), CYCLE - timedelta(days=days_ago)).unlink(missing_ok=True)
        products = remade(folder)
        assert products.t2m_calibration[1].values.tolist() == states
        assert ("not yet enough pairs" in products.calibration_notes[0]) == (not any(states))


def test_the_settings_are_obeyed_and_recorded_and_the_control_may_be_missing(folder):
    products = remade(folder, [1, 2], only(PLACES, wind10={}), wind="truncated-normal-network")
    assert products.wind10_calibration[1].values.tolist() == [2, 2, 2, 0, 0]
    assert products.wind10_calibrated_percentile[2, 1, 0] == pytest.approx(8.6, abs=0.4)
    products = remade(folder, enabled=False)
    assert not products.t2m_calibration.any() and "calibration.enabled" in products.calibration_notes[0]
    assert follow_settings(folder.products, only(PLACES, t2m={}), Calibration(enabled=False))
    assert not follow_settings(folder.products, only(PLACES, t2m={}), Calibration())


def test_a_damaged_file_costs_only_itself_and_a_fault_only_its_field(folder, monkeypatch):
    damaged, working = pairs_file(str(folder.root), CYCLE - timedelta(days=3)), calibrated.calibrate
    damaged.write_bytes(damaged.read_bytes()[:500])
    monkeypatch.setattr(
        calibrated, "calibrate", lambda name, *more: working(name, *more) if name == "normal" else 1 / 0
    )
    products = remade(folder, products=only(PLACES, t2m={}, wind10={}))
    assert products.t2m_calibration[1, 0] == 1 and not products.wind10_calibration.any()
    state, fault, file = products.calibration_notes
    assert ": t2m." in state and "wind10 failed" in fault and f"{damaged.name} is damaged" in file


def test_the_pairs_that_verify_keeps_calibrate_the_place_of_their_station(folder, tmp_path):
    shutil.rmtree(pairs_file(str(tmp_path), CYCLE).parent.path)
    (tmp_path / "tatra.toml").write_text("""
        domain = {latitude = 49.0, longitude = 15.0, spacing_km = 20, nx = 41, ny = 35, levels = 12}
        forecast = {hours = 4}
        driver = {files = "none", synthetic = true}
        output = {root = "."}
        observations = {files = "reports.csv"}
        calibration = {min_pairs = 5}
        [products]
        defaults = false
        places = [{name = "Hill", latitude = 49.2, longitude = 15.3, height_m = 400}]
        fields = {t2m = {statistics = []}}
    """)
    rows = [f"2025-10-15 0{hour}:00,11520,49.2,15.3,400,{290 + hour}" for hour in range(HOURS + 1)]
    (tmp_path / "reports.csv").write_text("\n".join(["time,station,latitude,longitude,elevation,t2m (K)", *rows]))

    def run(command):
        words = [command, str(tmp_path / "tatra.toml"), *AT_CYCLE]
        return CliRunner().invoke(app, words, catch_exceptions=False).stdout

    run("verify")
    assert "are raw: there are not yet enough pairs" in run("products")
    kept = read_cycle_pairs(str(tmp_path), CYCLE)
    for days_ago in range(1, 6):
        write_cycle_pairs(str(tmp_path), replace(kept, cycle=CYCLE - timedelta(days=days_ago)))
    assert "enough pairs: t2m." in run("products")
    np.testing.assert_allclose(stored(folder).t2m_calibrated_percentile[2, :, 0], 290 + np.arange(5), atol=0.01)


def test_exports_hold_the_calibrated_values_and_never_without_their_label(trained, tmp_path):
    products, choices = stored(trained), Choices(True, "t2m_calibrated_*,t2m_mean", hours="1-2")
    write_csv(Source(trained, choices, at_places=True), tmp_path / "a.csv")
    table, expected = pd.read_csv(tmp_path / "a.csv"), products.isel(time=[1, 2])
    assert table.t2m_calibration[:6].tolist() == ["local", "raw", "local", "raw", "regional", "raw"]
    np.testing.assert_allclose(
        table.t2m_calibrated_percentile_90, expected.t2m_calibrated_percentile[-1].T.data.ravel()
    )
    assert table.t2m_calibrated_probability_below_284.isna().tolist() == (table.t2m_calibration == "raw").tolist()
    write_csv(Source(trained, Choices(), at_places=True), tmp_path / "a.csv")
    assert set(pd.read_csv(tmp_path / "a.csv").calibration) == {"raw"}
    write_netcdf(Source(trained, choices, at_places=False), tmp_path / "a.nc")
    with xr.open_dataset(tmp_path / "a.nc") as found:
        for name in ("t2m_calibration", "t2m_calibrated_percentile"):
            np.testing.assert_array_equal(found[name].transpose(..., "time", "place"), expected[name])
        assert found.place_station[0] == "<b>warm"


def test_a_meteogram_tells_calibrated_from_raw(trained):
    low, median, high = stored(trained).t2m_calibrated_percentile[::2, 1, 0].values - 273.15
    with chromium() as browser, reading(browser, trained.report_page.as_uri()) as reader:
        text = reader.open(hours=1).click("Beside warm").text()
        assert "calibrated on station <b>warm" in text and "Calibrated, 10 to 90 %" in text
        shown = re.search(r"calibrated (\S+) \((\S+) to (\S+)\), raw 7\.[89]", text).groups()
        assert [*map(float, shown)] == pytest.approx([median, low, high], abs=0.06)
        assert ", raw " not in reader.press("ArrowRight").text()
        text = reader.open(hours=1).click("Open sea").text()
        assert "Raw: not calibrated." in text and "Calibrated" not in text
        assert "enough pairs: t2m, tp1h, wind10" in reader.click("Cycle").page.inner_text("main")
