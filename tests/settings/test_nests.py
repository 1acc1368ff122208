from datetime import timedelta
from pathlib import Path

import numpy as np
import pytest
import tomli_w

from tatra.settings.errors import InputError
from tatra.settings.loading import load_settings
from tatra.settings.nests import nests_of, settings_of_nest

TEXT = """
domain = {latitude = 47, longitude = 11, spacing_km = 12, nx = 100, ny = 80, levels = 30, top_hpa = 50}
forecast.hours = 48
driver.source = "ecmwf"
dynamics = {scheme = "ici", time_step_seconds = 400}
schedule.min_members = 12
output.root = "runs"

[nests.alps]
start_hours = 6
domain = {spacing_km = 4, levels = 45}
terrain.height = "maps/alps.tif"

[nests.tyrol]
parent = "alps"
start_hours = 12
forecast.hours = 9
domain.spacing_km = 1
ensemble.members = 3
compute.ranks = 4
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "tatra.toml").write_text(TEXT)
    return tmp_path / "tatra.toml"


def test_a_nest_inherits_all_but_what_suits_one_grid_and_is_driven_by_its_parent(file, tmp_path):
    alps, tyrol = nests_of(load_settings(file))
    assert (alps.delay, tyrol.delay) == (timedelta(hours=6), timedelta(hours=18))
    assert [nest.settings.forecast.hours for nest in (alps, tyrol)] == [42, 9]
    own = tyrol.settings
    assert (own.domain.levels, own.domain.top_hpa, own.dynamics.scheme, own.time_step) == (45, None, "ici", 37.5)
    assert str(tmp_path / "maps/alps.tif") in own.terrain.height and own.schedule.min_members == 3
    assert own.output.root == str(tmp_path / "runs/nests/alps/nests/tyrol") and not own.driver.source
    assert (own.driver.files, own.driver.lag_hours) == ([f"{tmp_path}/runs/nests/alps/{{run:%Y%m%dT%H}}"], 12)


def test_the_expanded_settings_give_the_same_nests(file):
    settings = load_settings(file)
    file.write_text(tomli_w.dumps(settings.expanded()))
    for again, first in zip(nests_of(load_settings(file)), nests_of(settings), strict=True):
        assert again.settings.expanded() == first.settings.expanded()


@pytest.mark.parametrize(
    ("override", "said"),
    [
        ("nests.alps.domain.nz=3", "[nests.alps]: unknown key `domain.nz`"),
        ("nests.alps.start_hour=3", "The nearest valid one is `start_hours`"),
        ("nests.alps.start_hours=48", "is not before the end of its parent's forecast"),
        ("nests.tyrol.forecast.hours=31", "which has 30 h left"),
        ("nests.alps.parent=tyrol", "is no nest above it"),
        ("nests.alps.ensemble.members=18", "more than its parent's 17"),
        ("nests.alps.driver.source=gfs", "`driver` follows from the outermost"),
        ("nests.alps.output.root=elsewhere", "`output.root` follows from the outermost"),
        ("nests.alps.domain=4", "`domain` must be a table"),
        ("output.state_every_hours=0", "its parent keeps no model levels"),
        ("nests.Alps.domain.nx=30", "name a nest with small letters"),
        ("nests.wide.domain.nx=120", "domain.spacing_km"),
    ],
)
def test_a_mistake_in_a_nest_is_named(file, override, said):
    with pytest.raises(InputError) as refusal:
        load_settings(file, [override])
    assert said in str(refusal.value)


def test_a_nest_that_is_run_alone_takes_its_own_nests_along(file):
    (tyrol,) = nests_of(settings_of_nest(load_settings(file), "alps"))
    assert (tyrol.delay, tyrol.settings) == (timedelta(hours=12), settings_of_nest(load_settings(file), "tyrol"))


def test_an_unknown_nest_is_answered_with_those_there_are(file):
    with pytest.raises(InputError, match="They have: alps, tyrol"):
        settings_of_nest(load_settings(file), "tatras")


def test_printed_settings_show_no_password(file):
    url = "https://me:hunter2@mirror.example/maps"
    settings = load_settings(file, {"driver.url": url, "nests.alps.terrain.url": url, "terrain.height": url})
    assert "mirror.example" in repr(settings) and "hunter2" not in f"{settings} {settings!r} {settings.driver}"


def test_overrides_from_python_mean_what_they_do_on_the_command_line(file):
    texts = ["forecast.hours=36", "output.root=here", "output.pressures_hpa=[850, 500]", "nests.alps.domain.nx=50"]
    given = {"forecast.hours": np.int64(36), "output": {"root": Path("here"), "pressures_hpa": (850, 500)}}
    assert load_settings(file, given | {"nests.alps.domain.nx": 50}) == load_settings(file, texts)
    with pytest.raises(InputError, match=r"overrides: unknown key `forecast\.hour`"):
        load_settings(file, {"forecast.hour": 6})
