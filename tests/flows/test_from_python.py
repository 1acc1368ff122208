"""A user's script: their own flow, a step of their own package, and a toy step that is added to the graph."""

import json
import os
import sys

import pytest

from tests.flows.running import last_run, started
from tests.helpers import assert_same_weather, copy_of, members_of, wait_for
from tests.plugins import install_example, write_package

# It has no guard for __main__, as a user's often has not.
IN_A_FLOW = """
import json, sys
from prefect import flow, runtime
import tatra
from tatra.flows import graph, run
from tatra.flows.step import Per, Step, warns

TOY = Step(
    "toy", lambda job: job.folder.write_log(f"toy-{job.members[0]}", ["Here."]), per=Per.MEMBER, needs=[graph.FORECAST],
    done=lambda cycle: {0, 2}, failure=warns("No toy"),
)
run.graph_of = lambda settings: graph.Graph([*graph.graph_of(settings).steps, TOY], graph.NESTS)

@flow
def mine():
    changes = {"output.root": sys.argv[2], "output.steps": ["power_table"], "compute.workers": 2}
    changes |= {"products.defaults": False, "products.fields.wind_power": {}}
    cycle = tatra.run(tatra.load_settings(sys.argv[1], overrides=changes), "2025-10-15T00")
    print("RESULT", json.dumps([runtime.flow_run.id, cycle.state, cycle.products.members_used]))

mine()
"""

ALONE = """
import sys
from datetime import datetime, timedelta, timezone
import tatra

changes = {"output.root": sys.argv[2], "products.defaults": False, "compute.workers": 1}
changes |= {"output.steps": ["moody", "broken"], "compute.timeout_minutes": 0.25}
settings = tatra.load_settings(sys.argv[1], changes)
for _ in range(2):
    print("STATE", tatra.run(settings, datetime(2025, 10, 15, 2, tzinfo=timezone(timedelta(hours=2)))).state)
"""

MOODY = """
import pathlib, time

def ENTRY(cycle):
    if not (mark := pathlib.Path(cycle.folder, "tried")).exists():
        mark.touch()
        time.sleep(600)
    print("In a better mood.")
"""


def script(text, folder, *arguments, site, env=None):
    (folder / "script.py").write_text(text)
    path = os.pathsep.join(filter(None, [str(site), os.environ.get("PYTHONPATH")]))
    return started(sys.executable, folder / "script.py", *arguments, env={"PYTHONPATH": path} | (env or {}))


def test_a_cycle_is_a_subflow_whose_graph_links_input_forecasts_products_and_added_steps(
    api, config, folder, finished, tmp_path
):
    with script(IN_A_FLOW, tmp_path, config, folder.root, site=install_example(tmp_path), env=api.env) as mine:
        assert mine.ends() == 0
    outer, state, used = json.loads(mine.said.partition("RESULT")[2].partition("\n")[0])
    assert (state, used) == ("complete", [0, 1, 2])
    assert_same_weather(members_of(folder), members_of(finished))
    assert [folder.read_log(f"toy-{member}") for member in range(3)] == [[], ["Here."], []]
    assert (folder.path / "wind-power.csv").exists() and "Wrote wind-power.csv" in folder.read_log("run")[-2]

    forecasts = ["member 00 (cluster 1)", "member 01 (cluster 1)", "member 02 (cluster 2)"]
    links = {"prepare input": set(), "products": set(forecasts), "toy 01": {forecasts[1]}, "power_table": {"products"}}
    links |= {forecast: {"prepare input"} for forecast in forecasts}
    wait_for(lambda: api.links(last_run(folder)) == links, 60)
    assert api.flow_run(last_run(folder))["parent_task_run_id"] in [
        task["id"] for task in api.of_run("task_runs", outer)
    ]


@pytest.mark.slow
def test_a_users_step_that_hangs_is_retried_and_one_that_fails_costs_no_forecast(config, folder, finished, tmp_path):
    copy_of(finished, folder.root.path)
    write_package(tmp_path / "site", "moody", "moody", MOODY, "tatra.steps")
    write_package(tmp_path / "site", "broken", "broken", "def ENTRY(cycle): 1 / 0", "tatra.steps")
    with script(ALONE, tmp_path, config, folder.root, site=tmp_path / "site") as mine:
        assert mine.ends() == 0
    first, second, rest = mine.said.split("STATE complete\n")
    assert "Retrying moody (1 of 2). It hung" in first and "In a better mood." in first and "mood" not in second
    assert all("The step broken failed: ZeroDivisionError" in each for each in (first, second))
    assert any(line.endswith("in ENTRY") for line in folder.read_log("run"))  # its traceback
    assert not rest and mine.addresses == {"127.0.0.1"}
