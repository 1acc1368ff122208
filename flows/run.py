"""One run of a cycle and its nests: it has the engine run the graph, and records the outcome."""

import threading
import time
import traceback
from collections.abc import Collection
from contextlib import ExitStack, closing
from dataclasses import dataclass
from typing import Literal

from prefect import get_run_logger
from prefect.exceptions import TerminationSignal
from prefect.runtime import flow_run

from ..settings.cycle import format_time
from ..settings.errors import INTERRUPTED, PARTIAL, TatraError, explained
from ..settings.redaction import redact
from ..storage.plumbing.locks import Check
from ..storage.stores.status import RUN, published_members
from ..tasks.job import Cycle, Log
from .dispatch import Dispatcher
from .engine import Engine
from .graph import graph_of
from .journal import Journal, named, now
from .node import Node
from .services.reporting import Reporter, announce
from .services.workers import Workers

_WORST_FIRST = "stopped", "failed", "partial", "complete"


@dataclass(frozen=True)
class Outcome:
    state: Literal["complete", "partial", "failed", "stopped"]
    message: str
    exit_status: int

    @classmethod
    def of_error(cls, error: Exception) -> "Outcome":
        if not (known := explained(error)):
            get_run_logger().error(redact("".join(traceback.format_exception(error))))
            known = TatraError(f"{type(error).__name__}: {error}")
        return cls("failed", str(known), known.exit_status)


class Run:
    def __init__(self, cycles: list[Cycle], confirm: Check, say: Log, told: Collection[str] = ()) -> None:
        """Its maker holds the cycles' locks, of which `confirm` is the check. The outermost cycle comes first."""
        self.cycles, self.workers = cycles, Workers([cycle.settings for cycle in cycles], say)
        self._confirm, self._say, self._told = confirm, say, told
        self._deadline = time.monotonic() + 60 * (cycles[0].settings.schedule.deadline_minutes or float("inf"))

    def conduct(self, stop: threading.Event, is_watched: bool) -> Outcome:
        """Within the flow. Artifacts are made only where there is a UI to watch."""
        before = self.cycles[0].folder.read_record(RUN)
        killed = None if before.get("ended") else before.get("flow_run")
        with closing(Reporter(self.cycles, is_watched, killed)) as reporter:
            journals = [Journal(cycle, self._say, reporter, () if cycle.nest else self._told) for cycle in self.cycles]
            for journal in journals:
                journal.note(state="running", flow_run=flow_run.id, nests=self._nests_of(journal.cycle))
            reporter.start(journals[0].say)
            outcomes = self._run_graph(journals, stop)
            for journal, outcome in zip(journals, outcomes, strict=True):
                journal.note(state=outcome.state, message=outcome.message, ended=now())
                journal.log(outcome.message)
                if journal.cycle.settings.nests or journal.cycle.parent:  # to link nests that were published later
                    journal.cycle.folder.update_index()
            whole = _together(journals, outcomes)
            if whole.state != "stopped":
                announce(whole.state, format_time(self.cycles[0].folder.cycle), whole.message)
        return whole

    def _nests_of(self, parent: Cycle) -> dict[str, str]:
        """Their starts by name, with those of earlier runs."""
        now_running = {each.nest: format_time(each.folder.cycle) for each in self.cycles if each.parent is parent}
        return dict(parent.folder.read_record(RUN).get("nests", {})) | now_running

    def _run_graph(self, journals: list[Journal], stop: threading.Event) -> list[Outcome]:
        def check() -> None:
            if stop.is_set():
                raise KeyboardInterrupt
            self._confirm()

        engine, broken_off = Engine(graph_of, journals, Dispatcher(self.workers)), None
        try:
            with ExitStack() as stack:
                for cycle in self.cycles:
                    stack.enter_context(cycle.held)
                engine.run(self._deadline, check)
        except (KeyboardInterrupt, TerminationSignal):
            return [Outcome("stopped", "Stopped by a signal.", INTERRUPTED)] * len(journals)
        except Exception as error:  # of the store or the cluster as a whole
            broken_off = Outcome.of_error(error)
        return [_outcome(journal, engine.nodes[journal], broken_off) for journal in journals]


def _outcome(journal: Journal, nodes: list[Node], broken_off: Outcome | None) -> Outcome:
    for tally in (node.tally for node in nodes if node.step.failure.fails_cycle):
        if tally.failed:
            return Outcome.of_error(tally.failed[min(tally.failed)])
        if broken_off and tally.open:
            return broken_off
    if broken_off and any(node.tally.open for node in nodes):
        journal.say(f"The products stand, but the steps after them did not end. {broken_off.message}")
    try:
        used, members = published_members(journal.cycle.folder), journal.cycle.members
    except Exception as error:
        return Outcome.of_error(error)
    message = f"Products made from {len(used)} of {len(members)} members"
    if missing := set(members).difference(used):
        return Outcome("partial", f"{message}, without {named(missing)}.", PARTIAL)
    return Outcome("complete", f"{message}.", 0)


def _together(journals: list[Journal], outcomes: list[Outcome]) -> Outcome:
    """A run is as good as its worst cycle. Nests that end as the outermost did, and because of it, go unmentioned."""
    worst = min(outcomes, key=lambda outcome: _WORST_FIRST.index(outcome.state))
    if outcomes[0].state in ("stopped", "failed"):
        return outcomes[0]
    message = " ".join(journal.labelled(outcome.message) for journal, outcome in zip(journals, outcomes, strict=True))
    return Outcome(worst.state, message, worst.exit_status)
