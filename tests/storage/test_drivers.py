from datetime import timedelta

import eccodes
import numpy as np
import pytest

from tatra.members.preparation.survey import survey_input
from tatra.settings.errors import InputError
from tatra.settings.loading import load_settings
from tatra.storage.drivers import formats
from tatra.storage.drivers.catalogue import _enclosing_times, catalogue_driver
from tatra.storage.drivers.fields import Quantity
from tatra.storage.stores.input_store import InputStore
from tests.helpers import CYCLE, NO_STATES, prepare, rewrite_grib, rms

EVERYWHERE = slice(None), slice(None)


def start_from(config, root, *overrides, cycle=CYCLE, index=0):
    _, folder = prepare(config, root, NO_STATES, *overrides, cycle=cycle)
    return InputStore(folder.input).driver(0).frame(index, EVERYWHERE)


@pytest.fixture(scope="module")
def driver(config):
    return config.with_name("driver.grib2")


@pytest.fixture(scope="module")
def usual_start(config, tmp_path_factory):
    return start_from(config, tmp_path_factory.mktemp("usual"))


def setting(**keys):
    def change(message):
        values = eccodes.codes_get_values(message)
        for key, value in keys.items():
            eccodes.codes_set(message, key, value)
        eccodes.codes_set_values(message, values)

    return change


def as_geopotential(message):
    if eccodes.codes_get(message, "shortName") == "gh":
        values = eccodes.codes_get_values(message)
        eccodes.codes_set(message, "shortName", "z")
        eccodes.codes_set_values(message, values * 9.80665)


def south_to_north(message):
    eccodes.codes_set(message, "swapScanningLat", 1)


def as_edition_1(message):
    setting(centre=98, edition=1)(message)


def all_around_the_world(first_longitude):
    def change(message):
        longitudes = np.rint(2 * eccodes.codes_get_array(message, "longitudes") - 2 * first_longitude).astype(int)
        values = eccodes.codes_get_values(message).reshape(eccodes.codes_get(message, "Nj"), -1)
        world = np.tile(values[:, :1], 720)
        world[:, longitudes[: values.shape[1]] % 720] = values
        eccodes.codes_set(message, "Ni", 720)
        eccodes.codes_set(message, "longitudeOfFirstGridPointInDegrees", first_longitude)
        eccodes.codes_set(message, "longitudeOfLastGridPointInDegrees", (first_longitude - 0.5) % 360)
        eccodes.codes_set_values(message, world.ravel())

    return change


@pytest.mark.parametrize(
    "change",
    [
        setting(packingType="grid_ccsds"),
        as_edition_1,
        south_to_north,
        as_geopotential,
        *map(all_around_the_world, (0, 180)),
    ],
    ids=["ccsds", "edition 1", "south to north", "geopotential", "global from 0", "global from 180"],
)
def test_every_form_of_a_driver_gives_the_same_start(config, driver, usual_start, tmp_path, change):
    other = rewrite_grib(driver, tmp_path / "other.grib", change, keep=lambda keys: keys["endStep"] <= 3)
    start = start_from(config, tmp_path, f"driver.files={other}", "forecast.hours=3")
    for mine, usual, tolerance in zip(start, usual_start, (0.02, 0.02, 0.02, 2e-5, 2), strict=True):
        np.testing.assert_allclose(mine, usual, atol=tolerance, rtol=0)


def test_the_order_and_grouping_of_messages_do_not_matter(config, driver, usual_start, tmp_path):
    for step in (6, 0, 3):
        for name, file in (("v", "a"), ("gh", "b"), ("r", "a"), ("u", "c"), ("t", "b")):
            wanted = {"shortName": name, "endStep": step}.items()
            rewrite_grib(driver, tmp_path / f"{file}.grib", keep=lambda keys, wanted=wanted: wanted <= keys.items())
    (tmp_path / "a.grib.idx").write_text("An index of the GRIB file\n1:0:d=2025101500:TMP:500 mb:anl:\n")
    np.testing.assert_equal(
        start_from(config, tmp_path / "runs", f"driver.files=file://{tmp_path}/*.grib*"), usual_start
    )


def test_a_cycle_between_the_drivers_times_starts_between_them(config, usual_start, tmp_path):
    later = start_from(config, tmp_path, index=1)
    between = start_from(config, tmp_path, "forecast.hours=2", cycle=CYCLE + timedelta(hours=1))
    np.testing.assert_allclose(between.u, (2 * usual_start.u + later.u) / 3, atol=1e-4)


def test_the_newest_run_is_taken_and_an_old_one_only_within_the_lag(config, driver, tmp_path):
    def a_day_older(message):
        setting(dataDate=20251014, step=eccodes.codes_get(message, "endStep") + 24)(message)

    old = rewrite_grib(driver, tmp_path / "old.grib", a_day_older)

    def runs(*overrides):
        catalogue = catalogue_driver(load_settings(str(config), overrides), CYCLE)[0]
        return {record.run for snapshot in catalogue.snapshots.values() for record in snapshot.values()}

    with pytest.raises(InputError, match=r"24 h before the cycle.*driver.max_lag_hours"):
        runs(f"driver.files={old}")
    assert runs(f"driver.files={old}", "driver.max_lag_hours=24") == {CYCLE - timedelta(days=1)}
    assert runs(f"driver.files=['{driver}', '{old}']", "driver.max_lag_hours=24") == {CYCLE}


