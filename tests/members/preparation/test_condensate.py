"""Cloud and precipitation from a driver: made-up fields whose every value is known, and a real analysis."""

from datetime import datetime, timedelta

import eccodes
import numpy as np
import pytest
import xarray as xr
import zarr

from tatra.members.forecast import Forecast
from tatra.members.model.state import WATER_SPECIES, interior
from tatra.members.model.thermodynamics import saturation_humidity_field
from tatra.settings.errors import InputError
from tatra.storage.drivers.fields import CONDENSATE
from tatra.storage.drivers.formats import scan
from tatra.storage.drivers.writing import write_field
from tatra.storage.stores.input_store import InputStore
from tests.helpers import CYCLE, copy_of, prepare
from tests.members.preparation.drivers import assert_same_air, prepared, storm_dataset, surveyed, written
from tests.members.preparation.test_model_levels import HALF, NUMBERS, B, air, as_grib, cf  # noqa: F401

KINDS = list(WATER_SPECIES[1:])
AMOUNTS = dict(zip(KINDS, (1e-4, 2e-4, 3e-4, 4e-4, 5e-4), strict=True))
EVERYWHERE = slice(None), slice(None)


def with_fields(storm, units="kg kg-1", **amounts):
    return storm.assign({name: (0 * storm.t + amount).assign_attrs(units=units) for name, amount in amounts.items()})


def aloft(start, name, index=0):
    """Between 300 and 600 hPa, clear of the ground."""
    pressure = start.levels.pressure(start.frames[index].surface_pressure)
    return start.condensate[index][name][(pressure > 3e4) & (pressure < 6e4)]


def grib_2(centre, *numbers):
    return [{"centre": centre, "parameterCategory": 1, "parameterNumber": number} for number in numbers]


def grib_1(centre, table, *numbers):
    return [{"edition": 1, "centre": centre, "table2Version": table, "indicatorOfParameter": n} for n in numbers]


def named(centre, names, **keys):
    return [keys | {"centre": centre, "shortName": name} for name in names.split()]


@pytest.mark.parametrize(
    ("codes", "is_mixing_ratio"),
    [
        pytest.param(named(98, "clwc ciwc crwc cswc"), False, id="ECMWF"),
        pytest.param(named(98, "clwc ciwc crwc cswc", edition=1), False, id="ECMWF in GRIB 1"),
        pytest.param(named(7, "clwmr icmr rwmr snmr grle"), True, id="GFS"),
        pytest.param(named(7, "clwmr cice"), True, id="NAM"),
        pytest.param(grib_2(7, 22, 82), True, id="HRRR"),
        pytest.param(grib_1(7, 2, 153, 178, 170, 171, 179), True, id="NCEP in GRIB 1"),
        pytest.param(named(78, "QC QI QR QS QG"), False, id="ICON"),
        pytest.param(named(78, "QC QI QR QS QG", edition=1), False, id="COSMO"),
    ],
)
def test_each_centres_grib_codes_are_known(tmp_path, codes, is_mixing_ratio):
    with (tmp_path / "cloud.grib").open("wb") as file:
        for keys in codes:
            message = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{keys.get('edition', 2)}")
            for key, value in (keys | {"typeOfLevel": "isobaricInhPa", "level": 700}).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    records = scan(str(tmp_path / "cloud.grib"))
    assert [CONDENSATE[record.quantity] for record in records] == KINDS[: len(codes)]
    assert {(record.pressure, record.is_mixing_ratio) for record in records} == {(7e4, is_mixing_ratio)}


def test_netcdf_names_units_and_mixing_ratios(config, tmp_path):
    storm = with_fields(storm_dataset(config), clwc=1e-4, QI=2e-4, RWMR=3e-4, unnamed=5e-4)
    storm = with_fields(storm, "g/kg", specific_snow_water_content=0.4)
    storm.unnamed.attrs["standard_name"] = "mass_fraction_of_graupel_in_air"
    start = prepared(config, written(storm, tmp_path / "a.nc"))
    for name in ("liquid", "ice", "snow", "graupel"):
        np.testing.assert_allclose(aloft(start, name), AMOUNTS[name], rtol=1e-5)
    np.testing.assert_allclose(start.condensate[0]["rain"], 3e-4 * (1 - start.frames[0].vapour), rtol=1e-5)
    assert_same_air(start, prepared(config, written(storm_dataset(config), tmp_path / "dry.nc")), slack=0)


