"""Starts a step's work as a Prefect task, on a dask worker or beside the flow."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextvars import copy_context
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol
from uuid import UUID, uuid4

import prefect
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import TaskRunResult
from prefect.states import State
from prefect.task_engine import run_task_sync

from ..settings.errors import LostError, StoppedError, TatraError
from ..tasks.job import Cycle, Job
from ..tasks.launching.resources import ONE_CORE, member_task_resources
from ..tasks.prefect_task import STOPPED, Attempt, run_attempt
from .journal import Journal
from .services.workers import Workers
from .step import On, Step

_STOP_SECONDS = 10


class Execution(Protocol):
    id: UUID

    def has_ended(self) -> bool: ...

    def state(self) -> State:
        """Of one that has ended. It raises LostError where none came back."""

    def cancel(self) -> None: ...


@dataclass(eq=False)
class Task:
    members: list[int]
    hosts: list[str]
    execution: Execution
    release: Callable[["Task"], None]

    @property
    def id(self) -> UUID:
        return self.execution.id

    def has_ended(self) -> bool:
        return self.execution.has_ended()

    def collect(self) -> tuple[list[str], TatraError | None]:
        """What it has to tell, and what went wrong."""
        try:
            state = self.execution.state()
        except LostError as lost:
            return [], lost
        finally:
            self.cancel()
        if state.is_completed():
            return list(state.result()), None
        error = state.result(raise_on_failure=False) if state.is_failed() else LostError(state.message)
        return [], error if isinstance(error, TatraError) else TatraError(f"{type(error).__name__}: {error}")

    def cancel(self) -> None:
        self.execution.cancel()
        self.release(self)


class Dispatcher:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._models: set[Task] = set()  # those that run a member

    def refresh(self) -> None:
        self._workers.refresh()

    def capacity(self, step: Step) -> int:
        return 1 if step.on in (On.FLOW, On.HEAD) else max(self._workers.count(), 1)

    def start(self, step: Step, journal: Journal, members: list[int], upstream: set[UUID], losses: int) -> Task | None:
        """None where there is no room now."""
        cycle = journal.cycle
        if (hosts := self._free_hosts(cycle, losses) if step.on is On.RANKS else []) is None:
            return None
        attempt = Attempt(step.work, Job(cycle, members, hosts), is_isolated=step.on in (On.CORE, On.HEAD))
        name = _title(step, cycle, members).replace("{", "{{").replace("}", "}}")
        task = prefect.Task(run_attempt, step.name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
        links = {"attempt": {TaskRunResult(id=each) for each in upstream}}
        execution: Execution | None
        if step.on in (On.FLOW, On.HEAD):
            attempt.tell = journal.say
            execution = _InThread(task, attempt, links)
        else:
            attempt.has_cluster = self._workers.threads() > 1
            resources = member_task_resources(cycle.settings) if step.on is On.RANKS else ONE_CORE
            if not (execution := self._workers.submit(task, resources, {"attempt": attempt}, links)):
                return None
        started = Task(members, hosts, execution, self._models.discard)
        if step.on is On.RANKS:
            self._models.add(started)
        journal.task_started(step, members, started.id)
        return started

    def wait(self, tasks: list[Task], seconds: float) -> None:
        """Or less, if one of them ends."""
        latest = time.monotonic() + seconds
        while time.monotonic() < latest and not any(task.has_ended() for task in tasks):
            time.sleep(0.05)

    def _free_hosts(self, cycle: Cycle, losses: int) -> list[str] | None:
        """For one more member. A retry tries other hosts, if it can."""
        compute, taken = cycle.settings.compute, [task.hosts for task in self._models]
        free = [hosts for hosts in compute.host_groups if hosts not in taken] if compute.hosts else [[]]
        return free[losses % len(free)] if free and len(self._models) != compute.workers else None


class _InThread:
    def __init__(self, task: prefect.Task, attempt: Attempt, links: dict[str, set[Any]]) -> None:
        self.id, self._future, self._is_cancelled = uuid4(), Future[State](), threading.Event()
        attempt.check_wanted = self._check_wanted
        run = partial(run_task_sync, task, self.id, None, {"attempt": attempt}, return_type="state", dependencies=links)
        self._thread = threading.Thread(target=copy_context().run, args=[self._run, run], daemon=True)
        self._thread.start()

    def has_ended(self) -> bool:
        return self._future.done()

    def state(self) -> State:
        return self._future.result()

    def cancel(self) -> None:
        self._is_cancelled.set()
        self._thread.join(_STOP_SECONDS)

    def _run(self, run: Callable[[], State]) -> None:
        try:
            self._future.set_result(run())
        except BaseException as error:
            self._future.set_exception(LostError(f"Prefect could not run it ({error})."))

    def _check_wanted(self) -> None:
        if self._is_cancelled.is_set():
            raise StoppedError(STOPPED)


def _title(step: Step, cycle: Cycle, members: list[int]) -> str:
    which = "" if not step.names_members else ", ".join(f"{member:02}" for member in members)
    cluster = f"(cluster {cycle.settings.cluster_of(members[0])})" if step.on is On.RANKS else ""
    return " ".join(filter(None, [cycle.nest and f"{cycle.nest}:", step.name, which, cluster]))
