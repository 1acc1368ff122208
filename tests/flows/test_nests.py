"""A parent and its nest from one settings file, and the first hours before the last."""

import json

import pytest
import xarray as xr

import tatra
from tatra.storage.stores.cycle import CycleFolder
from tests.flows.running import last_run, status_of, tatra_started
from tests.helpers import CYCLE, assert_same_weather, forecast, members_of, sets, tatra_here, wait_for, write_config

FINER = "domain.spacing_km=15", "domain.nx=30", "domain.ny=30"
FEW = "ensemble.members=2", "products.defaults=false"


@pytest.mark.slow
def test_a_nest_runs_with_its_parent_and_comes_out_as_when_it_is_run_by_hand(api, config, cycle, folder, tmp_path):
    changes = sets(*FEW, "compute.workers=2", "nests.fine.start_hours=3", *(f"nests.fine.{key}" for key in FINER))
    with tatra_started("run", *cycle, *changes, env=api.env) as run:
        assert run.ends() == 0
    start = CYCLE.replace(hour=3)
    nest = CycleFolder(str(folder.root / "nests" / "fine"), start)
    assert f"fine: Report: {nest.report_page}" in run.said and "nests/fine/" in (folder.root / "index.html").read_text()
    own = *FEW, *FINER, "forecast.hours=3", f"driver.files={folder.path}"
    by_hand = forecast(config, tmp_path / "by hand", *own, members=[0, 1], cycle=start)
    assert_same_weather(members_of(by_hand), tatra.open_cycle(folder.path).nests["fine"].members)

    links = wait_for(lambda: "fine: products" in (found := api.links(last_run(folder))) and found, 60)
    assert links["fine: prepare input"] == {"member 00 (cluster 1)"}
    assert links["fine: prepare member 01"] == {"fine: prepare input", "member 01 (cluster 1)"}
    assert links["fine: member 01 (cluster 1)"] == {"fine: prepare input", "fine: prepare member 01"}
    assert "Already complete" in tatra_here("run", *cycle, *changes).stdout
    shown = tatra_here("status", config, *cycle[3:], *changes, "--nest", "fine", "--json").stdout
    (status,) = json.loads(shown)["cycles"]
    assert (status["cycle"], status["state"]) == ("2025-10-15T03", "complete")


def test_a_nest_that_its_parent_cannot_drive_is_refused_before_the_parent_runs(cycle, folder):
    for command in ("check", "run"):
        result = tatra_here(command, *cycle, *sets("nests.fine.domain={spacing_km = 15, longitude = 12}"))
        assert result.returncode == 2 and "[nests.fine]: The domain reaches outside its parent" in result.stderr
    assert not folder.root.exists()


@pytest.mark.slow
def test_the_first_day_is_published_while_the_members_run_and_is_the_first_day_of_the_whole(api, folder, tmp_path):
    config, early = write_config(tmp_path, hours=72, nx=30, ny=28), folder.of_the_first_hours()
    changes = sets(*FEW, "products.fields.tp3h.above=[1]", "compute.workers=2", f"output.root={folder.root}")
    with tatra_started("run", config, "--cycle", "2025101500", *changes, env=api.env) as run:
        held = {}

        def hold_past_the_first_day():  # or a fast machine would end the members before those products
            for member in {0, 1} - held.keys():
                if (folder.read_progress(member) or 0) > 0.34:
                    (held[member],) = run.member(member)
                    held[member].suspend()
            return len(held) == 2

        run.until(hold_past_the_first_day)
        run.until(lambda: "The first 24 h are published" in run.said)
        status = status_of(config, *changes)
        assert (status["state"], status["report"], status["early_report"]) == ("running", None, str(early.report_page))
        assert not folder.products.exists() and "FIRST 24 H" in (folder.root / "index.html").read_text()
        for process in held.values():
            process.resume()
        assert run.ends() == 0
    first_day, whole = tatra.open_cycle(folder.path).early_products, tatra.open_cycle(folder.path).products
    assert first_day.sizes["time"] == 25 and "The first 24 h" in early.report_page.read_text()
    xr.testing.assert_equal(first_day, whole.isel(time=slice(25)))
    assert "FIRST" not in (folder.root / "index.html").read_text()
