"""Runs the flow on the configured Prefect server and dask scheduler, or else on temporary local ones."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from typing import TYPE_CHECKING, Any

from ..settings.errors import InputError
from ..settings.schema import Settings
from ..tasks.launch import Log, compile_kernels
from .server import temporary_server

if TYPE_CHECKING:
    from .cycle import Outcome

_CONNECT_SECONDS = 10


def run_on_services(settings: Settings, cycle: datetime, workers: int, log: Log) -> "Outcome":
    with ExitStack() as stack:
        # The server starts while the kernels compile and the workers come up.
        wait_for_server = stack.enter_context(_prefect_server(log))
        if not settings.compute.scheduler:
            compile_kernels(log)
        runner = stack.enter_context(_task_runner(settings.compute.scheduler, workers, log))
        from .cycle import run_cycle

        wait_for_server()
        return run_cycle.with_options(task_runner=runner)(settings, cycle)


@contextmanager
def _prefect_server(log: Log) -> Iterator[Callable[[], None]]:
    from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

    if url := get_current_settings().api.url:
        _check_server(url)
        log(f"Reporting to the Prefect server at {url.rpartition('@')[2]}.")
        yield lambda: None
        return
    log("Starting a temporary Prefect server.")
    # A proxy must not stand between the run and its own server.
    os.environ["no_proxy"] = f"127.0.0.1,{os.environ.get('no_proxy', os.environ.get('NO_PROXY', ''))}".rstrip(",")
    with temporary_server() as server, temporary_settings({PREFECT_API_URL: server.url}):
        yield server.wait_until_ready
        _flush_to_server()


def _check_server(url: str) -> None:
    from prefect import get_client

    with get_client(sync_client=True) as client:
        if error := client.api_healthcheck():
            raise InputError(
                f"The Prefect server at {url.rpartition('@')[2]} does not answer ({error}). Start it, or unset "
                "PREFECT_API_URL in the environment and the Prefect profile to use a temporary one."
            )


def _flush_to_server() -> None:
    """Or Prefect would keep trying, at exit, to reach a server that has gone."""
    from prefect.events.worker import EventsWorker
    from prefect.logging.handlers import APILogWorker

    APILogWorker.drain_all(timeout=_CONNECT_SECONDS)
    EventsWorker.drain_all(timeout=_CONNECT_SECONDS)


@contextmanager
def _task_runner(scheduler: str | None, workers: int, log: Log) -> Iterator[Any]:
    import distributed
    from prefect_dask import DaskTaskRunner

    if scheduler:
        try:
            distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False).close()
        except (OSError, ValueError) as error:
            raise InputError(
                f"compute.scheduler: no dask scheduler answers at {scheduler} ({error}). Start it, or remove the key."
            ) from None
        yield DaskTaskRunner(address=scheduler)
        return
    log(f"Starting {workers} dask worker{'s' if workers > 1 else ''}.")
    with distributed.LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        memory_limit=0,  # members are processes of their own, which dask does not see
        silence_logs=logging.CRITICAL,
    ) as cluster:
        yield DaskTaskRunner(address=cluster.scheduler_address)
