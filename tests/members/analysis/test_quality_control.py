import csv
import shutil
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pytest
from upath import UPath

from tatra.members.analysis.observation_operator import ObservationOperator
from tatra.members.analysis.screen import analyse
from tatra.members.analysis.screening import select, window
from tatra.members.model.grid import Grid
from tatra.members.preparation.terrain import make_site
from tatra.settings.loading import load_settings
from tatra.settings.schema import Settings
from tatra.storage.observations.kept import Stations, read_stations, write_stations
from tatra.storage.observations.reading import read_reports
from tatra.storage.observations.rejections import write_rejections
from tatra.storage.observations.reports import Reports
from tatra.storage.plumbing.groups import DamagedStoreError
from tests.helpers import rms
from tests.members.analysis.networks import GUESS, NOON, analysed, flat_site, reports_at, with_east
from tests.storage.observations.helpers import assert_same_reports, read

SITE = flat_site()
DOMAIN = {"latitude": 48, "longitude": 19, "spacing_km": 25, "nx": 41, "ny": 41, "levels": 14}
SETTINGS = Settings(domain=DOMAIN, forecast={"hours": 6}, driver={"files": ["driver"]})
NETWORK = np.array([(row, column) for row in range(10, 31, 2) for column in range(10, 31, 2)])
IS_CENTRE = (NETWORK == 20).all(axis=1)
GOOD = reports_at(SITE, [(5, 5)], 1.0, 0.0)


def selected(*parts, site=SITE):
    return select(Reports.joined(parts), NOON, site, SETTINGS)


def reasons(rejections):
    return [(each.station, each.variable, each.reason) for each in rejections]


def table(path, rejections):
    write_rejections(UPath(path), rejections)
    return list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))


@pytest.mark.parametrize(
    ("fault", "variable", "reason", "detail"),
    [
        ({"t2m": 340.93}, "t2m", "range", "154 degF"),
        ({"t2m": 12.5}, "t2m", "range", "observations.units.t2m"),
        ({"latitude": 0, "longitude": 0}, "latitude", "position", "0, 0"),
        ({"latitude": 95}, "latitude", "position", "pole"),
        ({"longitude": 400}, "longitude", "position", "outside"),
        ({"longitude": np.nan}, "latitude", "position", "missing"),
        ({"elevation": 9999}, "elevation", "position", "no ground"),
        ({"elevation": 450}, "elevation", "height", "350 m above"),
    ],
)
def test_a_faulty_report_is_rejected_with_its_reason(fault, variable, reason, detail):
    stations, rejections = selected(GOOD, reports_at(SITE, [(20, 20)], **fault))
    assert stations.reports.station.tolist() == ["5 5"]
    assert reasons(rejections) == [("20 20", variable, reason)]
    assert detail in rejections[0].detail


def test_a_dew_point_above_the_temperature_costs_only_itself():
    stations, rejections = selected(reports_at(SITE, [(1, 1), (2, 2)], d2m=[GUESS + 0.5, GUESS + 3]))
    np.testing.assert_array_equal([stations.reports.t2m, stations.reports.d2m], [[GUESS, GUESS], [GUESS, np.nan]])
    assert reasons(rejections) == [("2 2", "d2m", "range")]


def test_stations_elsewhere_or_without_a_temperature_are_counted_and_not_rejected():
    elsewhere = reports_at(SITE, [(1, 1), (2, 2), (3, 3)], latitude=[-90, 90, -48], longitude=[0, 0, -161])
    stations, rejections = selected(GOOD, elsewhere, reports_at(SITE, [(4, 4)], np.nan))
    assert (len(stations), stations.outside, stations.without_temperature, rejections) == (1, 3, 1, [])


@pytest.mark.parametrize("centre", [{"longitude": 0}, {"longitude": 180}, {"latitude": 0}, {"latitude": -88}])
def test_stations_are_found_across_greenwich_the_date_line_and_on_each_projection(centre):
    site = flat_site(**centre)
    reports = reports_at(site, [(3, 3), (37, 37)], 2.0, elevation=np.nan)
    stations, _ = selected(replace(reports, longitude=reports.longitude % 360), site=site)
    warming = analysed(site, stations.reports).temperature_increment
    assert [warming[3, 3], warming[37, 37]] == pytest.approx([warming.max()] * 2, rel=1e-4)
    assert warming.max() > 1


