"""Runs a graph of steps. It starts what is ready, collects what has ended, and keeps the deadline.

Prefect's and dask's own ordering and retries do not hold here. A killed worker leaves its Prefect task running for
ever, and dask runs finished tasks again when the worker with their results dies. So each task is tied to one worker
and started only when it can run, and the store says what is done. Prefect is told the dependencies, to show them.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from ..settings.errors import TatraError
from ..settings.schema import Settings
from ..storage.stores.status import RUN
from ..tasks.job import Cycle
from .dispatch import Dispatcher, Task
from .journal import Journal
from .node import Node
from .step import Graph, Need, On, Per, Step, same_member

_TICK_SECONDS = 0.5
_STOP_SECONDS = 30


class Engine:
    def __init__(
        self, graph_of: Callable[[Settings], Graph], journals: Sequence[Journal], dispatcher: Dispatcher
    ) -> None:
        """There is a journal for each cycle, and a nest's comes after its parent's."""
        self._dispatcher = dispatcher
        self._running: dict[Task, Node] = {}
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
                check()
                self._dispatcher.refresh()
                if is_late := time.monotonic() >= deadline:
                    deadline = float("inf")
                    self._cancel([task for task, node in self._running.items() if not node.step.after_deadline])
                for journal in self.nodes:
                    with self._confined_to(journal):
                        self._collect(journal)
                for journal in self.nodes:  # a parent before its nests
                    with self._confined_to(journal):
                        if is_late:
                            self._miss_deadline(journal)
                        self._start_ready(journal)
                if not (self._running or any(node.tally.open for nodes in self.nodes.values() for node in nodes)):
                    return
                self._dispatcher.wait(list(self._running), _TICK_SECONDS)
        finally:
            self._cancel(list(self._running))

    def _collect(self, journal: Journal) -> None:
        for task, node in self._tasks_of(journal).items():
            if task.has_ended():
                del self._running[task]
                lines, error = task.collect()
                journal.task_ended(task.id, lines, error)
                node.ended(task.members, error)
            elif task.members[1:]:  # the first of a batch need not wait for its last
                node.look_into_batches()

    def _start_ready(self, journal: Journal) -> None:
        """Short steps go first, and then member by member."""
        ready = [(node, batch) for node in self.nodes[journal] for batch in self._batches(node)]
        for node, members in sorted(ready, key=lambda each: (each[0].step.on is On.RANKS, each[1])):
            if task := self._dispatcher.start(node, members):
                self._running[task] = node
                node.started(members, task.id)
        is_working = any(node.step.on is not On.FLOW_THREAD for node in self._tasks_of(journal).values())
        journal.note_whether_waiting(not is_working and any(node.tally.open for node in self.nodes[journal]))

    def _batches(self, node: Node) -> list[list[int]]:
        ready = node.ready()
        if not ready or node.step.per is not Per.BATCH:
            return [[member] for member in ready]
        # Each task pays for reading the driver's headers, so there are no more than can run at once.
        room = self._dispatcher.capacity(node.step) - list(self._running.values()).count(node)
        return [ready[first::room] for first in range(min(room, len(ready)))]

    def _miss_deadline(self, journal: Journal) -> None:
        for node in (node for node in self.nodes[journal] if not node.step.after_deadline):
            node.fail({member: journal.too_late(member) for member in node.settle_by_store(node.tally.open)})
        journal.missed_deadline()

    @contextmanager
    def _confined_to(self, journal: Journal) -> Iterator[None]:
        """A nest whose store is damaged, or that no worker can hold, must not cost its parent."""
        try:
            yield
        except TatraError as error:
            if not journal.cycle.parent:
                raise
            self._cancel(list(self._tasks_of(journal)))
            for node in self.nodes[journal]:
                node.fail(dict.fromkeys(node.tally.open, error))

    def _tasks_of(self, journal: Journal) -> dict[Task, Node]:
        return {task: node for task, node in self._running.items() if node.journal is journal}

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
