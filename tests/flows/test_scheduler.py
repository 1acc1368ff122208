"""An existing dask cluster, with TLS and declared resources."""

from contextlib import ExitStack

import pytest

from tatra.storage.stores.status import complete_members
from tests.flows.clusters import tls_environment, unit_command
from tests.flows.running import free_port, last_run, started, stop_while_writing, tatra_started
from tests.helpers import MPIEXEC, assert_same_weather, members_of, sets, still_running, tatra, wait_for


@pytest.mark.validation
def test_members_go_where_they_fit_end_with_their_run_and_are_made_up_later(api, cycle, folder, finished, tmp_path):
    port, tls = free_port(), tls_environment(tmp_path)
    run = ["run", *cycle, *sets(f"compute.scheduler=tls://127.0.0.1:{port}")]
    launcher = tmp_path / "launcher"
    launcher.write_text(
        f'#!/bin/sh\nfor last; do :; done\n[ $last = 1 ] && echo "node <b>down</b>" && exit 7\nexec "{MPIEXEC}" "$@"\n'
    )
    launcher.chmod(0o755)

    def worker(cores, memory):
        given = {"SCHEDULER_HOST": "127.0.0.1", "INTERFACE": "lo", "WORKER_CORES": cores, "WORKER_BYTES": memory}
        return stack.enter_context(started(*unit_command("tatra-dask-worker", port, **given), env=tls))

    with ExitStack() as stack:
        stack.enter_context(started(*unit_command("tatra-dask-scheduler", port, INTERFACE="lo"), env=tls))
        cramped, roomy = worker(4, 1e8), worker(2, 4e9)
        for each in (cramped, roomy):
            each.until(lambda each=each: "Registered to" in each.said)
        stranger = tatra(*run, env=api.env)
        assert stranger.returncode == 2 and "certificates" in stranger.stderr

        with tatra_started(*run, *sets("compute.workers=1"), env=api.env | tls) as first:
            member = stop_while_writing(roomy, folder, 0)
            first.process.kill()
            wait_for(lambda: not still_running(member))
        killed = last_run(folder)
        assert complete_members(folder) == []

        at_once = set()
        changes = sets("compute.ranks=2", f"compute.launcher={launcher}", "compute.retries=1")
        with tatra_started(*run, *changes, env=api.env | tls) as second:
            second.until(
                lambda: at_once.add(sum(folder.is_locked(f"member {m}") for m in (0, 2))) or "Report:" in second.said
            )
            assert second.ends() == 3
        assert at_once == {0, 1}  # two ranks fill the one worker that has the memory
        assert "Member 1 failed: The process ended with status 7. Its last line was: node <b>down</b>" in second.said
        partial = last_run(folder)

        assert tatra(*run, env=api.env | tls).returncode == 0
        assert "made without" not in folder.report_page.read_text()
    assert_same_weather(members_of(folder).isel(member=1), members_of(finished).isel(member=1))
    assert [api.flow_run(each)["state_name"] for each in (killed, partial)] == ["Crashed", "Partial"]
    assert api.flow_run(partial)["name"] == "2025-10-15T00"
    assert api.member_tasks(partial) == [
        ("member 00 (cluster 1)", "COMPLETED"),
        *[("member 01 (cluster 1)", "FAILED")] * 2,
        ("member 02 (cluster 2)", "COMPLETED"),
    ]
    assert any(log["message"].startswith("+6 h after") for log in api.of_run("logs", partial))