@pytest.mark.parametrize(
    ("hours", "missing"),
    [
        ([0, 3, 6, 12, 18, 24], None),
        ([0, 12, 24], None),
        ([0, 6, 18, 24], "T12"),
        ([0, 6, 12, 24], "T18"),
        ([0, 6, 9, 12, 15, 18, 21, 24], "T03"),
        ([0, 24], "T06"),
    ],
)
def test_a_gap_is_told_from_a_change_of_interval(hours, missing):
    times = [CYCLE + timedelta(hours=hour) for hour in hours]
    if missing:
        with pytest.raises(InputError, match=f"lacks the time 2025-10-15{missing}"):
            _enclosing_times(times, times[0], times[-1])
    else:
        assert _enclosing_times(times, times[0], times[-1]) == times


@pytest.mark.parametrize(
    ("dropped", "message"),
    [
        (lambda k: k == {"shortName": "u", "level": 500, "endStep": 3}, "lacks u wind at 500 hPa for 2025-10-15T03"),
        (lambda k: k["shortName"] == "v", "lacks v wind"),
        (lambda k: k["shortName"] == "r" and k["level"] > 300, "no humidity at 850"),
        (lambda k: k["shortName"] == "gh", "neither geopotential"),
        (lambda k: k["level"] < 300, "200 hPa or above"),
        (lambda k: k["endStep"] == 6, "ends before 2025-10-15T06.*forecast.hours=3"),
        (lambda k: k["endStep"] == 0, "no forecast from 2025-10-15T00"),
    ],
)
def test_what_is_missing_is_named(config, driver, tmp_path, dropped, message):
    other = rewrite_grib(driver, tmp_path / "other.grib", keep=lambda keys: not dropped(keys))
    with pytest.raises(InputError, match=message):
        survey_input(load_settings(str(config), [f"driver.files={other}"]), CYCLE)


def test_humidity_and_height_on_fewer_levels_are_filled_in(config, driver, usual_start, tmp_path):
    def keep(keys):
        return {"r": keys["level"] >= 300, "gh": keys["level"] == 500}.get(keys["shortName"], True)

    start = start_from(config, tmp_path, f"driver.files={rewrite_grib(driver, tmp_path / 'other.grib', keep=keep)}")
    np.testing.assert_allclose(start.surface_pressure, usual_start.surface_pressure, atol=100)
    np.testing.assert_allclose(start.vapour, usual_start.vapour, atol=1e-4)


def test_values_in_other_units_are_refused_and_leave_no_cycle(config, driver, tmp_path):
    def celsius_at_the_last_time(message):
        if (eccodes.codes_get(message, "shortName"), eccodes.codes_get(message, "endStep")) == ("t", 6):
            eccodes.codes_set_values(message, eccodes.codes_get_values(message) - 273.15)

    other = rewrite_grib(driver, tmp_path / "other.grib", celsius_at_the_last_time)
    with pytest.raises(InputError, match=r"temperature at \d+ hPa for 2025-10-15T06.*units"):
        prepare(config, tmp_path / "runs", f"driver.files={other}")
    assert not list((tmp_path / "runs").iterdir())


def test_of_two_times_the_later_may_not_lack_a_level(config, driver, tmp_path):
    other = rewrite_grib(
        driver, tmp_path / "other.grib", keep=lambda k: k != {"shortName": "v", "level": 700, "endStep": 3}
    )
    with pytest.raises(InputError, match="lacks v wind at 700 hPa"):
        survey_input(load_settings(str(config), [f"driver.files={other}", "forecast.hours=3"]), CYCLE)


@pytest.mark.parametrize("level", [1000, 300])
def test_a_level_may_be_masked_only_where_there_can_be_ground(config, driver, usual_start, tmp_path, level):
    def masked_over_the_alps(message):
        if eccodes.codes_get(message, "level") == level:
            values, latitude, longitude = (
                eccodes.codes_get_array(message, k) for k in ("values", "latitudes", "longitudes")
            )
            eccodes.codes_set(message, "bitmapPresent", 1)
            eccodes.codes_set_values(message, np.where(np.hypot(latitude - 46, longitude % 360 - 8) < 1, 9999, values))

    files = f"driver.files={rewrite_grib(driver, tmp_path / 'other.grib', masked_over_the_alps)}"
    if level == 300:
        with pytest.raises(InputError, match=r"at 300 hPa .* has missing values in the domain"):
            start_from(config, tmp_path, files)
    else:
        error = start_from(config, tmp_path, files).temperature - usual_start.temperature
        assert rms(error) < 0.05 and 0 < np.abs(error).max() < 1.5


def test_u_and_v_inside_one_message_are_both_read(shared):
    records = formats.scan(str(shared / "data/single_time/nam.t00z.awp21100.tm00.grib2"))
    u, v = (next(r for r in records if (r.quantity, r.pressure) == (q, 25000)) for q in (Quantity.U, Quantity.V))
    assert u.position[0] == v.position[0]
    files = formats.DriverFiles()
    assert files.read_values(u).mean() > abs(files.read_values(v).mean()) + 10  # the westerlies
    assert files.read_grid(u).winds_follow_grid


def test_no_damage_to_a_message_crashes_or_hangs_the_reader(shared, tmp_path):
    """NCEP's complex packing gives ecCodes the most ways to fail."""
    source = shared / "data/single_time/nam.t00z.awp21100.tm00.grib2"
    content, start = source.read_bytes(), next(r for r in formats.scan(str(source)) if r.pressure).position[0]
    whole, outcomes = content[start : content.index(b"7777GRIB", start) + 4], []
    for place in range(4, 212, 3):
        (tmp_path / "spoilt.grib").write_bytes(whole[:place] + b"\xff" + whole[place + 1 :])
        try:
            for record in formats.scan(str(tmp_path / "spoilt.grib")):
                formats.DriverFiles().read_values(record)
        except InputError as error:
            outcomes.append(str(error))
    assert all("spoilt.grib" in outcome for outcome in outcomes)
    assert any("ecCodes crashed" in outcome for outcome in outcomes)
