"""What the Prefect UI shows beside logs: events and artifacts. A server that is slow or lost holds up no forecast."""

import base64
import contextvars
import json
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.actions import ArtifactCreate, ArtifactUpdate
from prefect.client.schemas.filters import FlowRunFilter, FlowRunFilterId
from prefect.events import emit_event
from prefect.exceptions import ObjectNotFound
from prefect.runtime import flow_run
from prefect.states import Crashed

from ...settings.cycle import format_time
from ...storage.sources.download import DOWNLOAD
from ...storage.stores.report_folder import STILLS, still_in
from ...storage.stores.status import RUN, member_statuses, published_members
from ...tasks.job import Cycle, Log
from .. import graph
from ..step import Step

LOST_SERVER = "The Prefect server does not answer. The cycle goes on without it; follow it with `tatra status`."

_EVERY_SECONDS, _LAST_SECONDS, _ANSWER_SECONDS = 3, 30, 10


def announce(what: str, cycle: str, message: str) -> None:
    resource = {"prefect.resource.id": f"tatra.cycle.{cycle}", "prefect.resource.name": cycle}
    emit_event(f"tatra.cycle.{what}", resource, payload={"cycle": cycle, "message": message})


def mark_crashed(client: SyncPrefectClient, run: UUID, message: str) -> None:
    """A flow run that was killed, and its tasks. Prefect would show them as running for ever."""
    for task in client.read_task_runs(flow_run_filter=FlowRunFilter(id=FlowRunFilterId(any_=[run]))):
        _mark_task_crashed(client, task.id, message)
    with suppress(ObjectNotFound):
        if (state := client.read_flow_run(run).state) and not state.is_final():
            client.set_flow_run_state(run, Crashed(message=message), force=True)


def _mark_task_crashed(client: SyncPrefectClient, task: UUID, message: str) -> None:
    with suppress(ObjectNotFound):
        if (state := client.read_task_run(task).state) and not state.is_final():
            client.set_task_run_state(task, Crashed(message=message), force=True)


class Reporter:
    """Mirrors the store, from a thread of its own. `killed` is an earlier flow run that never ended."""

    def __init__(self, cycles: Sequence[Cycle], is_watched: bool, killed: str | None) -> None:
        self._cycles, self._is_watched = cycles, is_watched
        self._run = UUID(flow_run.id)
        self._tasks: dict[tuple[Cycle, Step, int], UUID] = {}  # by step and first member
        self._shown: dict[object, tuple[UUID, Any]] = {}
        self._errands: list[Callable[[SyncPrefectClient], None]] = []
        if killed and UUID(killed) != self._run:
            self._errands.append(lambda client: mark_crashed(client, UUID(killed), "The run was killed."))
        self._closing, self._is_lost = threading.Event(), False
        self._thread: threading.Thread | None = None

    def start(self, say: Log) -> None:
        self._thread = threading.Thread(target=contextvars.copy_context().run, args=[self._report, say], daemon=True)
        self._thread.start()

    def task_started(self, cycle: Cycle, step: Step, members: list[int], task: UUID) -> None:
        self._tasks[cycle, step, members[0]] = task

    def task_lost(self, task: UUID, message: str) -> None:
        self._errands.append(lambda client: _mark_task_crashed(client, task, message))

    def close(self) -> None:
        self._closing.set()
        if self._thread:
            self._thread.join(_LAST_SECONDS if self._is_watched and not self._is_lost else 0)

    def _report(self, say: Log) -> None:
        client, is_last = get_client({"timeout": _ANSWER_SECONDS}, sync_client=True), False
        while not is_last:
            is_last = self._closing.wait(_EVERY_SECONDS)
            if is_last and not self._is_watched:
                return
            is_lost = bool(client.api_healthcheck())
            if is_lost != self._is_lost:
                say(LOST_SERVER if is_lost else "The Prefect server answers again.")
            self._is_lost = is_lost
            if self._is_watched and not is_lost:
                with suppress(Exception):  # of the server or the store; the next round makes up for it
                    self._mirror(client, is_last)

    def _mirror(self, client: SyncPrefectClient, is_last: bool) -> None:
        while self._errands:
            self._errands[0](client)
            del self._errands[0]
        for cycle in self._cycles:
            self._show_members(client, cycle)
            if is_last and published_members(cycle.folder):
                self._show_maps(client, cycle)

    def _show_members(self, client: SyncPrefectClient, cycle: Cycle) -> None:
        folder, hours = cycle.folder, cycle.settings.forecast.hours
        members = member_statuses(folder, folder.read_record(RUN).get("failures", {}))
        rows = [
            {
                "member": m.member,
                "cluster": m.cluster,
                "state": m.state,
                "hours": f"{m.hours:g} of {hours}",
                "step": f"{m.time_step_seconds:g} s{', shortened' * m.stabilised}",
                "attempts": m.attempts,
                "host": m.host or "",
                "message": m.message,
            }
            for m in members
        ]
        if rows:
            self._show(client, "table", json.dumps(rows), f"Members of {_title(cycle)}", key=_key(cycle, "members"))
        for (of, step, member), task in list(self._tasks.items()):
            if (of, step) == (cycle, graph.FORECAST):
                self._show(
                    client, "progress", 100 * members[member].hours / hours, f"Member {member}", task_run_id=task
                )
            elif (of, step) == (cycle, graph.DOWNLOAD):
                share, _ = folder.read_record(DOWNLOAD).get("progress") or (float(not cycle.lacking), "")
                self._show(client, "progress", 100 * share, "Download", task_run_id=task)

    def _show_maps(self, client: SyncPrefectClient, cycle: Cycle) -> None:
        for name, title in STILLS.items():
            if (still := still_in(cycle.folder.report, name)).exists():
                # In the artifact itself, since a browser cannot reach the store.
                image = f"data:image/png;base64,{base64.b64encode(still.read_bytes()).decode()}"
                description = f"{title} at +{cycle.settings.forecast.hours} h from {_title(cycle)}"
                self._show(client, "image", image, description, key=_key(cycle, name))

    def _show(self, client: SyncPrefectClient, kind: str, data: Any, description: str, **where: Any) -> None:
        name = tuple(where.values())
        if name not in self._shown:
            created = ArtifactCreate(type=kind, data=data, description=description, flow_run_id=self._run, **where)
            self._shown[name] = client.create_artifact(created).id, data
        elif self._shown[name][1] != data:
            client.update_artifact(self._shown[name][0], ArtifactUpdate(data=data))
            self._shown[name] = self._shown[name][0], data


def _title(cycle: Cycle) -> str:
    return f"{format_time(cycle.folder.cycle)}{f' in {cycle.nest}' if cycle.nest else ''}"


def _key(cycle: Cycle, name: str) -> str:
    return f"{cycle.nest}-{name}" if cycle.nest else name
