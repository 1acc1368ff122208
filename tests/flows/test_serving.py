"""`tatra serve` with its own server, behind a password, as an operator sees it."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, HTTPServer

import eccodes
import httpx
import pytest
import xarray as xr
from playwright.sync_api import expect

from tatra.storage.stores.cycle import CycleFolder
from tests.browser import chromium
from tests.flows.clusters import DEPLOY
from tests.flows.running import Api, files_holding, free_port, status_of, stop_while_writing, tatra_started
from tests.helpers import AT_CYCLE, CYCLE, assert_same_weather, members_of, rewrite_grib, sets, tatra

PASSWORD = "operator:correct-horse-battery"
DELAY = "schedule.delay_minutes=810"  # into the next cycle's half of the day


@contextmanager
def webhook():
    posts = []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            posts.append(json.loads(self.rfile.read(int(self.headers["Content-Length"])))["text"])
            self.send_response(200)
            self.end_headers()

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/hook", posts
        server.shutdown()


def deliver(config, folder, member):
    """Its own driver member, with a wind that tells it from the others."""

    def windier(message):
        if eccodes.codes_get(message, "shortName") == "u":
            eccodes.codes_set_values(message, eccodes.codes_get_values(message) + member)

    draft = rewrite_grib(config.with_name("driver.grib2"), folder / "draft", windier)
    return draft.rename(folder / f"2025101500-{member}.grib")


def look_at_the_ui(api, run):
    home, elsewhere = api.url.removesuffix("/api"), []
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 3000})  # it draws only the log lines in view
        page.set_default_timeout(120_000)
        expect.set_options(timeout=120_000)
        page.route(lambda url: not url.startswith(home), lambda r: (elsewhere.append(r.request.url), r.abort()))
        page.goto(f"{home}/v2/runs/flow-run/{run}")
        page.locator("input[type=password]").fill(PASSWORD)
        page.keyboard.press("Enter")
        expect(page.locator("input[type=password]")).to_have_count(0)
        page.goto(f"{home}/v2/runs/flow-run/{run}")
        expect(page.get_by_text("2025-10-15T00", exact=True).first).to_be_visible()
        expect(page.get_by_text("+6 h after").first).to_be_visible()
        page.get_by_role("tab", name="Task Runs").click()
        expect(page.get_by_text("member 01 (cluster 1)").first).to_be_visible()
        page.get_by_role("tab", name="Artifacts").click()
        expect(page.get_by_text("Member 1", exact=True)).to_be_visible()
        page.get_by_text("members", exact=True).click()
        expect(page.get_by_role("cell", name="6 of 6")).to_have_count(3)
        page.go_back()
        page.get_by_text("rain", exact=True).click()
        page.wait_for_function("[...document.images].some(i => i.src.startsWith('data:') && i.naturalWidth > 600)")
    assert not elsewhere


@pytest.mark.validation
def test_a_served_cycle_waits_for_each_driver_is_seen_in_the_ui_and_survives_kills(config, tmp_path):
    port, folder = free_port(), CycleFolder(str(tmp_path / "runs"), CYCLE)
    api, home = Api(f"http://127.0.0.1:{port}/api", PASSWORD), tmp_path / "prefect"
    env = {"PREFECT_HOME": str(home), "PREFECT_API_AUTH_STRING": PASSWORD}
    files = f"driver.files={tmp_path}/{{cycle:%Y%m%d%H}}-{{member}}.grib"
    given = [config, *sets(f"output.root={folder.root}", files, "compute.checkpoint_minutes=0")]
    serve = ["serve", *given, *sets(f"server.port={port}", DELAY, "driver.wait_minutes=20")]

    def runs_of_the_cycle():
        named = {"name": {"any_": ["2025-10-15T00"]}}
        return api.post("flow_runs/filter", flow_runs=named, sort="EXPECTED_START_TIME_ASC")

    with tatra_started(*serve, env=env) as serving, webhook() as (address, posts):
        serving.until(lambda: "The next cycle is" in serving.said)
        assert httpx.post(f"{api.url}/deployments/filter", trust_env=False).status_code == 401
        (deployment,) = api.post("deployments/filter")
        (schedule,) = (each["schedule"] for each in deployment["schedules"])
        assert (deployment["name"], schedule["cron"], schedule["timezone"]) == ("tatra", "30 1,13 * * *", "UTC")
        hook = os.environ | env | api.env | {"TATRA_WEBHOOK": address}
        subprocess.run([sys.executable, DEPLOY / "notification.py"], env=hook, check=True)

        # The cycle follows from the time that the run was scheduled for, long past.
        state = {"type": "SCHEDULED", "state_details": {"scheduled_time": "2025-10-15T13:30:00Z"}}
        first = api.post(f"deployments/{deployment['id']}/create_flow_run", state=state)["id"]
        serving.until(lambda: "Waiting up to" in serving.said)
        assert status_of(*given)["state"] == "waiting"
        deliver(config, tmp_path, 0)
        deliver(config, tmp_path, 2)
        frozen = stop_while_writing(serving, folder, 2)[0]
        serving.having("tatra.flows.schedule.scheduled")[0].kill()
        frozen.resume()  # to find its parent gone
        serving.until(lambda: len(runs_of_the_cycle()) == 2)
        serving.until(lambda: members_of(folder).complete.values.tolist() == [1, 0, 1])
        assert api.flow_run(first)["state_type"] == "CRASHED"

        # As systemd stops it. Started again, it goes on with the cycle, and now soon gives up on member 1.
        assert serving.addresses == {"127.0.0.1"}
        serving.until(lambda: posts)
        serving.process.send_signal(signal.SIGTERM)
        assert serving.ends() == 0
        with tatra_started(*serve, *sets("driver.wait_minutes=0.01"), env=env) as serving:
            serving.until(lambda: "Partial: Products made from 2 of 3 members, without member 1" in serving.said)
            serving.until(lambda: "It will be run again at" in serving.said)
            partial, rerun = runs_of_the_cycle()[2], runs_of_the_cycle()[3]["id"]
            assert partial["state_name"] == "Partial"
            serving.until(lambda: len(posts) == 3)
            assert [post.split(":")[0][-7:].split()[-1] for post in sorted(posts)] == ["failed", "late", "partial"]
            assert xr.open_zarr(str(folder.products)).attrs["partial"] == 1

            # It keeps its server alive, and a later run completes the cycle.
            serving.having("tatra.flows.services.server")[0].kill()
            serving.until(lambda: "Starting it again" in serving.said)
            os.utime(deliver(config, tmp_path, 1), (0, 0))  # long since settled
            serving.until(lambda: serving.having("tatra.flows.services.server"))
            api.post(f"flow_runs/{rerun}/set_state", state=state, force=True)  # sooner than it was due
            serving.until(lambda: "Complete: " in serving.said)
            serving.until(lambda: api.events(rerun) == ["tatra.cycle.complete"])
            serving.until(lambda: api.flow_run(rerun)["state_name"] == "Completed")
            assert api.member_tasks(rerun) == [("member 01 (cluster 1)", "COMPLETED")]
            assert [each["data"] for each in api.of_run("artifacts", rerun) if each["type"] == "progress"] == [100]
            look_at_the_ui(api, rerun)

            upcoming = api.post("flow_runs/filter", flow_runs={"state": {"type": {"any_": ["SCHEDULED"]}}})
            assert upcoming and all(re.fullmatch(r"20..-..-..T(00|12)", run["name"]) for run in upcoming)
            serving.process.kill()
            serving.ends()
    assert not files_holding(PASSWORD.partition(":")[2], folder.path, home)
    for member in range(3):
        assert tatra("member", *given, *AT_CYCLE, "--member", member, *sets(f"output.root={tmp_path}")).returncode == 0
    assert_same_weather(members_of(folder), members_of(CycleFolder(str(tmp_path), CYCLE)))


def test_a_server_is_not_opened_to_the_network_without_a_password(config, tmp_path):
    result = tatra("serve", config, *sets("server.host=203.0.113.1"), cwd=tmp_path)  # no machine has it
    assert result.returncode == 2 and "Set PREFECT_API_AUTH_STRING" in result.stderr
