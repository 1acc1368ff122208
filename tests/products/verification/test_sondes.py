import eccodes
import numpy as np
import pytest

from tatra.storage.observations.sondes import read_sondes
from tests.products.verification.cycles import Site, hour

LEVELS = {
    "pressure": [92_500, 85_000, 50_000],
    "nonCoordinateGeopotentialHeight": [750, 1500, 5600],
    "airTemperature": [280, 275, 250],
    "dewpointTemperature": [279, 275, eccodes.CODES_MISSING_DOUBLE],
    "windSpeed": [5, 10, 20],
}


def temp_message(stations):
    """In the WMO's template 309052, launched 40 minutes early. Each has a wind shear, with a pressure of its own."""
    handle, count = eccodes.codes_bufr_new_from_samples("BUFR4"), len(stations)
    for key, value in {"dataCategory": 2, "numberOfSubsets": count, "compressedData": 0}.items():
        eccodes.codes_set(handle, key, value)
    eccodes.codes_set_array(handle, "inputExtendedDelayedDescriptorReplicationFactor", [3] * count)
    eccodes.codes_set_array(handle, "inputDelayedDescriptorReplicationFactor", [1] * count)
    eccodes.codes_set(handle, "unexpandedDescriptors", 309052)
    launch = {"year": 2025, "month": 10, "day": 14, "hour": 23, "minute": 20, "blockNumber": 1}
    values = {key: [value] * count for key, value in (launch | {"latitude": 49.0, "longitude": 15.0}).items()}
    values |= {key: [*map(float, levels)] * count for key, levels in LEVELS.items()}
    values |= {"stationNumber": stations, "pressure": [*LEVELS["pressure"], 50_000] * count}
    for key, column in values.items():
        eccodes.codes_set_array(handle, key, column)
    eccodes.codes_set(handle, "pack", 1)
    message = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return message


def known(measured, name):
    return measured.values[name][np.isfinite(measured.values[name])].tolist()


def test_temp_messages_of_one_or_more_ascents_are_read_past_a_damaged_one(tmp_path):
    site = Site(tmp_path, sondes=["temp.bufr"])
    (tmp_path / "temp.bufr").write_bytes(temp_message([1]) + temp_message([4])[:90] + temp_message([2, 3]))
    measured, [problem] = read_sondes(site.settings(), hour(0), hour(3))
    assert set(measured.station) == {"01001", "01002", "01003"} and set(measured.time.tolist()) == {hour(0)}
    for name, value in {"t850": 275, "t500": 250, "gh500": 5600, "wind500": 20, "r850": 100}.items():
        assert known(measured, name) == pytest.approx([value] * 3)
    assert not known(measured, "r500") and "temp.bufr, message 2" in problem


@pytest.mark.parametrize(
    ("heads", "level", "overrides"),
    [
        ("time,station,lat,lon,pres,temp,sped", (500, -23.15, 10), []),
        ("time,station,lat,lon,pressure,temperature,wind (km/h)", (50_000, 250, 36), []),
        (
            "time,station,lat,lon,p,TT,wind",
            (500, -9.67, 36),
            ["sonde_columns.temperature=TT", "sonde_units={temperature='degF',wind='km/h'}"],
        ),
    ],
)
def test_sheets_in_other_units_give_the_same(tmp_path, heads, level, overrides):
    site = Site(tmp_path, sondes=["reports.csv"])
    site.report([(0, "A", 49, 15, *level), (0, "B", 49, 16, level[0], -9999, "")], heads=heads)
    measured, problems = read_sondes(site.settings(*(f"verification.{each}" for each in overrides)), hour(0), hour(3))
    assert [*known(measured, "t500"), *known(measured, "wind500")] == pytest.approx([250, 10]) and not problems


def test_each_level_is_scored_against_its_own(tmp_path):
    site = Site(tmp_path, sondes=["reports.csv"])
    site.run(t=lambda m, t: np.reshape([275.0, 250.0], (2, 1, 1)) + m)
    ascent = (850, 275), (700, 262), (500, 253)
    site.report([(3, "A", 49, 15, *level) for level in ascent], heads="time,station,lat,lon,pressure,temperature")
    rows = site.verify().rows(against="sondes", forecast="ensemble", lead_hours=3)
    assert {row["variable"]: row["bias"] for row in rows} == {"t850": 1, "t500": -2}
