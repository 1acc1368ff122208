"""Prefect tasks. Each is idempotent: the store, not Prefect, is the record of what is done.

A failure comes back as a state that holds the error, for the flow to decide on a retry.
"""

import logging
from collections.abc import Callable
from datetime import datetime

from distributed import Status, get_worker, worker_client
from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE
from prefect.states import Cancelled, Completed, Failed, State

from ..settings.errors import explained
from ..settings.schema import Settings
from ..storage.stores.cycle import CycleFolder
from .launching.member import StoppedError, run_member

logging.raiseExceptions = False  # or Prefect prints a complaint for every line that a lost server misses

# The heavy imports wait for the worker that needs them.


@task(name="prepare", task_run_name="prepare {label}", cache_policy=NO_CACHE, persist_result=False)
def prepare(settings: Settings, cycle: datetime, members: list[int], label: str) -> State:
    from ..members.preparation.cycle import prepare_cycle

    return _as_state(lambda: prepare_cycle(settings, cycle, members, get_run_logger().info))


@task(name="observations", task_run_name="observations", cache_policy=NO_CACHE, persist_result=False)
def read_observations(settings: Settings, cycle: datetime) -> State:
    from ..members.analysis.stations import gather_stations

    return _as_state(lambda: gather_stations(settings, CycleFolder(settings.output.root, cycle), get_run_logger().info))


@task(name="analysis", task_run_name="analysis {member:02}", cache_policy=NO_CACHE, persist_result=False)
def analyse_member(settings: Settings, cycle: datetime, member: int, hosts: list[str]) -> State:
    log = get_run_logger().info
    return _as_state(lambda: run_member(settings, cycle, member, log, hosts, _check_wanted, only_analyse=True))


@task(
    name="member", task_run_name="member {member:02} (cluster {cluster})", cache_policy=NO_CACHE, persist_result=False
)
def forecast_member(settings: Settings, cycle: datetime, member: int, cluster: int, hosts: list[str]) -> State:
    return _as_state(lambda: run_member(settings, cycle, member, get_run_logger().info, hosts, _check_wanted))


@task(name="products", task_run_name="products", cache_policy=NO_CACHE, persist_result=False)
def make_products(settings: Settings, cycle: datetime) -> State:
    from ..products.publish import publish
    from ..products.statistics.ensemble import Computer

    def work() -> None:
        with worker_client() as client:  # which frees this task's thread for the chunks
            computer = Computer(client, sum(client.nthreads().values()))
            members = publish(CycleFolder(settings.output.root, cycle), settings.products, computer, _check_wanted)
        get_run_logger().info(f"Products and report made from {len(members)} members.")

    return _as_state(work)


def _as_state(work: Callable[[], None]) -> State:
    try:
        work()
    except StoppedError as error:
        return Cancelled(message=str(error))
    except Exception as error:
        if not (known := explained(error)):
            raise
        get_run_logger().error(str(known))
        return Failed(message=str(known), data=type(known)(str(known)))  # a copy, without its causes
    return Completed()


def _check_wanted() -> None:
    """dask cannot interrupt a task. It only marks one whose run has cancelled it, or has died."""
    worker = get_worker()
    entry = worker.state.tasks.get(worker.get_current_task())
    if not entry or entry.state == "cancelled" or worker.status not in (Status.running, Status.paused):
        raise StoppedError("Stopped before its end. The next run goes on from its checkpoint.")
