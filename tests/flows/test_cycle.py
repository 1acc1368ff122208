"""Whole cycles, through real Prefect servers and dask clusters."""

import json
import os
import pty
import re
import signal
import socket
import subprocess
import urllib.request
from contextlib import suppress

import distributed
import psutil
import pytest

from tatra.flows.server import temporary_server
from tatra.storage.cycle import CycleFolder
from tests.helpers import (
    AT_CYCLE,
    CYCLE,
    MPIEXEC,
    TATRA,
    assert_same_weather,
    members_of,
    sets,
    still_running,
    tatra,
    wait_for,
)

SMALL_DEMO = sets("domain.nx=36", "domain.ny=32", "domain.levels=12", "forecast.hours=3", "ensemble.members=3")


def test_the_demo_stays_on_loopback_leaves_no_process_and_is_not_done_twice(tmp_path):
    family, addresses = set(), set()
    with psutil.Popen(
        [TATRA, "demo", *SMALL_DEMO], cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as demo:

        def look():
            with suppress(psutil.NoSuchProcess):
                family.update(demo.children(recursive=True))
            for process in still_running([demo, *family]):
                with suppress(psutil.NoSuchProcess):
                    addresses.update(
                        end.ip for c in process.net_connections("tcp") for end in (c.laddr, c.raddr) if end
                    )
            return demo.poll() is not None

        wait_for(look, 600)
        said, complaints = demo.communicate()
    folder = CycleFolder(str(tmp_path / "runs"), CYCLE)
    assert (demo.returncode, complaints) == (0, "")
    assert addresses == {"127.0.0.1"}
    wait_for(lambda: not still_running(family), 10)
    assert said.startswith("SYNTHETIC") and said.endswith(f"Report: {folder.report_page}\n")
    assert "\x1b" not in said and "Member 2 is done" in said and "Derived: surface pressure" in said
    assert "Cluster 2" in folder.read_log("member-02")[0]

    written = {path: path.stat().st_mtime_ns for path in folder.path.rglob("*")}
    assert "Already complete" in tatra("run", "runs/synthetic-storm.toml", *AT_CYCLE, cwd=tmp_path).stdout
    refused = tatra("demo", *SMALL_DEMO, *sets("ensemble.seed=5"), cwd=tmp_path)
    assert refused.returncode == 2 and "--restart" in refused.stderr
    assert written == {path: path.stat().st_mtime_ns for path in folder.path.rglob("*")}


def test_configured_services_are_used_and_a_failed_member_is_made_up_later(config, finished, tmp_path):
    launcher = tmp_path / "launcher"
    launcher.write_text(
        f'#!/bin/sh\nfor last; do :; done\n[ $last = 1 ] && echo "node down" && exit 7\nexec "{MPIEXEC}" "$@"\n'
    )
    launcher.chmod(0o755)
    folder = CycleFolder(str(tmp_path), CYCLE)
    workers = {"n_workers": 1, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with temporary_server() as server, distributed.LocalCluster(**workers) as cluster:
        server.wait_until_ready()

        def run(*changes):
            changes = sets(f"output.root={tmp_path}", f"compute.scheduler={cluster.scheduler_address}", *changes)
            return tatra("run", config, *AT_CYCLE, *changes, env={"PREFECT_API_URL": server.url})

        def recorded(kind):
            request = urllib.request.Request(f"{server.url}/{kind}/filter", b"{}", {"Content-Type": "application/json"})
            with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
                return json.load(response)

        partial = run("compute.ranks=2", f"compute.launcher={launcher}")
        assert partial.returncode == 3, partial.stderr
        assert re.search(r"Member 1 failed: .*status 7.*node down", partial.stderr)
        assert "made without member 1" in folder.report_page.read_text()
        assert run().returncode == 0
        assert "made without" not in folder.report_page.read_text()

        assert [flow_run["name"] for flow_run in recorded("flow_runs")] == ["2025-10-15T00"] * 2
        wait_for(lambda: sum(task["state_type"] in ("COMPLETED", "FAILED") for task in recorded("task_runs")) == 8, 60)
        members = sorted(
            (task["name"], task["state_type"]) for task in recorded("task_runs") if "member" in task["name"]
        )
        assert members == [
            ("member 00 (cluster 1)", "COMPLETED"),
            ("member 01 (cluster 1)", "COMPLETED"),
            ("member 01 (cluster 1)", "FAILED"),
            ("member 02 (cluster 2)", "COMPLETED"),
        ]
        wait_for(lambda: any(log["message"].startswith("+6 h after") for log in recorded("logs")), 60)
    assert_same_weather(members_of(folder).isel(member=1), members_of(finished).isel(member=1))


@pytest.mark.parametrize("ending", [signal.SIGTERM, signal.SIGKILL])
def test_a_run_that_is_ended_leaves_no_process_and_blocks_no_other(config, tmp_path, ending):
    changes = sets(f"output.root={tmp_path}", "dynamics.time_step_seconds=2", "forecast.output_every_minutes=10")
    folder = CycleFolder(str(tmp_path), CYCLE)
    with psutil.Popen([TATRA, "run", config, *AT_CYCLE, *changes], stderr=subprocess.PIPE, text=True) as run:
        wait_for(lambda: any(folder.read_progress(member) for member in range(3)))
        assert "Another process" in tatra("run", config, *AT_CYCLE, *changes).stderr
        family = run.children(recursive=True)
        run.send_signal(ending)
        assert run.wait(60) != 0
        wait_for(lambda: not still_running(family), 30)
        assert ending == signal.SIGKILL or "Traceback" not in run.stderr.read()
    with folder.lock("run", wait=False):
        assert members_of(folder).complete.sum() == 0


def test_a_terminal_shows_each_member_and_the_time_left_and_restart_starts_again(config, finished, tmp_path):
    tatra("member", config, *AT_CYCLE, "--member", 0, *sets(f"output.root={tmp_path}", "ensemble.seed=9"))
    ours, theirs = pty.openpty()
    command = [TATRA, "run", config, *AT_CYCLE, "--restart", *sets(f"output.root={tmp_path}", "compute.workers=1")]
    with subprocess.Popen(
        command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm", "COLUMNS": "80"}
    ) as run:
        os.close(theirs)
        screen = b""
        with suppress(OSError):  # how a terminal says that it has closed
            while chunk := os.read(ours, 65536):
                screen += chunk
    os.close(ours)
    text = re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", screen.decode())
    assert run.returncode == 0
    assert re.search(r"member  2 c2 .* done", text) and re.search(
        r"1 of 3 members done, about (\d+ min )?\d+ s left", text
    )
    assert text.rstrip().endswith("report/index.html")
    assert_same_weather(members_of(CycleFolder(str(tmp_path), CYCLE)), members_of(finished))


def test_a_prefect_server_that_does_not_answer_is_named(config, tmp_path):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and never listening
        url = f"http://127.0.0.1:{reserved.getsockname()[1]}/api"
        result = tatra("run", config, *AT_CYCLE, *sets(f"output.root={tmp_path}"), env={"PREFECT_API_URL": url})
    assert result.returncode == 2 and url in result.stderr
    assert not list(tmp_path.iterdir())
