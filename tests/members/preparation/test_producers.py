"""The habits of particular producers and converters."""

import shutil
import subprocess
from datetime import datetime

import eccodes
import pytest
import xarray as xr

from tatra.settings.errors import InputError
from tatra.storage.drivers import formats
from tatra.storage.drivers.fields import Quantity
from tests.members.preparation.drivers import assert_same_air, prepared, storm_dataset, surveyed, written


@pytest.fixture
def storm(config):
    return storm_dataset(config)


@pytest.fixture(scope="module")
def usual(config):
    return prepared(config, config.with_name("driver.grib2"))


def surface(discipline, category, number, kind=1, centre=78):
    codes = {"discipline": discipline, "parameterCategory": category, "parameterNumber": number}
    return "regular_ll_sfc_grib2", {"centre": centre, "typeOfFirstFixedSurface": kind} | codes


def harmonie(number, kind, level):
    codes = {"indicatorOfParameter": number, "indicatorOfTypeOfLevel": kind, "level": level}
    return "regular_ll_sfc_grib1", {"centre": 99, "table2Version": 253} | codes


@pytest.mark.parametrize(
    ("sample", "keys", "quantities"),
    [
        (surface(0, 3, 6)[0], surface(0, 3, 6)[1] | {"typeOfSecondFixedSurface": 101}, [Quantity.TERRAIN]),
        (*surface(0, 0, 0), [Quantity.SKIN_TEMPERATURE]),
        (*surface(2, 3, 0, centre=98), [Quantity.SOIL_TYPE]),
        (*surface(2, 3, 0, centre=7), []),
        (*harmonie(33, 100, 500), [Quantity.U]),
        (*harmonie(1, 105, 0), [Quantity.SURFACE_PRESSURE]),
        (*harmonie(1, 103, 0), [Quantity.SEA_LEVEL_PRESSURE]),
        ("regular_ll_pl_grib2", {"productDefinitionTemplateNumber": 2, "derivedForecast": 2}, []),
    ],
)
def test_local_grib_codes_are_understood_or_left(tmp_path, sample, keys, quantities):
    message = eccodes.codes_grib_new_from_samples(sample)
    for key, value in keys.items():
        eccodes.codes_set_long(message, key, value)
    (tmp_path / "a").write_bytes(eccodes.codes_get_message(message))
    assert [record.quantity for record in formats.scan(str(tmp_path / "a"))] == quantities


def test_wgrib2s_variable_for_each_level_is_read(config, storm, usual, tmp_path):
    names = {"t": "TMP", "u": "UGRD", "v": "VGRD", "gh": "HGT", "r": "RH"}
    fields = {
        f"{new}_{p:g}mb": storm[old].sel(level=p, drop=True) for old, new in names.items() for p in storm.level.values
    }
    assert_same_air(prepared(config, written(xr.Dataset(fields), tmp_path / "a.nc")), usual)


def test_a_share_that_is_called_percent_does_not_dry_the_air(config, storm, usual, tmp_path):
    storm.r[:] /= 100
    assert_same_air(prepared(config, written(storm, tmp_path / "a [1].nc")), usual)


def test_rival_files_are_pointed_out_and_an_empty_one_is_refused(config, storm, tmp_path):
    for name in ("first.nc", "second.nc"):
        written(storm, tmp_path / name)
    assert "second.nc, which is used" in surveyed(config, tmp_path / "*.nc").notes[-1]
    (tmp_path / "surface.nc").touch()
    with pytest.raises(InputError, match=r"surface\.nc is empty"):
        surveyed(config, tmp_path / "*.nc")


def converted(source, tmp_path):
    if not shutil.which("cdo"):
        pytest.skip("it needs cdo")
    subprocess.run(["cdo", "-s", "-f", "nc4", "copy", source, tmp_path / "a.nc"], check=True, capture_output=True)
    return tmp_path / "a.nc"


@pytest.mark.parametrize(
    ("name", "cycle"),
    [("forecast_ml.grib", datetime(2018, 11, 15, 12)), ("gfs.t00z.pgrb2.2p50.f000", datetime(2017, 3, 22))],
)
def test_real_grib_through_cdo_gives_the_same_air(config, shared, tmp_path, name, cycle):
    source, changes = shared / "data/single_time" / name, ("driver.steady=true", "driver.max_lag_hours=24")
    first, second = (prepared(config, file, *changes, cycle=cycle) for file in (source, converted(source, tmp_path)))
    assert_same_air(first, second)


def test_cdos_winds_on_a_projection_are_not_believed(shared, tmp_path):
    records = formats.scan(str(converted(shared / "data/conus/wrfprs_ruc13_00.tm00_G212", tmp_path)))
    with pytest.raises(InputError, match="CDO calls every wind from GRIB eastward"):
        formats.DriverFiles().read_grid(next(record for record in records if record.quantity is Quantity.U))
