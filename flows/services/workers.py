"""Places tasks on the workers of a dask cluster."""

import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from typing import Any

from distributed import KilledWorker
from prefect.settings import temporary_settings
from prefect.states import State
from prefect_dask.client import PrefectDaskClient

from ...settings.errors import LostError, TatraError
from ...settings.schema import Settings
from ...tasks.job import Log
from ...tasks.launching.resources import Resources, members_at_once
from .cluster import CONNECT_SECONDS, connected

_PATIENT_SECONDS = 10  # before saying that no worker has come

Worker = dict[str, Any]  # as the scheduler describes it


class OnWorker:
    """A task that is tied to one worker, so that dask never repeats it by itself."""

    def __init__(self, future: Any, address: str, resources: Resources, workers: "Workers") -> None:
        self.id, self.address, self.resources = future.task_run_id, address, resources
        self._future, self._workers = future, workers

    def has_ended(self) -> bool:
        return bool(self._future.done()) or self.address not in self._workers.known

    def state(self) -> State:
        try:
            return self._future.result(timeout=CONNECT_SECONDS if self._future.done() else 0.01)
        except Exception as error:
            if self._future.status == "error" and not isinstance(error, KilledWorker):
                raise LostError(f"Its dask worker at {self.address} could not run it ({error}).") from None
            raise LostError(f"Its dask worker at {self.address} was lost.") from None

    def cancel(self) -> None:
        self._workers.placed.remove(self)
        self._future.release()


class Workers:
    def __init__(self, domains: Sequence[Settings], say: Log) -> None:
        self.known: dict[str, Worker] = {}
        self.placed: list[OnWorker] = []
        self._domains, self._say, self._stack = domains, say, ExitStack()
        self._client: PrefectDaskClient | None = None
        self._replace_lost: Callable[[], object] = lambda: None
        self._unfit_since: dict[Resources, float] = {}
        self._has_complained = self._is_closed = False

    def start(self) -> PrefectDaskClient:
        """At the first need, so that no allocation idles while the driver is awaited."""
        if self._is_closed:
            raise KeyboardInterrupt  # its caller has given the run up
        if not self._client:
            self._client, self._replace_lost = self._stack.enter_context(connected(self._domains, self._say))
            if self._is_closed:  # meanwhile
                self._stack.close()
            self.refresh()
        return self._client

    def count(self) -> int:
        self.start()
        return len(self.known)

    def threads(self) -> int:
        self.start()
        return sum(worker["nthreads"] for worker in self.known.values())

    def close(self) -> None:
        self._is_closed = True
        self._stack.close()

    def refresh(self) -> None:
        if not self._client:
            return
        self._replace_lost()
        answer = None
        with suppress(OSError):
            answer = self._client.scheduler_info(n_workers=-1) if self._client.status == "running" else None
        if not answer:
            raise LostError("The dask scheduler was lost. What was finished is kept; run again when it is back.")
        self.known = answer["workers"]

    def share_of_member(self, settings: Settings) -> float:
        """Of the room for members, which differs between domains. An existing cluster says itself what fits."""
        at_once = settings.compute.workers if settings.compute.scheduler else members_at_once(settings, self._domains)
        return 1 / at_once if at_once else 0

    def find_room(self, needs: Resources) -> str | None:
        """The address of a worker, if one has room now."""
        self.start()
        able = {address: worker for address, worker in self.known.items() if _can_hold(worker, needs)}
        self._wait_for_any(bool(able), needs)
        running = (address for address, worker in able.items() if worker["status"] == "running")
        free = [address for address in running if self._has_room(address, needs)]
        return min(free, key=lambda address: len(self._held_on(address)), default=None)

    def submit(self, task: Any, address: str, needs: Resources, parameters: dict[str, Any], links: object) -> OnWorker:
        # With these, dask also keeps the tasks of other runs from crowding the worker.
        has = self.known[address]["resources"]
        declared = {name: need for name, need in needs._asdict().items() if need and name in has}
        where = {"workers": [address], "resources": declared, "pure": False}
        # Prefect would have a new worker ask the server for its version, and fail the task if there is no answer.
        with temporary_settings({"client.server_version_check_enabled": False}):
            future = self.start().submit(task, parameters=parameters, dependencies=links, return_type="state", **where)
        self.placed.append(placed := OnWorker(future, address, needs, self))
        return placed

    def _held_on(self, address: str) -> list[Resources]:
        return [task.resources for task in self.placed if task.address == address]

    def _has_room(self, address: str, needs: Resources) -> bool:
        """A worker that declares no resources has its threads and memory limit, and takes any one task."""
        worker, held = self.known[address], self._held_on(address)
        size = {"cores": worker["nthreads"], "memory": worker["memory_limit"] or float("inf")} | worker["resources"]
        fits = all(sum(getattr(each, name) for each in (needs, *held)) <= size[name] for name in Resources._fields)
        return not held or (fits and len(held) < worker["nthreads"])

    def _wait_for_any(self, found: bool, needs: Resources) -> None:
        if found:
            self._unfit_since.pop(needs, None)
            return
        since = self._unfit_since.setdefault(needs, time.monotonic())
        waited, limit = time.monotonic() - since, self._domains[0].compute.queue_minutes
        wanted = f" with {needs.cores:g} cores and {needs.memory / 1e9:.1f} GB" if self.known else ""
        if waited > 60 * limit:
            raise TatraError(
                f"No dask worker{wanted} came within {limit:g} min. Start one, raise compute.queue_minutes, or "
                "spread a large member with compute.hosts or compute.batch."
            )
        if waited > _PATIENT_SECONDS and not self._has_complained:
            self._has_complained = True
            self._say(f"Waiting up to {limit:g} min for a dask worker{wanted}.")


def _can_hold(worker: Worker, needs: Resources) -> bool:
    return all(need <= worker["resources"].get(name, need) for name, need in needs._asdict().items())