def test_a_station_counts_once_by_its_report_nearest_in_time():
    hourly = [
        reports_at(SITE, [(20, 20)], minutes / 100, time=NOON + timedelta(minutes=minutes))
        for minutes in (-61, -60, -10, -10, 10, 50)
    ]
    renamed = replace(hourly[2], station=np.array(["LZTT"]))
    stations, rejections = selected(*hourly, renamed)
    assert stations.reports.t2m.tolist() == [GUESS - 0.1]
    assert [each.reason for each in rejections] == ["duplicate"] * 5


def test_the_order_of_rows_changes_no_bit_of_a_members_analysis():
    chance = np.random.default_rng(0)
    twice = np.concatenate([NETWORK, NETWORK[:30]])
    reports = reports_at(SITE, twice, chance.normal(0, 3, len(twice)), chance.normal(0, 0.1, len(twice)))
    (first, rejected), (second, again) = selected(reports), selected(reports[chance.permutation(len(twice))])
    assert rejected == again
    one, other = (analysed(SITE, stations.reports, np.random.default_rng(1)) for stations in (first, second))
    np.testing.assert_array_equal([one.t2m, one.d2m], [other.t2m, other.d2m])
    assert one.rejections == other.rejections != []


@pytest.mark.parametrize(("warmer", "count"), [(6.3, 0), (6.5, 1), (-6.5, 1)])
def test_a_lone_report_may_depart_by_three_standard_deviations(warmer, count):
    rejections = analysed(SITE, reports_at(SITE, [(20, 20)], warmer)).rejections  # 3 hypot(1.6, 1.4) is 6.38
    assert reasons(rejections) == [("20 20", "t2m", "first guess")] * count


@pytest.mark.parametrize(("centre", "reason"), [(-3.0, "neighbours"), (12.0, "first guess")])
def test_a_report_unlike_its_neighbours_leaves_no_trace(centre, reason):
    reports = reports_at(SITE, NETWORK, np.where(IS_CENTRE, centre, 3.0), np.where(IS_CENTRE, 0.1, 0))
    screen, without = analysed(SITE, reports), analysed(SITE, reports[~IS_CENTRE])
    assert reasons(screen.rejections) == [("20 20", "t2m", reason)]
    np.testing.assert_array_equal([screen.t2m, screen.d2m], [without.t2m, without.d2m])


def test_a_wrong_humidity_leaves_the_temperature_in_use():
    screen = analysed(SITE, reports_at(SITE, NETWORK, 1.0, np.where(IS_CENTRE, -0.4, 0.2)))
    assert reasons(screen.rejections) == [("20 20", "d2m", "neighbours")]
    assert (screen.temperature_fit.used, screen.humidity_fit.used) == (121, 120)


def test_a_front_that_the_first_guess_missed_is_kept_but_a_gross_error_in_common_is_not():
    is_behind = NETWORK[:, 1] < 20
    assert not analysed(SITE, reports_at(SITE, NETWORK, -9.0 * is_behind)).rejections
    assert len(analysed(SITE, reports_at(SITE, NETWORK, -25.0 * is_behind)).rejections) == is_behind.sum()


def test_valleys_do_not_judge_a_mountain():
    site = with_east(SITE, height=1600)
    points = [*NETWORK[NETWORK[:, 1] < 20], (20, 22)]
    warmer = np.append(np.full(len(points) - 1, -3.0), 5)
    assert not analysed(site, reports_at(site, points, warmer)).rejections
    assert len(analysed(SITE, reports_at(SITE, points, warmer)).rejections) == 1


def test_reports_with_only_their_stated_error_are_seldom_rejected():
    points = np.argwhere(np.ones((41, 41)))
    reports = reports_at(SITE, points, np.random.default_rng(0).normal(0, 1.4, len(points)))
    assert len(analysed(SITE, reports, reach_km=150).rejections) < 0.005 * len(points)


def test_the_table_keeps_names_as_text(tmp_path):
    names = ['=HYPERLINK("x")', "Štrbské Pleso, juh"]
    _, rejections = selected(GOOD, GOOD, reports_at(SITE, [(1, 1), (2, 2)], 80.0, station=names, source="a.csv"))
    rows = table(tmp_path / "rejected.csv", rejections)
    assert [row["station"] for row in rows] == [f"'{names[0]}", names[1], "5 5"]
    assert [rows[0][name] for name in ("time", "value", "source")] == ["2025-10-15T12:00:00", "365", "a.csv"]


