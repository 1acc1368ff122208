import json
import shutil
import subprocess
import threading
import tomllib
from pathlib import Path

import pytest
import xarray as xr

import tests.offline  # noqa: F401
from tests.helpers import AT_CYCLE, TATRA, rewrite_grib, sets, tatra, tatra_here


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (sets("forecast.hour=3"), "nearest valid one is `forecast.hours`"),
        (sets("driver.files=nowhere/*.grib"), "no file matches"),
        (sets("driver.files=cut.grib"), "cut.grib is cut short"),
        (sets("driver.files=gap.grib"), "lacks temperature at 500 hPa for 2025-10-15T03"),
        (sets("driver.files=text.grib"), "text.grib holds no GRIB"),
        (sets("forecast.hours=9"), "set forecast.hours=6"),
        (sets("domain.longitude=20"), "the domain needs latitudes 41 to 55 and longitudes 7 to 33"),
        (sets("domain.top_hpa=20"), "above the driver's highest level, 50 hPa"),
        (sets("output.pressures_hpa=[20]"), "above the model's top"),
        (sets("domain.nx=9000", "domain.ny=9000", "domain.levels=200"), "this machine has"),
        (sets("compute.ranks=97"), "nearest count that works"),
        (sets("compute.ranks=2", "compute.launcher=nosuchrun"), "nosuchrun was not found"),
        (sets("output.root=text.grib/runs"), "output.root: cannot write"),
        (sets("output.root=nosuch://runs"), "output.root: cannot open"),
        (sets("output.root=runs::2"), "Rename that folder"),
        (sets("output.root=memory://runs"), "cannot share memory"),
        (["--cycle", "2025-10-14T00"], "no forecast from 2025-10-14T00"),
    ],
)
def test_a_mistake_gets_status_2_a_remedy_and_no_cycle(config, tmp_path, arguments, said):
    driver = config.with_name("driver.grib2")
    (tmp_path / "cut.grib").write_bytes(driver.read_bytes()[:-1000])
    (tmp_path / "text.grib").write_text("<html>404</html>")
    rewrite_grib(
        driver, tmp_path / "gap.grib", keep=lambda keys: keys != {"shortName": "t", "level": 500, "endStep": 3}
    )
    result = tatra_here("run", config, *AT_CYCLE, *arguments, cwd=tmp_path)
    assert result.returncode == 2
    assert said in result.stderr and "Traceback" not in result.stderr
    assert not (tmp_path / "runs").exists()


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["run", "absent.toml", *AT_CYCLE], "absent.toml: No such file"),
        (["member", "CONFIG", *AT_CYCLE, "--member", "3"], "from 0 to 2"),
        (["products", "CONFIG", *AT_CYCLE], "no complete member"),
        (["init", "new.toml", "--preset", "mars"], "Choose from: central-europe"),
        (["demo", *sets("driver.synthetic=false")], "its own synthetic driver"),
        (["case", "tornado"], "Choose growth"),
        (["benchmark", "tornado"], "Choose weather or supercell"),
        (["case", "rest", *sets("dynamics.alfa=1")], "`dynamics.alpha`"),
    ],
)
def test_other_commands_refuse_mistakes_alike(config, tmp_path, arguments, said):
    result = tatra_here(*(config if word == "CONFIG" else word for word in arguments), cwd=tmp_path)
    assert result.returncode == 2
    assert said in result.stderr and "Traceback" not in result.stderr
    assert not list(tmp_path.iterdir())


def test_init_writes_a_file_that_check_accepts_and_never_overwrites(tmp_path):
    assert tatra_here("init", "mine.toml", cwd=tmp_path).returncode == 0
    assert tomllib.loads(tatra_here("check", "mine.toml", cwd=tmp_path).stdout)["ensemble"]["members"] == 17
    (tmp_path / "mine.toml").write_text("# my work")
    assert tatra("init", "mine.toml", cwd=tmp_path).returncode == 2
    assert (tmp_path / "mine.toml").read_text() == "# my work"


def test_check_says_what_is_derived_and_what_it_costs_and_writes_nothing(config, tmp_path):
    said = tatra_here("check", config, *AT_CYCLE, cwd=tmp_path).stdout
    assert tomllib.loads(said)["dynamics"]["time_step_seconds"] == 600
    for line in ("# Derived: surface pressure", "# Model top: 50 hPa", "# Memory:", "# Disk:", "# Time:"):
        assert line in said
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_member_waits_for_its_driver(config, tmp_path):
    changes = sets("driver.files=late.grib", "driver.wait_minutes=0.15", "forecast.hours=1")
    command = [TATRA, "member", config, *AT_CYCLE, "--member", "0", *changes]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout.readline().startswith("Waiting")
        shutil.copy(config.with_name("driver.grib2"), tmp_path / "late.grib")
        process.communicate(timeout=120)
    assert process.returncode == 0


@pytest.mark.slow
def test_members_started_together_share_one_preparation(config, tmp_path):
    results = []

    def member(number):
        results.append(tatra("member", config, *AT_CYCLE, "--member", number, *sets("forecast.hours=3"), cwd=tmp_path))

    threads = [threading.Thread(target=member, args=[number]) for number in (0, 1, 1)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    said = "".join(result.stdout for result in results)
    assert [result.returncode for result in results] == [0, 0, 0]
    assert (said.count("Model top"), said.count("Already complete")) == (1, 1)
    assert xr.open_zarr(tmp_path / "runs/20251015T00/members.zarr").complete.values.tolist() == [1, 1, 0]


def test_a_case_prints_its_figure_and_writes_its_fields_and_picture(tmp_path):
    result = tatra_here("case", "nested", "--output", tmp_path / "new" / "out.nc")
    assert result.returncode == 0 and "error over signal in u" in result.stdout
    with xr.open_dataset(tmp_path / "new" / "out.nc") as case:
        assert {case[name].dims for name in ("u", "w", "theta", "z")} == {("level", "x")}
        assert (case.x[50], case.x[51]) == (0, 4800)
        assert (case.theta.diff("level") < 0).all() and (case.z.diff("level") < 0).all()
    assert Path(tmp_path, "new", "out.png").read_bytes().startswith(b"\x89PNG")


def test_a_case_that_misses_its_limit_fails(tmp_path):
    result = tatra_here("case", "nested", *sets("dynamics.time_step_seconds=1200"), cwd=tmp_path)
    assert result.returncode == 1 and "MISSED" in result.stdout


def test_a_benchmark_prints_one_json_object_whose_stages_add_up():
    timing = json.loads(tatra_here("benchmark", "weather", "--json", "--points", 24).stdout)
    seconds = timing["cpu_seconds_per_simulated_hour"]
    assert (timing["cells"], timing["steps"], timing["time_step_seconds"]) == ([24, 24, 60], 20, 180)
    assert sum(timing["stages"].values()) == pytest.approx(seconds) and min(timing["stages"].values()) > 0
    assert {"transport", "implicit solve", "radiation", "convection"} < timing["stages"].keys()
    assert timing["nanoseconds_per_cell_and_step"] == pytest.approx(1e9 * seconds / (24 * 24 * 60 * 20))
    assert (
        "CPU s per hour"
        in tatra_here("benchmark", "supercell", "--points", 24, *sets("dynamics.time_step_seconds=120")).stdout
    )
