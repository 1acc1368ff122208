"""Two hosts, as network namespaces with names of their own, set up as the operator's page says."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tatra.storage.stores.cycle import CycleFolder
from tests.flows.clusters import tls_environment, unit_command
from tests.flows.running import files_holding, started, status_of, stop_while_writing
from tests.helpers import CYCLE, TATRA, as_root, assert_same_weather, members_of, sets, tatra

pytestmark = pytest.mark.validation

HOSTS = {"10.213.0.1": f"tatra-a-{os.getpid()}", "10.213.0.2": f"tatra-b-{os.getpid()}"}
HEAD, OTHER = HOSTS
PASSWORD = "operator:correct-horse-battery"


def on(address):
    named = 'hostname "$0" && exec "$@"'
    return ["ip", "netns", "exec", HOSTS[address], "unshare", "--uts", "sh", "-c", named, address]


@pytest.fixture
def ssh(tmp_path):
    """The two hosts, joined only to each other. Gives a stand-in for ssh, which enters one."""
    as_root("ip", "unshare")
    first, second = HOSTS.values()
    with ExitStack() as stack:
        for name in HOSTS.values():
            subprocess.run(["ip", "netns", "add", name], check=True)
            stack.callback(subprocess.run, ["ip", "netns", "delete", name], check=True)
        link = f"link add eth0 netns {first} type veth peer name eth0 netns {second}"
        subprocess.run(["ip", *link.split()], check=True)
        for address, name in HOSTS.items():
            for command in (f"address add {address}/24 dev eth0", "link set eth0 up", "link set lo up"):
                subprocess.run(["ip", "-netns", name, *command.split()], check=True)
        entries = {address: on(address) for address in HOSTS}
        (tmp_path / "ssh").write_text(
            f"#!{sys.executable}\nimport os, sys\nhost, *words = sys.argv[2:]  # after -x\n"
            f"os.execvp('ip', [*{entries}[host], 'sh', '-c', ' '.join(words)])\n"
        )
        (tmp_path / "ssh").chmod(0o755)
        yield tmp_path / "ssh"


def network_of(process):
    return Path(f"/proc/{process.pid}/ns/net").stat().st_ino


def bytes_received(address):
    counter = "/sys/class/net/eth0/statistics/rx_bytes"
    return int(subprocess.run([*on(address), "cat", counter], capture_output=True, check=True).stdout)


def test_a_served_cycle_has_workers_on_two_hosts_and_a_members_ranks_on_both(ssh, cycle, folder, finished, tmp_path):
    tls, config, given = tls_environment(tmp_path), cycle[0], cycle[3:]
    given += sets(f"compute.scheduler=tls://{HEAD}:8786", f"server.host={HEAD}")
    secret = tls | {"PREFECT_API_AUTH_STRING": PASSWORD, "PREFECT_HOME": str(tmp_path / "prefect")}
    client = secret | {"PREFECT_API_URL": f"http://{HEAD}:4200/api", "no_proxy": HEAD}
    worker = {"SCHEDULER_HOST": HEAD, "INTERFACE": "eth0", "WORKER_CORES": 1, "WORKER_BYTES": 4e9}
    apart = {"UCX_TLS": "tcp,self"}  # or MPI finds that the hosts share their memory
    prefect = Path(TATRA).with_name("prefect")

    def on_other(*command, env):
        return subprocess.run([*on(OTHER), *command], env=os.environ | env, capture_output=True, text=True)

    with ExitStack() as stack:
        stack.enter_context(started(*on(HEAD), *unit_command("tatra-dask-scheduler", INTERFACE="eth0"), env=tls))
        workers = [
            stack.enter_context(started(*on(host), *unit_command("tatra-dask-worker", **worker), env=tls | apart))
            for host in HOSTS
        ]
        serving = stack.enter_context(started(*on(HEAD), TATRA, "serve", config, *given, env=secret))
        for each, word in zip((*workers, serving), ("Registered to", "Registered to", "The next cycle"), strict=True):
            each.until(lambda each=each, word=word: word in each.said)

        ask = "deployment", "run", "tatra-cycle/tatra", "--param", "cycle=2025-10-15T00"
        assert on_other(prefect, *ask, env=client).returncode == 0
        serving.until(lambda: "Complete: " in serving.said)
        assert {member["host"] for member in status_of(*cycle)["members"]} == set(HOSTS)
        assert_same_weather(members_of(folder), members_of(finished))
        # The workers have no password of their own, and still report.
        run = folder.read_record("run")["flow_run"]
        logs = on_other(prefect, "flow-run", "logs", run, env=client | {"COLUMNS": "200"}).stdout
        assert all(f"from {host} at" in logs for host in HOSTS)

        spread = [*cycle, *given, *sets(f"output.root={tmp_path}/spread", "ensemble.members=1", "compute.ranks=2")]
        refused = on_other(TATRA, "run", *spread, env=client | {"PREFECT_API_AUTH_STRING": "operator:a-wrong-one"})
        assert refused.returncode == 2 and "refuses the password" in refused.stderr

        launcher = f"compute.launcher=['mpiexec', '-launcher', 'ssh', '-launcher-exec', '{ssh}']"
        hosts, received = sets(f"compute.hosts=['{HEAD}', '{OTHER}']", launcher), bytes_received(OTHER)
        across = CycleFolder(f"{tmp_path}/spread", CYCLE)
        with started(*on(HEAD), TATRA, "run", *spread, *hosts, env=client) as running:
            running.until(lambda: across.read_progress(0))
            ranks = stop_while_writing(next(each for each in workers if each.member(0)), across, 0)
            assert len({network_of(rank) for rank in ranks}) == 2
            ranks[0].resume()
            ranks[1].kill()
            assert running.ends() == 0 and "Retrying member 0" in running.said
        print(f"\n{(crossed := bytes_received(OTHER) - received) / 1e6:.0f} MB crossed the link one way.")
        assert crossed > 10e6
        serving.process.terminate()
        assert serving.ends() == 0
    assert tatra("member", *spread, "--member", 0, *sets(f"output.root={tmp_path}")).returncode == 0
    assert_same_weather(members_of(across), members_of(CycleFolder(str(tmp_path), CYCLE)))
    assert not files_holding(PASSWORD, folder.path, across.path)
