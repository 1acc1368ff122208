"""One step of one cycle, within a run: which members it is ready for, and what becomes of them."""

import time
from collections import Counter
from collections.abc import Collection, Iterable
from typing import cast
from uuid import UUID

from ..settings.errors import LostError, MembersError, MissingInputError, TatraError
from ..tasks.input.checks import LOOK_SECONDS
from .journal import Journal
from .step import Basis, Need, Per, Step, Tally, Unmet

_BATCH_LOOK_SECONDS = 1


class Node:
    def __init__(self, step: Step, journal: Journal, needs: list[tuple[Need, "Node"]]) -> None:
        self.step, self.journal, self.cycle, self._needs = step, journal, journal.cycle, needs
        self.tally = Tally({0} if step.per is Per.CYCLE else set(self.cycle.members))
        self.losses = Counter[int]()
        self.met: dict[int, Basis] = {}  # the members whose needs are met
        self._arrived: set[int] = set()  # of those, the ones that have their input from outside
        self._next_look = self._next_batch_look = 0.0

    def ready(self) -> list[int]:
        """The members that can start now. Those that the store shows as done, or that never can, are settled."""
        self._judge_needs()
        waiting = sorted(self.tally.open.intersection(self.met) - self.tally.running)
        if not self.step.awaits_input:
            return waiting
        unseen = [member for member in waiting if member not in self._arrived]
        if unseen and time.monotonic() >= self._next_look:
            self._look_for_input(unseen)
        return [member for member in waiting if member in self._arrived]

    def started(self, members: list[int], task: UUID) -> None:
        self.tally.running.update(members)
        self.tally.tasks |= {member: {task} for member in members}
        self.journal.task_started(self.step, members, task)

    def look_into_batches(self) -> None:
        if time.monotonic() >= self._next_batch_look:
            self._next_batch_look = time.monotonic() + _BATCH_LOOK_SECONDS
            self.settle_by_store(self.tally.running)

    def ended(self, members: list[int], error: TatraError | None) -> None:
        """A member whose task was lost stays open, and so is started again."""
        self.tally.running.difference_update(members)
        if not error:
            return self._finish(members)
        retries, lost, failed = self.cycle.settings.compute.retries, dict[int, TatraError](), dict[int, TatraError]()
        for member in self.settle_by_store(members):  # it may have been lost on its way out
            cause = error.causes.get(member, error) if isinstance(error, MembersError) else error
            if isinstance(cause, MissingInputError) and self.step.awaits_input and self.cycle.files_may_come:
                self._arrived.discard(member)  # a file changed under the task
                self._next_look = time.monotonic() + LOOK_SECONDS
            elif isinstance(cause, LostError) and self.losses[member] < retries:
                self.losses[member] += 1
                lost[member] = cause
            else:
                failed[member] = cause
        if lost:
            self.journal.retrying(self.step, sorted(lost), self.losses[min(lost)], lost[min(lost)])
        self._give_up(failed)

    def settle_by_store(self, members: Iterable[int]) -> list[int]:
        """Returns those of these members that are still open."""
        if not (members := self.tally.open.intersection(members)):
            return []
        done = self.step.done and self.step.done(self.cycle)
        self._finish(members & done if isinstance(done, set) else members if done else ())
        return sorted(members & self.tally.open)

    def fail(self, causes: dict[int, TatraError]) -> None:
        self.tally.open.difference_update(causes)
        self.tally.failed |= causes
        self.journal.note_failures(self.step, causes)

    def _finish(self, members: Iterable[int]) -> None:
        for member in list(members):
            self.tally.open.discard(member)
            self.tally.done.add(member)
            self.tally.tasks.setdefault(member, self.met[member].tasks if member in self.met else set())

    def _give_up(self, causes: dict[int, TatraError]) -> None:
        if not causes:
            return
        self.journal.gave_up(self.step, causes)
        if instead := self.step.failure.instead:
            instead(self.cycle, causes[min(causes)])
            self._finish(causes)
        else:
            self.fail(causes)

    def _judge_needs(self) -> None:
        met, skipped, doomed = list[int](), list[int](), dict[int, TatraError]()
        for member in sorted(self.tally.open.difference(self.met)):
            verdicts = [need.verdict(node.cycle, node.tally, member) for need, node in self._needs]
            if errors := [verdict for verdict in verdicts if isinstance(verdict, TatraError)]:
                doomed[member] = errors[0]
            elif Unmet.SKIP in verdicts:
                skipped.append(member)
            elif Unmet.WAIT not in verdicts:
                self.met[member] = self._basis(cast(list[Collection[int]], verdicts))
                met.append(member)
        self._finish(skipped + (met if met and not self.step.when(self.cycle) else []))
        if causes := {member: doomed[member] for member in self.settle_by_store([*met, *doomed]) if member in doomed}:
            self.fail(causes)

    def _basis(self, verdicts: list[Collection[int]]) -> Basis:
        used = [
            (node.tally, each) for (_, node), members in zip(self._needs, verdicts, strict=True) for each in members
        ]
        return Basis({each for _, each in used}, {task for tally, each in used for task in tally.tasks.get(each, ())})

    def _look_for_input(self, members: list[int]) -> None:
        assert self.step.awaits_input
        began, due = time.monotonic(), self.cycle.input_due
        lacking = self.step.awaits_input(self.cycle, members)
        self._arrived.update(set(members) - set(lacking))
        if not lacking:
            return self.journal.input_came(members)
        # Reading a large driver's headers must leave time for following the members.
        self._next_look = min(time.monotonic() + max(LOOK_SECONDS, 4 * (time.monotonic() - began)), due)
        if began >= due:
            self._give_up(lacking)
        else:
            self.journal.waiting(lacking, due - began)
