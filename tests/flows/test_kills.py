"""SIGKILL at seeded random moments, to every kind of process of a cycle with observations and a nest."""

import random
import re
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import xarray as xr

from tatra.storage.stores.cycle import CycleFolder
from tatra.storage.stores.status import complete_members
from tests.flows.running import isolated_work, tatra_started, written
from tests.helpers import AT_CYCLE, CYCLE, sets, tatra
from tests.members.cycling.conftest import write_reports

# How many of each, where to find one, and the longest pause before the blow, in seconds.
VICTIMS = {
    "member": (35, lambda run: [rank for member in range(3) for rank in run.member(member)], 2.5),
    "step": (20, isolated_work, 3),
    "worker": (20, lambda run: run.having("--multiprocessing-fork"), 5),
    "flow": (15, lambda run: [run.process], 20),
    "server": (10, lambda run: run.having("tatra.flows.services.server"), 12),
}
NEST = "nests.fine.domain={spacing_km = 15, nx = 30, ny = 30}", "nests.fine.start_hours=3"


def folders_in(root):
    return [CycleFolder(str(root), CYCLE), CycleFolder(str(root / "nests" / "fine"), CYCLE.replace(hour=3))]


def finished_work(root):
    """When each file of the complete members was written."""
    return {
        file: moment
        for folder in folders_in(root)
        for member in complete_members(folder)
        for file, moment in written(Path(folder.members.path, "t2m", "c", str(member))).items()
    }


def strike(run, kind, dice):
    """False if the run ends first."""
    _, find, longest = VICTIMS[kind]
    pause, which = dice.uniform(0, longest), dice.random()
    while run.process.poll() is None:
        if find(run):
            time.sleep(pause)
            pause = pause / 2
            with suppress(IndexError, psutil.NoSuchProcess):
                found = find(run) if run.process.poll() is None else []
                found[int(which * len(found))].kill()
                return True
        time.sleep(0.2)
    return False


def assert_same_bits(first, second):
    first, second = (xr.open_zarr(str(store), chunks=None) for store in (first, second))
    assert set(first.variables) == set(second.variables)
    for name in first.data_vars:
        assert first[name].values.tobytes() == second[name].values.tobytes(), name


@pytest.mark.validation
def test_a_hundred_kills_lose_nothing_and_change_no_bit(config, finished, tmp_path):
    reports = write_reports(tmp_path / "reports.csv", finished, CYCLE, warmer=1)
    changes = *NEST, reports, "compute.checkpoint_minutes=0", "compute.workers=2", "compute.retries=5"

    def command(root):
        return "run", config, *AT_CYCLE, *sets(*changes, "products.defaults=false", f"output.root={root}")

    assert tatra(*command(tmp_path / "unbroken")).returncode == 0
    dice, runs, cycles = random.Random(1), Counter(), 0
    kills = [kind for kind, (count, *_) in VICTIMS.items() for _ in range(count)]
    dice.shuffle(kills)
    assert len(kills) == 100
    while kills:
        cycles, status, kept = cycles + 1, None, {}
        root = tmp_path / f"cycle-{cycles}"
        while status != 0:
            with tatra_started(*command(root)) as run:
                struck = []
                # A run has one server, so a second blow to it waits for the next run.
                while "flow" not in struck and (
                    kind := next((k for k in kills if k != "server" or k not in struck), "")
                ):
                    if not strike(run, kind, dice):
                        break
                    kills.remove(kind)
                    struck.append(kind)
                    before, kept = kept, finished_work(root)
                    assert before.items() <= kept.items()
                status = run.ends()
            runs[status] += 1
            # A run fails only if its server is killed as it starts, or one task more often than it is retried.
            assert status == 0 or "flow" in struck or re.search(r"Error: The Prefect server|\(5 of 5\)", run.said)
            assert "could not run it" not in run.said
        assert kept.items() <= finished_work(root).items()
        for broken, unbroken in zip(folders_in(root), folders_in(tmp_path / "unbroken"), strict=True):
            assert_same_bits(broken.members, unbroken.members)
            assert_same_bits(broken.products, unbroken.products)
    print(f"100 kills in {cycles} cycles. Runs by exit status: {dict(runs)}")
