"""Scores against gridded analyses, and the driver beside the ensemble."""

import shutil
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import pytest
import xarray as xr

from tatra.cli.verify import verify
from tatra.settings.errors import InputError
from tatra.storage.drivers.analyses import scan_all
from tatra.storage.drivers.fields import ALWAYS
from tatra.storage.drivers.formats import DriverFiles
from tatra.storage.drivers.rain import Rain
from tests.helpers import copy_of, members_of, rms
from tests.products.verification.cycles import Site, Table, hour

LATITUDES, LONGITUDES = np.arange(45, 53, 0.02), np.arange(10, 20, 0.02)


@pytest.fixture
def site(tmp_path):
    return Site(tmp_path, analyses=["analysis*.nc"])


def write_analysis(path, hours, bounds=False, **fields):
    """Each field is its unit, and values that broadcast to (time, latitude, longitude)."""
    axes = {"time": [hour(n) for n in hours], "latitude": LATITUDES, "longitude": LONGITUDES}
    shape = [len(values) for values in axes.values()]
    variables = {name: (list(axes), np.broadcast_to(v, shape), {"units": unit}) for name, (unit, v) in fields.items()}
    dataset = xr.Dataset(variables, axes)
    dataset.time.encoding["units"] = "hours since 2025-01-01"
    if bounds:
        dataset["period"], dataset.time.attrs["bounds"] = (
            (("time", "two"), [[hour(n - 1), hour(n)] for n in hours]),
            "period",
        )
    dataset.to_netcdf(path)


def test_an_analysis_is_brought_to_the_grid_and_its_scores_outlive_it_and_the_cycle(site):
    folder = site.run(t2m=lambda m, t: 230 + site.grid.latitude + t + m)
    warming = np.reshape([0, 3], (2, 1, 1))
    write_analysis(file := site.path / "analysis.nc", [0, 2], t2m=("degC", LATITUDES[:, None] - 43.15 + 2 * warming))
    table = site.verify()
    assert table.one()["cases"] == 15 * 15 and (table.one()["bias"], table.one()["rmse"]) == pytest.approx(
        (-3, 3), abs=0.01
    )
    assert table.one(forecast="persistence")["bias"] == pytest.approx(-6, abs=0.01)
    before = (table.folder / "scores.csv").read_text()
    for remove in (file.unlink, lambda: shutil.rmtree(folder.path)):
        remove()
        assert (site.verify().folder / "scores.csv").read_text() == before


@pytest.mark.parametrize("name", ["tp1h", "precipitation"])
def test_radar_is_averaged_over_cells_and_added_up_over_hours_and_its_gaps_are_left_out(site, name):
    site.run()
    stripes = np.where(LATITUDES[:, None] < 49.09, 4.0 * (np.arange(len(LONGITUDES)) % 2), -1)
    write_analysis(site.path / "analysis.nc", [1, 2, 3], bounds=name != "tp1h", **{name: ("mm", stripes)})
    table = site.verify()
    assert table.one(variable="tp1h")["rmse"] < 0.2  # single points would be up to 2 mm off
    assert table.one(variable="tp3h")["rmse"] < 0.6 and table.one(variable="tp3h")["cases"] == 8 * 15
    assert table.one("fractions", variable="tp3h", threshold=1, width_points=5)["fss"] == 1


def test_rain_without_a_period_is_refused(site, capsys):
    site.run()
    write_analysis(site.path / "analysis.nc", [1, 2, 3], tp=("m", 0.002))
    with pytest.raises(InputError, match="Nothing could be scored"):
        site.verify()
    assert "`tp` does not say over what period it fell" in capsys.readouterr().err


def test_later_cycles_can_be_the_truth(site):
    site.run()
    site.run(2)
    table = site.verify("verification.analyses=[]", "verification.own_analyses=true")
    assert [table.one(against="own_analyses", lead_hours=2)[name] for name in ("bias", "cases")] == [3, 15 * 15]


@cache
def rain_in(files):
    problems = []
    rain = Rain(scan_all(map(str, files.parent.glob(files.name)), ALWAYS, problems, rain=True))
    assert not problems
    return rain


def amount(files, start, hours):
    terms = rain_in(files).between(start, start + timedelta(hours=hours))
    return terms and sum(sign * DriverFiles().read_values(record) for sign, record in terms)


def test_a_running_total_and_a_bucket_in_one_file_are_told_apart(shared):
    files, start = shared / "data/conus/wrfprs_ruc13_0*", datetime(2005, 8, 7)
    buckets = [amount(files, start + timedelta(hours=hours), 3) for hours in (0, 3, 6)]
    assert [np.nanmax(each) for each in buckets] == pytest.approx([37.262, 22.029, 21.099])  # as grib_ls has them
    np.testing.assert_allclose(sum(buckets), amount(files, start, 9), atol=0.01)
    assert amount(files, start, 4) is None


def test_ecmwf_s_total_is_in_metres_and_since_its_run(shared):
    file, start = shared / "data/joachim/ifs_2011121500.grib", datetime(2011, 12, 15)
    assert amount(file, start, 12).max() == pytest.approx(53.71, abs=0.01)
    np.testing.assert_allclose(
        amount(file, start, 6) + amount(file, start + timedelta(hours=6), 6), amount(file, start, 12)
    )


@pytest.mark.validation
def test_the_driver_comes_from_its_files_or_else_from_the_prepared_input(config, finished, tmp_path, capsys):
    folder, driver = copy_of(finished, tmp_path / "runs"), config.with_name("driver.grib2")
    overrides = [f"output.root={folder.root}", f"verification.analyses={driver}"]
    verify(str(config), None, None, None, None, overrides)
    table, heights = Table(folder.report / "verification"), members_of(folder).gh.sel(pressure=500)[..., 10:-10, 10:-10]
    assert table.one(variable="gh500", forecast="driver")["rmse"] == 0
    assert "The truth is the driver's own forecast" in capsys.readouterr().out
    assert table.one(variable="gh500", lead_hours=6)["spread"] == pytest.approx(
        rms(heights[:, 6].std("member", ddof=1)), rel=1e-4
    )

    store = folder.members / "zarr.json"
    store.write_text(store.read_text().replace("driver.grib2", "gone.grib2"))
    verify(str(config), None, None, None, None, overrides)
    assert "as prepared on the model's levels" in capsys.readouterr().out
    for name, limit in {"gh500": 8, "t850": 0.5, "wind500": 1}.items():
        assert 0 < table.one(variable=name, forecast="driver")["rmse"] < limit
