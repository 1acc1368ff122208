"""Real signals to real processes. The weather must come out as from an unbroken run."""

import os
import re
import signal
import subprocess
from pathlib import Path

import eccodes
import pytest
import xarray as xr

from tatra.storage.stores.cycle import CycleFolder
from tatra.storage.stores.status import complete_members
from tests.flows.running import isolated_work, last_run, status_of, stop_while_writing, tatra_started, written
from tests.helpers import CYCLE, as_root, assert_same_weather, members_of, rewrite_grib, sets, tatra, wait_for


@pytest.mark.slow
def test_a_killed_member_a_hung_one_and_a_killed_worker_are_made_up_in_the_same_run(api, cycle, folder, finished):
    changes = sets("compute.workers=1", "compute.timeout_minutes=0.25")
    with tatra_started("run", *cycle, *changes, env=api.env) as run:
        stop_while_writing(run, folder, 0)[0].kill()
        hung = stop_while_writing(run, folder, 1)[0]
        second, seen = tatra("run", *cycle, env=api.env), status_of(*cycle)
        run.until(lambda: not hung.is_running())
        member = stop_while_writing(run, folder, 2)[0]
        member.parent().kill()  # the worker, which also holds the finished tasks' results
        member.resume()
        assert run.ends() == 0
    assert second.returncode == 2 and "Another process is working" in second.stderr
    assert (seen["state"], seen["members"][0]["state"], seen["members"][2]["state"]) == (
        "running",
        "complete",
        "waiting",
    )
    for member, cause in enumerate(("ended by SIGKILL", "It hung", "dask worker .* was lost")):
        assert re.search(rf"Retrying member {member} \(1 of 2\).*{cause}", run.said)
        assert any("Going on from the checkpoint" in line for line in folder.read_log(f"member-{member:02}"))
    assert [member["attempts"] for member in status_of(*cycle)["members"]] == [2, 2, 2]
    assert_same_weather(members_of(folder), members_of(finished))
    ends = ["COMPLETED", "FAILED"] * 2 + ["COMPLETED", "CRASHED"]
    wait_for(lambda: [state for _, state in api.member_tasks(last_run(folder))] == ends, 60)


@pytest.mark.validation
def test_a_preparation_and_products_that_hang_are_ended_and_made_again(api, cycle, folder, finished):
    changes = sets("compute.workers=1", "compute.timeout_minutes=0.25", "products.defaults=false")
    with tatra_started("run", *cycle, *changes, env=api.env) as run:
        for lock in ("preparation", "products"):
            run.until(lambda lock=lock: folder.is_locked(lock))
            (hung,) = isolated_work(run)
            hung.suspend()
            run.until(lambda hung=hung: not hung.is_running())
        assert run.ends() == 0
    for step in ("prepare input", "products"):
        assert f"Retrying {step} (1 of 2). It hung: no sign of life in 0.25 min" in run.said
    assert_same_weather(members_of(folder), members_of(finished))


@pytest.mark.validation
def test_a_worker_that_dies_as_it_starts_or_after_the_server_is_replaced(cycle, folder):
    changes = sets("ensemble.members=1", "compute.retries=1", "products.defaults=false")
    with tatra_started("run", *cycle, *changes) as run:
        run.until(lambda: run.having("--multiprocessing-fork"))[0].kill()
        member = stop_while_writing(run, folder, 0)[0]
        run.having("tatra.flows.services.server")[0].kill()
        member.parent().kill()
        member.resume()
        assert run.ends() == 0
    assert "Retrying the dask workers" in run.said


@pytest.mark.validation
def test_a_killed_rank_is_made_up_and_ranks_listen_on_loopback_only(api, cycle, folder, tmp_path):
    changes = sets("ensemble.members=1", "compute.ranks=2")
    with tatra_started("run", *cycle, *changes, env=api.env) as run:
        killed, other = stop_while_writing(run, folder, 0)
        run.look()
        other.resume()
        killed.kill()
        assert run.ends() == 0
    assert "Retrying member 0" in run.said and run.addresses == {"127.0.0.1"}
    assert tatra("member", *cycle, *changes, "--member", 0, *sets(f"output.root={tmp_path}")).returncode == 0
    assert_same_weather(members_of(folder), members_of(CycleFolder(str(tmp_path), CYCLE)))


