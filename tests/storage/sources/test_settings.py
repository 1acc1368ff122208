"""The presets, and mistakes in a source's settings. None of this may ask a service."""

import tomllib

import pytest

from tatra.settings.errors import InputError
from tatra.settings.loading import build_settings, load_settings
from tatra.settings.presets import PRESETS, commented_toml
from tatra.storage.sources.request import root_of
from tatra.storage.stores.cycle import CycleFolder
from tatra.tasks.input.open_data import area_of, check_source
from tatra.tasks.launching.commands import member_command
from tests.helpers import tatra, tatra_here
from tests.offline import DEAD_END
from tests.storage.sources.fetching import RUN, settings_for


@pytest.mark.parametrize("source", ["ecmwf", "gefs", "gfs"])
def test_no_test_can_reach_a_service(source):
    assert root_of(build_settings(PRESETS["central-europe"], [f"driver.source={source}"], "")) == DEAD_END


@pytest.mark.parametrize(
    ("name", "shape", "hours", "places"),
    [
        ("central-europe", (15, 128, 96, 30), 48, [(52.5, 13.4), (45.5, 9.2), (47.5, 19)]),
        ("a-laef", (4.8, 1250, 750, 60), 72, [(38.7, -9.1), (60.2, 25), (31.2, 29.9), (40.4, 49.9)]),
        ("alaro-2km", (2, 512, 384, 87), 72, [(48.1, 17.1), (48.7, 21.3)]),
    ],
)
def test_a_preset_has_its_grid_and_a_source_that_can_drive_it(tmp_path, name, shape, hours, places):
    (tmp_path / "tatra.toml").write_text(commented_toml(PRESETS[name]))
    settings = load_settings(str(tmp_path / "tatra.toml"))
    domain, area = settings.domain, area_of(settings)
    assert ((domain.spacing_km, domain.nx, domain.ny, domain.levels), settings.forecast.hours) == (shape, hours)
    assert all(area.south < north < area.north and area.west < east < area.east for north, east in places)
    assert "of ECMWF's open ensemble" in check_source(settings)


def test_check_without_a_cycle_tells_the_volume_and_asks_nothing(mirror, tmp_path):
    tatra_here("init", "tatra.toml", cwd=tmp_path)
    said = tatra("check", "tatra.toml", cwd=tmp_path, env={"TATRA_SOURCE_URL": mirror.url}).stdout
    assert f"GB a cycle, of ECMWF's open ensemble from {mirror.url}" in said and not mirror.requests
    assert tomllib.loads(said)["driver"]["source"] == "ecmwf"


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (["driver.source=icon"], "'ecmwf', 'gefs' or 'gfs'"),
        (["driver.source=gefs", "ensemble.members=32"], "GEFS has 31"),
        (["ensemble.members=52"], "ensemble has 51"),
        (["forecast.hours=366"], "reaches 360 h"),
        (["driver.every_hours=2"], "1, 3 or 6"),
        (["driver.lag_hours=18"], "beyond driver.max_lag_hours"),
        (["driver.cache_gb=0.001"], "cannot hold one cycle's driver"),
        (["driver.cache=s3://bucket"], "give a folder"),
        (["output.pressures_hpa=[30]"], "above the model's top at 50"),
        (["driver.url=ftp://me:hunter2@127.0.0.1"], "write it as https://host/folder"),
        (["driver.url=http://me:hunter2/x@127.0.0.1"], "percent-encoded"),
        (["driver.url=http://me:12/hunter2@127.0.0.1"], "percent-encoded"),
    ],
)
def test_a_mistake_is_named(mirror, tmp_path, changes, said):
    with pytest.raises(InputError, match=said) as refusal:
        check_source(settings_for("ecmwf", mirror, tmp_path, *changes))
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(("driver", "said"), [({}, "set driver.files"), ({"source": "gfs", "files": "a"}, "both")])
def test_a_driver_is_files_or_a_source(driver, said):
    with pytest.raises(InputError, match=said):
        build_settings(PRESETS["central-europe"] | {"driver": driver}, [], "")


def test_set_exchanges_a_source_for_files_and_back(config):
    assert build_settings(PRESETS["central-europe"], ["driver.files=/a"], "").driver.patterns == ["/a"]
    assert load_settings(str(config), ["driver.source=gfs"]).driver.files == []


def test_a_mirrors_password_is_in_no_command(mirror, tmp_path):
    settings = settings_for("gfs", mirror, tmp_path, "driver.url=http://me:hunter2@127.0.0.1")
    assert "hunter2" not in str(member_command(settings, CycleFolder(str(tmp_path), RUN), 0, []))
