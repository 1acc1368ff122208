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
from .node import Node
from .services.workers import Workers
from .step import On, Step

_STOP_SECONDS = 10
_BESIDE_THE_FLOW = On.HEAD_NODE, On.FLOW_THREAD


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
    release: Callable[["Task"], object]

    @property
    def id(self) -> UUID:
        return self.execution.id

    def has_ended(self) -> bool:
        return self.execution.has_ended()

    def collect(self) -> tuple[list[str], TatraError | None]:
        """What it printed, and what went wrong."""
        try:
            state = self.execution.state()
        except LostError as lost:
            return [], lost
        finally:
            self.cancel()
        if state.is_completed():
            return list(state.result()), None
        error = state.result(raise_on_failure=False) if state.is_failed() else LostError(state.message)
        if not isinstance(error, TatraError):
            return [], TatraError(f"{type(error).__name__}: {error}")
        return getattr(error, "__notes__", []), error

    def cancel(self) -> None:
        self.execution.cancel()
        self.release(self)


class Dispatcher:
    def __init__(self, workers: Workers) -> None:
        self._workers = workers
        self._shares: dict[Task, float] = {}  # of those that run a member: how much of the room for members each takes

    def refresh(self) -> None:
        self._workers.refresh()

    def capacity(self, step: Step) -> int:
        return 1 if step.on in _BESIDE_THE_FLOW else max(self._workers.count(), 1)

    def start(self, node: Node, members: list[int]) -> Task | None:
        """None where there is no room now."""
        step, cycle, is_member = node.step, node.cycle, node.step.on is On.RANKS
        hosts = self._hosts_for(cycle, node.losses[members[0]]) if is_member else []
        resources, worker = member_task_resources(cycle.settings) if is_member else ONE_CORE, None
        if hosts is None or not (step.on in _BESIDE_THE_FLOW or (worker := self._workers.find_room(resources))):
            return None
        bases = [node.met[member] for member in members]
        job = Job(cycle, members, sorted(set().union(*(basis.members for basis in bases))), hosts)
        attempt = Attempt(step.work, job, is_isolated=step.on in (On.CORE, On.HEAD_NODE))
        links = {"attempt": {TaskRunResult(id=each) for basis in bases for each in basis.tasks}}
        name = _title(step, cycle, members)
        task = prefect.Task(run_attempt, step.name, task_run_name=name, cache_policy=NO_CACHE, persist_result=False)
        execution: Execution
        if worker:
            attempt.has_cluster = self._workers.threads() > 1
            execution = self._workers.submit(task, worker, resources, {"attempt": attempt}, links)
        else:
            attempt.say = node.journal.say
            execution = _InThread(task, attempt, links)
        started = Task(members, hosts, execution, lambda ended: self._shares.pop(ended, None))
        if is_member:
            self._shares[started] = self._workers.share_of_member(cycle.settings)
        return started

    def wait(self, tasks: list[Task], seconds: float) -> None:
        """Or less, if one of them ends."""
        latest = time.monotonic() + seconds
        while time.monotonic() < latest and not any(task.has_ended() for task in tasks):
            time.sleep(0.05)

    def _hosts_for(self, cycle: Cycle, losses: int) -> list[str] | None:
        """None if one more member would be too many. A retry tries other hosts, if it can."""
        compute, taken = cycle.settings.compute, [task.hosts for task in self._shares]
        free = [hosts for hosts in compute.host_groups if hosts not in taken] if compute.hosts else [[]]
        fits = round(sum(self._shares.values()) + self._workers.share_of_member(cycle.settings), 6) <= 1
        return free[losses % len(free)] if free and fits else None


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
    which = ", ".join(f"{member:02}" for member in members) if step.names_members else ""
    cluster = f"(cluster {cycle.settings.cluster_of(members[0])})" if step.on is On.RANKS else ""
    return " ".join(filter(None, [cycle.nest and f"{cycle.nest}:", step.name, which, cluster]))