def test_other_things_under_the_same_short_names_are_left_alone(config, tmp_path):
    storm = with_fields(with_fields(storm_dataset(config), "mm", rain=3.0), qs=0.01, qc=1)
    storm.qs.attrs["long_name"], storm.qc.attrs = "Saturation specific humidity", {}
    assert not any(record.quantity in CONDENSATE for record in scan(str(written(storm, tmp_path / "a.nc"))))


def test_grams_that_claim_to_be_kilograms_are_refused(config, tmp_path):
    with pytest.raises(InputError, match=r"cloud liquid at .* hPa .* runs from 0\.3 to 0\.3.* Check its units"):
        prepared(config, written(with_fields(storm_dataset(config), clwc=0.3), tmp_path / "a.nc"))


def test_a_sharp_cloud_on_few_levels_neither_rings_nor_spreads_and_rain_reaches_the_ground(config, tmp_path):
    storm = storm_dataset(config)
    edge = xr.where(storm.longitude > 2, 1e-3, -2e-8)  # as packing leaves it
    wet = with_fields(storm, clwc=edge, crwc=edge)[["clwc", "crwc"]].sel(level=[850, 500])
    files = [str(written(each, tmp_path / name)) for each, name in ((storm, "air.nc"), (wet, "wet.nc"))]
    start = prepared(config, files)
    cloud, rain = (start.condensate[0][name] for name in ("liquid", "rain"))
    pressure, east = start.levels.pressure(start.frames[0].surface_pressure), start.site.longitude > 4
    assert cloud.min() == 0 and cloud.max() == pytest.approx(1e-3) and not cloud[:, start.site.longitude < 0].any()
    np.testing.assert_allclose(cloud[(pressure > 5e4) & (pressure < 7e4) & east], 1e-3, rtol=1e-5)
    assert not cloud[(pressure < 4e4) | (pressure > 9.25e4)].any() and not rain[pressure < 4e4].any()
    np.testing.assert_allclose(rain[-1][east], 1e-3, rtol=1e-5)


def test_a_time_without_condensate_is_said_and_fails_nothing(config, tmp_path):
    storm = storm_dataset(config)
    wet = with_fields(storm, clwc=1e-4, crwc=3e-4)
    parts = {"air.nc": storm, "cloud.nc": wet[["clwc"]], "rain.nc": wet[["crwc"]].isel(time=[1])}
    files = [str(written(part, tmp_path / name)) for name, part in parts.items()]
    notes = " ".join(surveyed(config, files).notes)
    assert "Found aloft: cloud liquid on 13 levels, rain on 13 levels at 1 of 2 times." in notes
    assert "Derived: cloud ice, from humidity." in notes
    assert "Derived: rain at the other times, snow, graupel, from the cloud's ascent" in notes
    assert [list(kinds) for kinds in prepared(config, files).condensate] == [["liquid"], ["liquid", "rain"]]
    between = prepared(config, files, "forecast.hours=1", cycle=CYCLE + timedelta(hours=1))
    np.testing.assert_allclose(aloft(between, "rain"), 3e-4, rtol=1e-5)

    merged = written(xr.merge(parts.values(), join="outer"), tmp_path / "merged.nc")  # fills the gap with NaN
    _, folder = prepare(config, tmp_path / "runs", f"driver.files={merged}", "forecast.hours=3")
    driver = InputStore(folder.input).driver(0)
    assert [list(dict(driver.condensate(n, EVERYWHERE))) for n in (0, 1)] == [["liquid"], ["liquid", "rain"]]
    assert "only missing values around the domain: the rain at" in (folder.logs / "input.log").read_text()


