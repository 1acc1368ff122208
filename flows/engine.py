"""Runs a graph of steps. It starts what is ready, collects what has ended, and keeps the deadline.

Prefect's and dask's own ordering and retries do not hold here. A killed worker leaves its Prefect task running for
ever, and dask runs finished tasks again when the worker with their results dies. So each task is tied to one worker
and started only when it can run, and the store says what is done. Prefect is told the dependencies, to show them.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from ..settings.errors import LostError
from ..settings.schema import Settings
from ..storage.stores.status import RUN
from ..tasks.job import Cycle
from .dispatch import Dispatcher, Task
from .journal import Journal
from .node import Node
from .step import Graph, Need, On, Per, Step, same_member

_TICK_SECONDS = 0.5
_BATCH_LOOK_SECONDS = 1
_STOP_SECONDS = 30


class Engine:
    def __init__(
        self, graph_of: Callable[[Settings], Graph], journals: Sequence[Journal], dispatcher: Dispatcher
    ) -> None:
        """There is a journal for each cycle, and a nest's comes after its parent's."""
        self._dispatcher = dispatcher
        self._running: dict[Task, Node] = {}
        self._next_batch_look = 0.0
        nodes: dict[tuple[Cycle, Step], Node] = {}
        for journal in journals:
            cycle, graph = journal.cycle, graph_of(journal.cycle.settings)
            for step in graph.steps:
                needs = [(_as_need(need), cycle) for need in step.needs]
                if cycle.parent and step is graph.steps[0]:
                    needs += [(_as_need(need), cycle.parent) for need in graph.nests.needs]
                nodes[cycle, step] = Node(step, journal, [(need, nodes[of, need.step]) for need, of in needs])
        self.nodes = {journal: [node for node in nodes.values() if node.journal is journal] for journal in journals}

    def run(self, deadline: float, check: Callable[[], None]) -> None:
        """Until every step is done or has failed. `deadline` is by time.monotonic, and `check` raises to stop it."""
        try:
            while True:
                self._collect()
                if time.monotonic() >= deadline:
                    deadline = float("inf")
                    self._stop_at_deadline()
                self._start_ready()
                if not (self._running or any(node.tally.open for nodes in self.nodes.values() for node in nodes)):
                    return
                for journal, nodes in self.nodes.items():
                    journal.note_whether_waiting(
                        any(node.tally.running and node.step.on is not On.FLOW for node in nodes)
                    )
                self._dispatcher.wait(list(self._running), _TICK_SECONDS)
                check()
        finally:
            self._cancel(list(self._running))

    def _collect(self) -> None:
        self._dispatcher.refresh()
        for task, node in list(self._running.items()):
            if task.has_ended():
                del self._running[task]
                lines, error = task.collect()
                if isinstance(error, LostError):
                    node.journal.task_lost(task.id, error)
                node.journal.tell(lines)
                node.ended(task.members, error)
        if time.monotonic() >= self._next_batch_look:  # the first of a batch need not wait for its last
            self._next_batch_look = time.monotonic() + _BATCH_LOOK_SECONDS
            for task, node in self._running.items():
                if task.members[1:]:
                    node.settle_by_store(task.members)

    def _start_ready(self) -> None:
        """A parent goes before its nests; in each, short steps go first, and then member by member."""
        for journal, nodes in self.nodes.items():
            ready = [(node, batch) for node in nodes for batch in self._batches(node)]
            for node, members in sorted(ready, key=lambda each: (each[0].step.on is On.RANKS, each[1])):
                upstream = set().union(*(node.upstream[member] for member in members))
                if task := self._dispatcher.start(node.step, journal, members, upstream, node.losses[members[0]]):
                    self._running[task] = node
                    node.started(members, task.id)

    def _batches(self, node: Node) -> list[list[int]]:
        ready = node.ready()
        if not ready or node.step.per is not Per.BATCH:
            return [[member] for member in ready]
        # Each task pays for reading the driver's headers, so there are no more than can run at once.
        room = self._dispatcher.capacity(node.step) - list(self._running.values()).count(node)
        return [ready[first::room] for first in range(min(room, len(ready)))]

    def _stop_at_deadline(self) -> None:
        self._cancel([task for task, node in self._running.items() if not node.step.after_deadline])
        for journal, nodes in self.nodes.items():
            for node in (node for node in nodes if not node.step.after_deadline):
                node.fail({member: journal.too_late(member) for member in node.settle_by_store(node.tally.open)})
            journal.missed_deadline()

    def _cancel(self, tasks: list[Task]) -> None:
        """dask does not tell when a cancelled task has ended, but the locks that it held do."""
        folders = {self._running[task].cycle.folder for task in tasks}
        for task in tasks:
            self._running.pop(task).tally.running.difference_update(task.members)
            task.cancel()
        latest = time.monotonic() + _STOP_SECONDS
        with suppress(Exception):  # of a store that is lost, which the cause of the stop will tell
            while any(folder.is_in_use(but=RUN) for folder in folders) and time.monotonic() < latest:
                time.sleep(_TICK_SECONDS)


def _as_need(need: Step | Need) -> Need:
    return same_member(need) if isinstance(need, Step) else need
