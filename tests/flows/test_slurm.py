"""Against a real SLURM of two nodes with two cores each, in a network namespace that has only loopback."""

import os
import signal
import socket
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

import pytest

from tatra.storage.stores.cycle import CycleFolder
from tests.flows.clusters import DEPLOY
from tests.flows.running import started, status_of
from tests.helpers import CYCLE, TATRA, as_root, assert_same_weather, members_of, sets, tatra, wait_for

pytestmark = pytest.mark.validation

NAMESPACE = f"tatra-slurm-{os.getpid()}"
INSIDE = ["ip", "netns", "exec", NAMESPACE]
CONFIGURATION = """
ClusterName=tatra
SlurmctldHost={host}(127.0.0.1)
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}
SlurmdSpoolDir={home}/%n
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/%n.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SlurmdParameters=config_overrides
SchedulerParameters=batch_sched_delay=0,sched_interval=2
ReturnToService=2
MailProg=/bin/true
NodeName=node1 NodeHostname={host} NodeAddr=127.0.0.1 Port=7001 CPUs=2 RealMemory=4000
NodeName=node2 NodeHostname={host} NodeAddr=127.0.0.1 Port=7002 CPUs=2 RealMemory=4000
PartitionName=all Nodes=ALL Default=YES State=UP
"""


def slurm(*command):
    return subprocess.run([*INSIDE, *map(str, command)], capture_output=True, text=True, timeout=900)


def jobs(states="RUNNING"):
    """Their ids, names, nodes and cores."""
    listed = slurm("squeue", "--noheader", f"--states={states}", "--format=%i %j %D %C").stdout
    return [line.split() for line in listed.splitlines()]


@pytest.fixture(scope="module", autouse=True)
def cluster():
    as_root("ip", "munged", "slurmctld", "slurmd")
    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        subprocess.run(["ip", "netns", "add", NAMESPACE], check=True)
        stack.callback(subprocess.run, ["ip", "netns", "delete", NAMESPACE], check=True)
        slurm("ip", "link", "set", "lo", "up").check_returncode()
        # SLURM resolves no address on a machine that has only 127.0.0.1.
        slurm("ip", "address", "add", "127.0.0.2/8", "dev", "lo").check_returncode()
        (home / "slurm.conf").write_text(CONFIGURATION.format(host=socket.gethostname().split(".")[0], home=home))
        (home / "cgroup.conf").write_text("CgroupPlugin=cgroup/v1")  # which asks nothing of the machine while unused
        (home / "munge.key").write_bytes(os.urandom(128))
        stack.enter_context(pytest.MonkeyPatch.context()).setenv("SLURM_CONF", str(home / "slurm.conf"))
        files = [f"--{name}-file={home}/munge.{name}" for name in ("key", "pid", "seed")]
        munge = stack.enter_context(started(*INSIDE, "munged", "-Ff", f"--socket={home}/munge.socket", *files))
        munge.until((home / "munge.socket").exists)
        for daemon in (["slurmctld"], ["slurmd", "-N", "node1"], ["slurmd", "-N", "node2"]):
            last = stack.enter_context(started(*INSIDE, *daemon, "-D"))
        last.until(lambda: slurm("sinfo", "--noheader", "--format=%t %D").stdout.split() == ["idle", "2"])
        yield
        slurm("scancel", "--user=root")
        wait_for(lambda: not jobs("PENDING,RUNNING,COMPLETING"))


def test_workers_are_jobs_and_a_cancelled_one_is_replaced(cycle, folder, finished, tmp_path):
    logs = tmp_path / "jobs; $(touch made) %j"
    comment = "slurm.options=['--comment=$(touch made); x']"
    run = [TATRA, "run", *cycle, *sets("compute.cluster=slurm", "compute.workers=1", f"slurm.folder={logs}", comment)]
    wrong = slurm(*run, *sets("slurm.partition=none"))
    assert wrong.returncode == 2 and "slurm.partition" in wrong.stderr
    with started(*INSIDE, *run, cwd=tmp_path) as running:
        running.until(lambda: folder.read_progress(1))
        ((first, *size),) = jobs()
        assert size == ["tatra-worker", "1", "1"]
        slurm("scancel", first)
        assert running.ends() == 0
    assert "Retrying member" in running.said and "tls://" in "".join(log.read_text() for log in logs.glob("*.out"))
    wait_for(lambda: not jobs("PENDING,RUNNING"))
    assert_same_weather(members_of(folder), members_of(finished))
    assert not (tmp_path / "made").exists() and not list(logs.glob("keys*"))


def test_a_member_larger_than_a_node_is_a_job_of_its_own_that_ends_with_its_run(cycle, folder, tmp_path):
    large = [*cycle, *sets("compute.ranks=3", "ensemble.members=1", f"slurm.folder={tmp_path}/jobs")]
    run = [*INSIDE, TATRA, "run", *large, *sets("compute.cluster=slurm")]
    with started(*run) as running:
        running.until(lambda: (folder.read_progress(0) or 0) > 0.2)
        assert [size for _, name, *size in jobs() if name.startswith("tatra-2025")] == [["2", "3"]]
        running.process.send_signal(signal.SIGINT)
        assert running.ends() == 130
    wait_for(lambda: not jobs("PENDING,RUNNING,COMPLETING"), 60)
    assert status_of(*large)["members"][0]["state"] == "stopped"
    with started(*run) as running:
        assert running.ends() == 0
    assert any("Going on from the checkpoint" in line for line in folder.read_log("member-00"))
    assert tatra("member", *large, "--member", 0, *sets(f"output.root={tmp_path}")).returncode == 0
    assert_same_weather(members_of(folder), members_of(CycleFolder(str(tmp_path), CYCLE)))

    too_large = sets(f"output.root={tmp_path}/other", "compute.ranks=6", "compute.batch=true", "slurm.partition=none")
    refused = slurm(TATRA, "member", *large, "--member", 0, *too_large)
    assert refused.returncode == 2 and "SLURM refused the member's job" in refused.stderr


def test_the_deployed_scripts_run_members_as_an_array_and_a_cycle_in_one_job(cycle, folder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(TATRA).parent}:{os.environ['PATH']}")
    array = "--array=0-1", "--ntasks=2", "--mem-per-cpu=1G", DEPLOY / "slurm/members.sbatch"
    assert slurm("sbatch", "--wait", *array, *cycle).returncode == 0
    assert members_of(folder).complete.values.tolist() == [1, 1, 0]
    whole = "--cpus-per-task=2", "--mem=3G", DEPLOY / "slurm/cycle.sbatch"
    assert slurm("sbatch", "--wait", *whole, *cycle).returncode == 0
    assert status_of(*cycle)["state"] == "complete"