def test_the_cloud_of_an_older_run_is_not_taken(config, tmp_path):
    storm = storm_dataset(config)
    with (tmp_path / "older.grib").open("wb") as file:
        where = file, storm.latitude.values, storm.longitude.values, 1e-4 + 0 * storm.t.values[0, 0]
        for run, name in ((CYCLE - timedelta(hours=6), "clwc"), (CYCLE, "ciwc")):
            write_field(*where, run, shortName=name, level=700, step=(CYCLE - run).seconds // 3600)
    survey = surveyed(config, [str(config.with_name("driver.grib2")), str(tmp_path / "older.grib")])
    assert "Found aloft: cloud ice on 1 level at 1 of 2 times." in survey.notes


@pytest.mark.parametrize("form", ["CF", "GRIB without coefficients"])
def test_fog_on_model_levels_follows_the_terrain(config, air, tmp_path, form):  # noqa: F811
    fog = (0 * air.t + 2e-4 * (xr.DataArray(B, {"level": NUMBERS}) > 0.97)).assign_attrs(units="1")
    if form == "CF":
        files = written(cf(air.assign(clwc=fog)), tmp_path / "fog.nc")
    else:
        files = [str(as_grib(air, tmp_path / "air", np.append(HALF.a, HALF.b))), str(tmp_path / "fog.grib")]
        with (tmp_path / "fog.grib").open("wb") as file:
            for number in NUMBERS[-12:].tolist():
                where = file, air.latitude.values, air.longitude.values, fog.sel(level=number).values[0]
                write_field(*where, CYCLE, shortName="clwc", typeOfLevel="hybrid", level=number)
    start = prepared(config, files)
    liquid = start.condensate[0]["liquid"]
    np.testing.assert_allclose(liquid[-1], 2e-4, rtol=1e-3)
    assert np.ptp(start.site.height) > 1000 and not liquid[:-4].any()


def test_a_driver_without_condensate_takes_no_room_for_it(finished):
    assert not list(InputStore(finished.input).driver(0).condensate(0, EVERYWHERE))
    assert not list(finished.input.glob("driver-00/airborne*"))


def started(config, root, driver, member, *overrides, cycle=CYCLE):
    """The member as its analysis leaves it."""
    changes = f"driver.files={driver}", "forecast.hours=3", "cycling.filter_hours=1", *overrides
    settings, _ = prepare(config, root, *changes, members=[member], cycle=cycle)
    run = Forecast(settings, cycle, member)
    run.run(lambda _: None, only_analyse=True)
    return run, dict(zip(WATER_SPECIES, interior(run.model.state.water), strict=True))


def test_a_perturbed_and_filtered_member_starts_with_it_and_gets_it_at_the_boundaries(config, tmp_path):
    storm = storm_dataset(config)
    later = xr.DataArray([1, 2], {"time": storm.time})
    driver = written(with_fields(storm, clwc=1e-5, crwc=3e-5 * later, qg=5e-5), tmp_path / "a.nc")
    run, water = started(config, tmp_path, driver, 1)
    for name, amount in (("liquid", 1e-5), ("rain", 3e-5), ("snow", 0), ("graupel", 5e-5)):
        np.testing.assert_allclose(water[name][:8], amount, rtol=0.005, err_msg=name)
    assert water["ice"].max() > 1e-6 and not water["ice"][0].any()  # from the humidity
    run.model.step()
    share = run.model.seconds / (3 * 3600)
    np.testing.assert_allclose(water["rain"][..., :3], 3e-5 * (1 + share), rtol=0.005)


def test_a_warm_start_has_every_kind_of_its_first_guess_inside_and_of_its_driver_on_the_rim(config, finished, tmp_path):
    kept = zarr.open_group(str(copy_of(finished, tmp_path).state / "levels"), mode="r+")
    for name, amount in AMOUNTS.items():
        kept[name][0, 1] = 2 * amount
    storm = with_fields(storm_dataset(config), **AMOUNTS)
    driver = written(storm.assign_coords(time=storm.time + np.timedelta64(3, "h")), tmp_path / "a.nc")
    _, water = started(config, tmp_path, driver, 0, "cycling.filter=none", cycle=CYCLE + timedelta(hours=3))
    for name, amount in AMOUNTS.items():
        np.testing.assert_allclose(water[name][:, 10:-10, 10:-10], 2 * amount, rtol=1e-5, err_msg=name)
        np.testing.assert_allclose(water[name][:8, :3], amount, rtol=0.005, err_msg=name)
        assert (np.diff(water[name][4, 2:11, 20]) > 0).all()


def test_the_cloud_of_a_real_gfs_analysis_lies_in_its_moist_air(shared):
    config, cycle = shared / "configs/joachim.toml", datetime(2017, 3, 22)
    changes = "driver.steady=true", "domain.nx=48", "domain.ny=40", "domain.spacing_km=50"
    path = shared / "data/single_time/gfs.t00z.pgrb2.2p50.f000"
    start = prepared(config, path, *changes, cycle=cycle)
    frame, (cloud,) = start.frames[0], start.condensate[0].values()
    humidity = frame.vapour / saturation_humidity_field(
        frame.temperature, start.levels.pressure(frame.surface_pressure), with_ice=True
    )
    assert "Found aloft: cloud liquid on 21 levels." in start.notes
    assert cloud.min() == 0 and 1e-4 < cloud.max() < 1.4e-3
    assert np.average(humidity, weights=cloud) > 0.8 > 0.6 > humidity.mean()
