"""The words in which graph.py declares a cycle."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple
from uuid import UUID

from ..settings.errors import TatraError
from ..tasks.job import Cycle, Job


class Per(Enum):
    CYCLE = auto()  # one task
    MEMBER = auto()  # a task for each member
    BATCH = auto()  # the members that are ready, shared among a task on each worker


class On(Enum):
    """Where a task runs. Each has compute.timeout_minutes to show a sign of life."""

    CORE = auto()  # in a process of its own, on a core of a dask worker
    RANKS = auto()  # on a member's cores and memory; it launches the model, and follows that
    HEAD_NODE = auto()  # in a process of its own beside the flow, so that it waits for no worker
    FLOW_THREAD = auto()  # in a thread of the flow, where it must watch itself for hanging


class Failure(NamedTuple):
    """What it means when a task has failed for good, after any retries."""

    drops_members: bool = False  # those that need it; the others go on
    fails_cycle: bool = False
    warning: str = ""
    instead: Callable[[Cycle, TatraError], None] | None = None  # if given, the steps that need it go on after this


DROPS_MEMBERS = Failure(drops_members=True)
FAILS_CYCLE = Failure(fails_cycle=True)


def warns(warning: str, instead: Callable[[Cycle, TatraError], None] | None = None) -> Failure:
    return Failure(warning=warning, instead=instead)


@dataclass
class Tally:
    """How one step of one cycle stands, by member. A step that runs once counts as the control's."""

    open: set[int]  # neither done nor failed
    running: set[int] = field(default_factory=set)
    done: set[int] = field(default_factory=set)
    failed: dict[int, TatraError] = field(default_factory=dict)
    tasks: dict[int, set[UUID]] = field(default_factory=dict)  # its last in Prefect, or else those before it


class Unmet(Enum):
    WAIT = auto()
    SKIP = auto()  # the step is left out, which is no failure


# A need is met by these members of the needed step, is unmet, or can never be met because of this error.
Verdict = Collection[int] | Unmet | TatraError


class Basis(NamedTuple):
    """What met a task's needs."""

    members: set[int]
    tasks: set[UUID]


class Need(NamedTuple):
    step: "Step"
    verdict: Callable[[Cycle, Tally, int], Verdict]


@dataclass(frozen=True, eq=False)
class Step:
    name: str  # as operators see it
    work: Callable[[Job], None]
    done: Callable[[Cycle], bool | set[int]] | None  # by the store: whether, or for which members. None: in every run
    failure: Failure
    needs: Sequence["Step | Need"] = ()  # a bare step is needed for the same member, or as a whole if it runs once
    per: Per = Per.CYCLE
    on: On = On.CORE
    when: Callable[[Cycle], bool] = field(default=lambda _: True)
    # Input from outside: which of these members lack it, and why. It is awaited for driver.wait_minutes.
    awaits_input: Callable[[Cycle, list[int]], dict[int, TatraError]] | None = None
    after_deadline: bool = False  # or else the deadline stops it

    @property
    def names_members(self) -> bool:
        """In the names of its tasks. Beside the flow, a batch holds them all."""
        return self.per is Per.MEMBER or (self.per is Per.BATCH and self.on is On.CORE)


class Nests(NamedTuple):
    """The same steps once more for each nest. There, the first of them needs these of the parent."""

    needs: Sequence[Step]


class Graph(NamedTuple):
    steps: Sequence[Step]  # each after those that it needs
    nests: Nests


def same_member(step: Step) -> Need:
    return Need(step, lambda _, tally, member: _of_one(tally, 0 if step.per is Per.CYCLE else member))


def control(step: Step) -> Need:
    return Need(step, lambda _, tally, __: _of_one(tally, 0))


def ended(step: Step) -> Need:
    """Well or not."""
    return Need(step, lambda _, tally, __: Unmet.WAIT if tally.open else tally.done)


def enough(step: Step) -> Need:
    """Every member has ended, and at least schedule.min_members of them well."""

    def verdict(cycle: Cycle, tally: Tally, _: int) -> Verdict:
        if tally.open:
            return Unmet.WAIT
        if len(tally.done) >= (least := cycle.settings.schedule.min_members):
            return cycle.members
        member, cause = min(tally.failed.items())
        if tally.done:
            count = f"Only {len(tally.done)} of {len(cycle.members)} members finished"
            return TatraError(f"{count}, and schedule.min_members is {least}. Member {member}: {cause}")
        error = TatraError(f"No member finished. Member {member}: {cause}")
        error.exit_status = cause.exit_status
        return error

    return Need(step, verdict)


def side_by_side(step: Step, is_far_enough: Callable[[Cycle, int], bool]) -> Need:
    """Most members are running, and all that have not ended are far enough. Members that take turns never are."""

    def verdict(cycle: Cycle, tally: Tally, _: int) -> Verdict:
        if len(tally.open) <= len(tally.done):
            return Unmet.SKIP
        is_time = tally.open == tally.running and all(is_far_enough(cycle, member) for member in tally.open)
        return tally.open | tally.done if is_time else Unmet.WAIT

    return Need(step, verdict)


def _of_one(tally: Tally, member: int) -> Verdict:
    return Unmet.WAIT if member in tally.open else tally.failed.get(member, [member])
