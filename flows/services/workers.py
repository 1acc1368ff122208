"""The dask cluster of a run, and the placing of tasks on its workers."""

import logging
import os
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from multiprocessing import resource_tracker
from typing import Any

import dask.config
import distributed
from prefect_dask.client import PrefectDaskClient

from ...settings.errors import InputError, LostError, TatraError
from ...settings.schema import Settings
from ...tasks.launching.member import Log, compile_kernels
from ...tasks.launching.resources import Resources, members_at_once

_CONNECT_SECONDS = 10
_PATIENT_SECONDS = 10  # before saying that no worker has come
_SHORTEST_SILENCE_SECONDS = 30  # of a worker that counts as hung; a busy one can miss some heartbeats
# These feed a dashboard that the local cluster does not have, and take cores from the members.
_UNWATCHED = {
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "500ms",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.gil.enabled": False,
}

Worker = dict[str, Any]  # as the scheduler describes it


@dataclass(frozen=True)
class Job:
    future: Any
    worker: str
    needs: Resources


class Workers:
    """Each task is tied to one worker. So dask never repeats one by itself, and the flow decides on retries."""

    def __init__(self, settings: Settings, say: Log) -> None:
        self._settings, self._say, self._stack = settings, say, ExitStack()
        self._client: PrefectDaskClient | None = None
        self._replace_lost: Callable[[], object] = lambda: None
        self._workers: dict[str, Worker] = {}
        self._jobs: list[Job] = []
        self._unfit_since: float | None = None
        self._has_complained = False

    def start(self) -> PrefectDaskClient:
        """At the first need, so that no allocation idles while the driver is awaited."""
        if not self._client:
            logging.getLogger("distributed").setLevel(logging.CRITICAL)
            self._client = self._stack.enter_context(self._connect())
            self.refresh()
        return self._client

    def count(self) -> int:
        self.start()
        return len(self._workers)

    def close(self) -> None:
        self._stack.close()

    def refresh(self) -> None:
        if not self._client:
            return
        self._replace_lost()
        known = None
        with suppress(OSError):
            known = self._client.scheduler_info(n_workers=-1) if self._client.status == "running" else None
        if not known:
            raise LostError("The dask scheduler was lost. What was finished is kept; run again when it is back.")
        self._workers = known["workers"]

    def submit(self, task: Any, needs: Resources, **parameters: Any) -> Job | None:
        """None where no worker has room now."""
        client = self.start()
        able = {address: worker for address, worker in self._workers.items() if _can_hold(worker, needs)}
        self._wait_for_any(bool(able), needs)
        free = [
            address
            for address, worker in able.items()
            if worker["status"] == "running" and self._has_room(address, needs)
        ]
        if not free:
            return None
        address = min(free, key=lambda address: len(self._on(address)))
        # With these, dask also keeps the tasks of other runs from crowding the worker.
        declared = {name: need for name, need in needs._asdict().items() if need and name in able[address]["resources"]}
        future = client.submit(
            task, parameters=parameters, return_type="state", workers=[address], resources=declared, pure=False
        )
        self._jobs.append(job := Job(future, address, needs))
        return job

    def wait(self, seconds: float) -> None:
        """Or less, if a job ends."""
        latest = time.monotonic() + seconds
        while time.monotonic() < latest and not any(job.future.done() for job in self._jobs):
            time.sleep(0.05)

    def has_ended(self, job: Job) -> bool:
        return bool(job.future.done()) or job.worker not in self._workers

    def collect(self, job: Job) -> TatraError | None:
        """What went wrong with a job that has ended."""
        try:
            state = job.future.result(timeout=_CONNECT_SECONDS if job.future.done() else 0.01)
        except Exception:
            return LostError(f"Its dask worker at {job.worker} was lost.")
        finally:
            self.cancel(job)
        if state.is_completed():
            return None
        error = state.result(raise_on_failure=False) if state.is_failed() else LostError(state.message)
        return error if isinstance(error, TatraError) else TatraError(f"{type(error).__name__}: {error}")

    def cancel(self, job: Job) -> None:
        self._jobs.remove(job)
        job.future.release()

    def _on(self, address: str) -> list[Resources]:
        return [job.needs for job in self._jobs if job.worker == address]

    def _has_room(self, address: str, needs: Resources) -> bool:
        """A worker that declares no resources has its threads and memory limit, and takes any one task."""
        worker, held = self._workers[address], self._on(address)
        size = {"cores": worker["nthreads"], "memory": worker["memory_limit"] or float("inf")} | worker["resources"]
        fits = all(sum(getattr(each, name) for each in (needs, *held)) <= size[name] for name in Resources._fields)
        return not held or (fits and len(held) < worker["nthreads"])

    def _wait_for_any(self, found: bool, needs: Resources) -> None:
        if found:
            self._unfit_since = None
            return
        self._unfit_since = self._unfit_since or time.monotonic()
        waited, limit = time.monotonic() - self._unfit_since, self._settings.compute.queue_minutes
        wanted = f" with {needs.cores:g} cores and {needs.memory / 1e9:.1f} GB" if self._workers else ""
        if waited > 60 * limit:
            raise TatraError(
                f"No dask worker{wanted} came within {limit:g} min. Start one, raise compute.queue_minutes, or "
                "spread a large member with compute.hosts or compute.batch."
            )
        if waited > _PATIENT_SECONDS and not self._has_complained:
            self._has_complained = True
            self._say(f"Waiting up to {limit:g} min for a dask worker{wanted}.")

    def _connect(self) -> PrefectDaskClient:
        compute, count = self._settings.compute, members_at_once(self._settings)
        if compute.scheduler:
            try:
                return PrefectDaskClient(compute.scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, TypeError, RuntimeError) as error:
                raise InputError(
                    f"compute.scheduler: no dask scheduler answers at {compute.scheduler} ({error}). Start it, check "
                    "the certificates in dask's configuration if it uses TLS, or remove the key."
                ) from None
        # Tasks that only follow ranks elsewhere share one worker.
        workers, threads = (1, count) if compute.ranks_are_elsewhere else (count, 1)
        plural = f"{workers} dask worker{'s' if workers > 1 else ''}"
        if compute.cluster == "slurm":
            from .slurm import slurm_cluster

            self._say(f"Asking SLURM for {plural}.")
            cluster = self._stack.enter_context(slurm_cluster(self._settings, workers, threads))
            self._replace_lost = lambda: len(cluster.workers) < workers and cluster.scale(workers)
        else:
            compile_kernels(self._say)
            self._say(f"Starting {plural}.")
            self._stack.enter_context(dask.config.set(_UNWATCHED))
            cluster = self._stack.enter_context(_local_cluster(workers, threads, 60 * compute.timeout_minutes))
        return PrefectDaskClient(cluster, set_as_default=False)


def _can_hold(worker: Worker, needs: Resources) -> bool:
    return all(need <= worker["resources"].get(name, need) for name, need in needs._asdict().items())


def _local_cluster(workers: int, threads: int, hung_seconds: float) -> distributed.LocalCluster:
    # multiprocessing's helper would warn of semaphores after every kill, and unblock signals if it started later.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    resource_tracker.ensure_running()
    # A terminal sends Ctrl-C to the workers too. They inherit this mask, and leave the stopping to the flow.
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        return distributed.LocalCluster(
            n_workers=workers,
            threads_per_worker=threads,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "worker_ttl": max(hung_seconds, _SHORTEST_SILENCE_SECONDS)},
            memory_limit=0,  # members are processes of their own, which dask does not see
            silence_logs=logging.CRITICAL,
        )
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
