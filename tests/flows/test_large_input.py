"""An ensemble driver whose preparation the workers share."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tatra.storage.stores.input_store import InputStore
from tests.flows.running import last_run
from tests.helpers import assert_same_weather, forecast, members_of, prepare, sets, tatra
from tests.members.preparation.test_costs import as_ensemble


@pytest.fixture
def ensemble(config, tmp_path):
    as_ensemble(config, 3, tmp_path / "all.grib")
    return f"driver.files={tmp_path}/all.grib", "forecast.hours=1"


@pytest.mark.slow
def test_one_driver_member_is_prepared_while_another_is_under_way(config, ensemble, tmp_path):
    _, folder = prepare(config, tmp_path, *ensemble)
    with ThreadPoolExecutor() as pool:
        with folder.lock("driver 1"):
            pool.submit(prepare, config, tmp_path, *ensemble, members=[2]).result(120)
            waiting = pool.submit(prepare, config, tmp_path, *ensemble, members=[1])
            with pytest.raises(TimeoutError):
                waiting.result(1)
        waiting.result(120)
    assert all(InputStore(folder.input).driver(member).digest() for member in range(3))


@pytest.mark.validation
def test_the_workers_share_the_driver_members_after_the_control(config, ensemble, cycle, folder, api, tmp_path):
    assert tatra("run", *cycle, *sets(*ensemble, "compute.workers=2"), env=api.env).returncode == 0
    tasks = sorted(
        (t for t in api.of_run("task_runs", last_run(folder)) if "prepare" in t["name"]), key=lambda t: t["name"]
    )
    assert [task["name"] for task in tasks] == ["prepare input", "prepare member 01", "prepare member 02"]
    assert tasks[0]["end_time"] <= min(task["start_time"] for task in tasks[1:])
    assert_same_weather(
        members_of(folder), members_of(forecast(config, tmp_path / "alone", *ensemble, members=range(3)))
    )