@pytest.mark.validation
def test_a_run_that_is_interrupted_ended_and_killed_leaves_no_process_and_loses_nothing(api, cycle, folder, finished):
    command, runs = ["run", *cycle, *sets("compute.workers=1")], []
    for member, ending in enumerate((signal.SIGINT, signal.SIGTERM, signal.SIGKILL)):
        with tatra_started(*command, env=api.env) as run:
            frozen = stop_while_writing(run, folder, member)[0]
            run.look()
            # A terminal sends Ctrl-C to the whole group.
            (os.killpg if ending == signal.SIGINT else os.kill)(run.process.pid, ending)
            if ending == signal.SIGKILL:
                run.process.wait()
                frozen.kill()
            assert run.ends() == (-ending if ending == signal.SIGKILL else 130)
        assert complete_members(folder) == [*range(member)]
        assert status_of(*cycle)["state"] == "stopped"
        runs.append(last_run(folder))
    before = written(Path(folder.members.path, "t2m/c/1"))
    with tatra_started(*command) as run:  # this time on a temporary server, which is lost in turn
        frozen = stop_while_writing(run, folder, 2)[0]
        run.having("tatra.flows.services.server")[0].kill()
        run.until(lambda: "The Prefect server does not answer. The cycle goes on" in run.said)
        frozen.resume()
        assert run.ends() == 0
    assert before == written(Path(folder.members.path, "t2m/c/1"))
    assert_same_weather(members_of(folder), members_of(finished))
    assert [api.flow_run(run)["state_type"] for run in runs[:2]] == ["CANCELLED"] * 2


@pytest.mark.validation
def test_an_unstable_member_starts_again_with_a_shorter_step_and_the_store_says_so(cycle, folder, tmp_path):
    unstable = ["member", *cycle, "--member", 1, *sets("dynamics.alpha=0.5", "dynamics.delta=0.5")]
    # Checkpoints of the usual step exist by the time it blows up.
    unstable += sets("forecast.hours=3", "forecast.output_every_minutes=20")
    result = tatra(*unstable)
    assert result.returncode == 0, result.stderr
    assert re.search(r"Member 1 became unstable.*\nStarting again with a corrector and steps of 300 s", result.stdout)
    members = members_of(folder)
    step = float(members.time_step[1])
    assert step in (300, 150) and members.time_step[::2].values.tolist() == [600, 600]
    assert members.corrector.values.tolist() == [0, 1, 0]
    direct = sets(f"output.root={tmp_path}", "dynamics.scheme=ici", f"dynamics.time_step_seconds={step}")
    assert tatra(*unstable, *direct).returncode == 0
    assert_same_weather(members, members_of(CycleFolder(str(tmp_path), CYCLE)))
    assert tatra("products", *cycle).returncode == 3
    assert xr.open_zarr(str(folder.products)).members_stabilised == [1]
    assert "shorter time step: member 1" in folder.report_page.read_text()
    assert f"{step:g} s, shortened" in tatra("status", *cycle).stdout


@pytest.mark.validation
def test_a_member_that_no_step_can_save_fails_and_says_what_was_tried(config, cycle, tmp_path):
    def beyond_any_jet(message):
        if eccodes.codes_get(message, "shortName") == "u":
            eccodes.codes_set_values(message, eccodes.codes_get_values(message) * 0 + 199.9)

    driver = rewrite_grib(config.with_name("driver.grib2"), tmp_path / "gale.grib", beyond_any_jet)
    result = tatra("member", *cycle, "--member", 0, *sets(f"driver.files={driver}"))
    assert result.returncode == 1
    assert re.fullmatch(r"Error: Member 0 became unstable.* steps of 150 s.*--restart`.\n", result.stderr)
    member = status_of(*cycle)["members"][0]
    assert (member["state"], member["attempts"]) == ("failed", 3)


@pytest.mark.validation
def test_a_full_disk_is_named_and_costs_no_finished_member(api, cycle, folder, finished):
    as_root("mount")
    disk = Path(folder.root.path)
    disk.mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200m", "tatra-test", disk], check=True)
    try:
        assert tatra("member", *cycle, "--member", 0).returncode == 0
        space = os.statvfs(disk)
        (disk / "ballast").write_bytes(bytes(space.f_bavail * space.f_bsize - 300_000))
        full = tatra("run", *cycle, env=api.env)
        assert full.returncode == 1 and "Traceback" not in full.stderr
        assert re.search(r"The disk .* is full.*What was finished is kept", full.stderr)
        assert complete_members(folder) == [0] and not folder.products.exists()
        (disk / "ballast").unlink()
        assert tatra("run", *cycle, env=api.env).returncode == 0
        assert_same_weather(members_of(folder), members_of(finished))
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)
