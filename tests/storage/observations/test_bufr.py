import gzip
import random

import numpy as np
import pdbufr
import pytest

from tatra.storage.observations.checks import checked
from tests.storage.observations.helpers import NOON, assert_same_reports, message, read, station

WHEN_AND_WHERE = [301011, 301012, 301021]
PLACE = {name: station(1)[name] for name in ("year", "month", "day", "hour", "minute", "latitude", "longitude")}


@pytest.fixture
def decoded(tmp_path):
    def decode(content):
        (tmp_path / "reports").write_bytes(content)
        return read(tmp_path / "reports")

    return decode


@pytest.fixture(scope="module")
def three():
    return [message(station(n)) for n in (1, 2, 3)]


@pytest.mark.parametrize("edition", [3, 4])
@pytest.mark.parametrize("packing", ["apart", "subsets", "compressed"])
def test_each_edition_and_packing_gives_the_same_reports(decoded, edition, packing):
    stations = station(1), station(2, airTemperature=None), station(3)
    if packing == "apart":
        content = b"".join(message(each, edition=edition) for each in stations)
    else:
        content = message(*stations, edition=edition, compressed=packing == "compressed")
    reports, problems = decoded(content)
    assert not problems
    assert reports.station.tolist() == ["03001", "03002", "03003"]
    assert reports.time.tolist() == [NOON] * 3
    found = [getattr(reports, name) for name in ("latitude", "longitude", "elevation", "t2m", "d2m", "wind10", "msl")]
    expected = [
        [51, -1.5, 100, 281, 276.5, 2.5, 101_010],
        [52, -3, 200, np.nan, 277.5, 5, 101_020],
        [53, -4.5, 300, 283, 278.5, 7.5, 101_030],
    ]
    np.testing.assert_allclose(np.transpose(found), expected)


def test_bulletin_headers_padding_and_gzip_change_nothing(decoded, three):
    header = b"0000777700\x01\r\r\n07777\r\r\nISMD01 EGRR 151200\r\r\n"
    bulletins = b"".join(header + each + b"\r\r\n\x03\0\0\0" for each in three)
    for content in (bulletins, gzip.compress(bulletins)):
        reports, problems = decoded(content)
        assert not problems
        assert_same_reports(reports, decoded(b"".join(three))[0])