@pytest.mark.parametrize("count", [0, 1, 2])
def test_kept_stations_come_back_as_they_were(tmp_path, count):
    reports = reports_at(SITE, [(1, 1), (2, 2)], [0, 80], station=["Žilina", "03772"], elevation=0)
    stations, rejections = selected(reports[:count])
    write_stations(path := UPath(tmp_path / "stations.zarr"), stations, rejections)
    again, rejected = read_stations(path)
    assert_same_reports(again.reports, stations.reports, atol=0)
    assert (again.cycle, again.without_temperature, rejected) == (NOON, count // 2, rejections)
    if count:
        shutil.rmtree(path / "t2m" / "c")
        with pytest.raises(DamagedStoreError):
            read_stations(path)


def test_bobs_154_degrees_and_unknown_positions_are_rejected(shared, tmp_path):
    cycle, file = datetime(1991, 8, 19, 6), shared / "data" / "bob" / "hrcbob_surface.csv.gz"
    settings = load_settings(str(shared / "configs" / "bob.toml"), [f"observations.files={file}"])
    reports, problems = read_reports(settings.observations, cycle, *window(cycle, settings))
    stations, rejections = select(reports, cycle, make_site(Grid(settings.domain)), settings)
    rows = table(tmp_path / "rejected.csv", rejections)
    assert not problems
    assert ("JKL", "t2m", "range") in [
        (r["station"], r["variable"], r["reason"]) for r in rows if "154 degF" in r["detail"]
    ]
    nowhere = (reports.latitude == 0) & (reports.longitude == 0)
    assert sum(row["reason"] == "position" for row in rows) == nowhere.sum() > 400
    assert len(stations) > 200
    assert 275 < stations.reports.t2m.min() < stations.reports.t2m.max() < 305
    assert 99_000 < np.nanmedian(reports.msl) < 103_000


@pytest.mark.validation
def test_on_europes_real_network_planted_errors_are_found_and_withheld_stations_gain(shared):
    cycle = datetime(2018, 11, 20, 12)
    settings = Settings(
        **SETTINGS.model_dump(include={"forecast", "driver"}), domain=DOMAIN | {"spacing_km": 15, "nx": 260, "ny": 200}
    )
    site = make_site(Grid(settings.domain))
    reports = select(read(shared / "data" / "observations" / "synop_europe_2018112012.bufr")[0], cycle, site, settings)[
        0
    ].reports
    # No driver has this date, so the first guess is a fit to position, height and land.
    y, x = np.meshgrid(np.linspace(-1, 1, 200), np.linspace(-1, 1, 260), indexing="ij")
    terms = np.array([x**0, x, y, x * x, x * y, y * y, site.land_fraction])
    at_stations = np.transpose([ObservationOperator(site, reports).interpolate(term) for term in terms])
    at_sea_level = reports.t2m + 0.0065 * ObservationOperator(site, reports).points.height
    guess = np.tensordot(np.linalg.lstsq(at_stations, at_sea_level)[0], terms, 1) - 0.0065 * site.height

    def screen(some):
        return analyse(site, guess, guess - 4, Stations(cycle, some), settings.analysis, None)

    def rejected(some):
        return np.isin(some.station, [each.station for each in screen(some).rejections if each.variable == "t2m"])

    chance = np.random.default_rng(0)
    planted = chance.choice([-10, 0, 10], len(reports), p=[0.025, 0.95, 0.025])
    found = rejected(replace(reports, t2m=reports.t2m + planted))[planted != 0]
    withheld, half = reports[1::2], screen(reports[::2]).t2m
    before, after = (
        rms(ObservationOperator(site, withheld).temperature(field) - withheld.t2m) for field in (guess, half)
    )
    print(f"{rejected(reports).sum()} of {len(reports)} rejected; {found.sum()} of {len(found)} planted errors found")
    print(f"At withheld stations {before:.2f} K, then {after:.2f} K")
    assert rejected(reports).mean() < 0.03
    assert found.mean() > 0.9
    assert after < 0.85 * before