DAMAGE = {
    "cut short": lambda whole: whole[:90],
    "cut in its first section": lambda whole: whole[:4] + b"\0",
    "without its start": lambda whole: whole[20:],
    "too long by its own word": lambda whole: whole[:4] + b"\xff\xff\xff" + whole[7:],
    "of length zero": lambda whole: whole[:4] + b"\0\0\0" + whole[7:],
    "with unknown descriptors": lambda whole: whole.replace(b"\xc7\x50", b"\xff\xfe", 1),
    "all ones within": lambda whole: whole[:8] + b"\xff" * (len(whole) - 12) + whole[-4:],
    "all zeros within": lambda whole: whole[:8] + b"\0" * (len(whole) - 12) + whole[-4:],
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("place", [0, 1, 2])
def test_a_damaged_message_costs_only_itself(decoded, three, damage, place):
    reports, problems = decoded(b"".join(DAMAGE[damage](each) if n == place else each for n, each in enumerate(three)))
    assert reports.t2m.tolist() == [281 + n for n in range(3) if n != place]
    assert len(problems) == 1
    assert f"reports, message {place + 1}: " in problems[0]


@pytest.mark.validation
def test_random_damage_to_real_messages_never_costs_the_next(decoded, three, shared):
    chance = random.Random(1)
    for file in sorted((shared / "data" / "observations").glob("*.bufr")):
        content = file.read_bytes()
        start = content.index(b"BUFR")
        whole = content[start : start + int.from_bytes(content[start + 4 : start + 7])]
        for _ in range(100):
            damaged = bytearray(whole)
            for _ in range(chance.choice([1, 3, 10])):
                damaged[chance.randrange(chance.choice([100, len(whole)]))] = chance.randrange(256)
            reports, _ = decoded(bytes(damaged) + three[0])
            assert reports.station[-1] == "03001"
            assert "03001" in checked(reports)[0].station


def test_other_kinds_of_message_are_named_once_and_passed_over(decoded, three):
    sonde, climate = message(station(4), dataCategory=2), message(station(5), internationalDataSubCategory=20)
    reports, problems = decoded(30 * sonde + climate + three[0])
    assert reports.station.tolist() == ["03001"]
    assert len(problems) == 2
    assert "message 1 and 29 more: it holds data of category 2" in problems[0]
    assert "message 31: it holds climate data" in problems[1]


def test_a_subset_without_a_time_costs_only_itself(decoded):
    reports, problems = decoded(message(station(1), station(2, month=13), station(3, day=None)))
    assert reports.station.tolist() == ["03001"]
    assert ["subset 2 has no valid time" in problems[0], "subset 3" in problems[1]] == [True, True]


def test_the_air_above_the_grass_is_not_the_air_at_two_metres(decoded):
    sensor = "heightOfSensorAboveLocalGroundOrDeckOfMarinePlatform"
    values = {f"#1#{sensor}": 0.05, "#1#airTemperature": 270.0, f"#2#{sensor}": 2.0, "#2#airTemperature": 293.15}
    descriptors = [*WHEN_AND_WHERE, 7032, 12101, 7032, 12101, 13003]
    reports, _ = decoded(message(PLACE | values | {"relativeHumidity": 50}, descriptors=descriptors))
    assert reports.t2m.tolist() == [293.15]
    assert reports.d2m[0] == pytest.approx(273.15 + 9.3, abs=0.05)  # from psychrometric tables
    assert reports.station.tolist() == ["51.000N 1.500W"]


def test_rain_is_told_by_its_period_and_a_trace_is_none(decoded):
    rain = "totalPrecipitationOrTotalWaterEquivalent"
    values = {"#1#timePeriod": -6, f"#1#{rain}": 4.2, "#2#timePeriod": -60, f"#2#{rain}": -0.1}
    reports, _ = decoded(message(PLACE | values, descriptors=[*WHEN_AND_WHERE, 4024, 13011, 4025, 13011]))
    np.testing.assert_equal([reports.tp1h[0], reports.tp3h[0], reports.tp6h[0]], [0, np.nan, 4.2])


def test_a_ship_has_its_call_sign_and_is_at_sea_level(decoded):
    values = {"shipOrMobileLandStationIdentifier": "DBLK", "airTemperature": 285.0}
    reports, _ = decoded(message(PLACE | values, descriptors=[1011, *WHEN_AND_WHERE, 12101], dataCategory=1))
    assert (reports.station[0], reports.elevation[0], reports.t2m[0]) == ("DBLK", 0, 285)


@pytest.mark.parametrize("wrong", [271.0, 291.0])
def test_a_correction_replaces_the_first_report(decoded, wrong):
    both = (
        message(station(1, airTemperature=wrong, dewpointTemperature=270.0)),
        message(station(1), updateSequenceNumber=1),
    )
    for content in (b"".join(both), b"".join(both[::-1])):
        reports, rejections = checked(decoded(content)[0])
        assert reports.t2m.tolist() == [281]
        assert [(each.reason, each.value) for each in rejections] == [("duplicate", wrong)]


@pytest.mark.filterwarnings("ignore:not all BUFR")
@pytest.mark.parametrize("share", [0.05, pytest.param(1, marks=pytest.mark.validation)])
@pytest.mark.parametrize(
    ("name", "count", "keys"),
    [
        (
            "synop_europe_2018112012.bufr",
            1507,
            "heightOfStation airTemperatureAt2M dewpointTemperatureAt2M windSpeedAt10M",
        ),
        (
            "synop_dwd_ed4_2021051612.bufr",
            1031,
            "heightOfStationGroundAboveMeanSeaLevel airTemperature dewpointTemperature windSpeed",
        ),
    ],
    ids=["edition 3", "edition 4"],
)
def test_real_files_agree_with_pdbufr(shared, tmp_path, name, count, keys, share):
    content = (shared / "data" / "observations" / name).read_bytes()
    cut = content.find(b"BUFR", int(share * len(content)))
    (file := tmp_path / name).write_bytes(content[:cut] if cut > 0 else content)
    reports, problems = read(file)
    oracle = pdbufr.read_bufr(file, columns="data", reader="flat")
    assert not problems
    assert share * count / 2 < len(reports) == len(oracle)
    names = "latitude", "longitude", "msl", "elevation", "t2m", "d2m", "wind10"
    for column, key in zip(
        names, ["latitude", "longitude", "pressureReducedToMeanSeaLevel", *keys.split()], strict=True
    ):
        expected, found = oracle[f"#1#{key}"].to_numpy(float), getattr(reports, column)
        if column == "d2m":  # which relative humidity may give
            found = np.where(np.isnan(expected) & oracle["#1#relativeHumidity"].notna(), np.nan, found)
        np.testing.assert_allclose(found, expected, atol=1e-5, err_msg=column)
    numbers = (1000 * oracle["#1#blockNumber"] + oracle["#1#stationNumber"]).dropna()
    assert reports.station[numbers.index].tolist() == [f"{number:05.0f}" for number in numbers]
    times = oracle[[f"#1#{part}" for part in ("year", "month", "day", "hour", "minute")]].to_numpy(int)
    assert [time.timetuple()[:5] for time in reports.time.tolist()] == list(map(tuple, times))
