"""What a run says of one cycle: to the terminal, to Prefect, and in the cycle's log and record."""

from collections.abc import Collection
from typing import Any
from uuid import UUID

from prefect import get_run_logger

from ..settings.cycle import format_time, utc_now
from ..settings.errors import LostError, MissingInputError, TatraError
from ..settings.redaction import redact
from ..storage.stores.status import RUN
from ..tasks.job import Cycle, Log
from .services.reporting import Reporter, announce
from .step import Per, Step


def named(members: Collection[int]) -> str:
    return f"member{'s' * (len(members) > 1)} {', '.join(map(str, sorted(members)))}"


class Journal:
    def __init__(self, cycle: Cycle, show: Log, reporter: Reporter, told: Collection[str]) -> None:
        """`told` are lines that the user has seen already."""
        self.cycle, self._show, self._reporter, self._told = cycle, show, reporter, set(told)
        self._logger, self._lines = get_run_logger(), cycle.folder.read_log(RUN)
        self._record: dict[str, Any] = {"started": now(), "late": False}
        self.failures: dict[int, TatraError] = {}  # of the members that have dropped out
        self._overdue: list[TatraError] = []

    def note(self, **changes: object) -> None:
        self._record |= changes
        self.cycle.folder.write_record(RUN, self._record)

    def say(self, line: str) -> None:
        self._show(redact(self.labelled(line)))
        self.log(line)

    def log(self, line: str) -> None:
        self._logger.info(redact(self.labelled(line)))
        self._lines.append(f"{now()} {line}")
        self.cycle.folder.write_log(RUN, self._lines)

    def labelled(self, line: str) -> str:
        return f"{self.cycle.nest}: {line}" if self.cycle.nest else line

    def task_started(self, step: Step, members: list[int], task: UUID) -> None:
        self._reporter.task_started(self.cycle, step, members, task)

    def task_ended(self, task: UUID, printed: list[str], error: TatraError | None) -> None:
        """Several may have the same to say of the input. What a failed one printed is for the log alone."""
        for line in printed:
            if error:
                self.log(line)
            elif line not in self._told:
                self.say(line)
        self._told.update(() if error else printed)
        if isinstance(error, LostError):
            self._reporter.task_lost(task, str(error))

    def retrying(self, step: Step, members: list[int], count: int, error: TatraError) -> None:
        which = f" {', '.join(map(str, members))}" if step.names_members else ""
        self.say(f"Retrying {step.name}{which} ({count} of {self.cycle.settings.compute.retries}). {error}")

    def waiting(self, lacking: dict[int, TatraError], seconds: float) -> None:
        if {m: str(e) for m, e in lacking.items()} != {m: str(e) for m, e in self.cycle.lacking.items()}:
            self.say(
                f"Waiting up to {seconds / 60:.1f} min for the driver of {named(lacking)}. {lacking[min(lacking)]}"
            )
        self.cycle.lacking = lacking

    def input_came(self, members: list[int]) -> None:
        self.cycle.lacking = {member: cause for member, cause in self.cycle.lacking.items() if member not in members}

    def note_whether_waiting(self, is_idle: bool) -> None:
        state = "waiting" if is_idle and (self.cycle.lacking or self.cycle.parent) else "running"
        if state != self._record["state"]:
            self.note(state=state)

    def gave_up(self, step: Step, causes: dict[int, TatraError]) -> None:
        awaited = [member for member, cause in causes.items() if isinstance(cause, MissingInputError)]
        if step.failure.warning:
            self.say(f"{step.failure.warning}: {causes[min(causes)]}")
        elif awaited and self.cycle.settings.driver.wait_minutes:
            self._be_late(f"The driver of {named(awaited)} did not come in time.")

    def note_failures(self, step: Step, causes: dict[int, TatraError]) -> None:
        if causes and step.failure.drops_members and step.per is not Per.CYCLE:
            self.failures |= causes
            self.note(failures={member: str(cause) for member, cause in self.failures.items()})

    def too_late(self, member: int) -> TatraError:
        cause = self.cycle.lacking.get(member) or self.cycle.lacking.get(0) or ""
        self._overdue.append(error := TatraError(f"Not finished by {self._deadline}. {cause}".strip()))
        return error

    def missed_deadline(self) -> None:
        if late := [member for member, error in self.failures.items() if error in self._overdue]:
            self._be_late(f"{len(late)} of {len(self.cycle.members)} members missed {self._deadline}.")

    @property
    def _deadline(self) -> str:
        return f"the deadline of {self.cycle.settings.schedule.deadline_minutes:g} min"

    def _be_late(self, message: str) -> None:
        self.say(message)
        if not self._record["late"]:
            self.note(late=True)
            outermost = self.cycle
            while outermost.parent:
                outermost = outermost.parent
            announce("late", format_time(outermost.folder.cycle), self.labelled(message))


def now() -> str:
    return f"{utc_now():%Y-%m-%dT%H:%M:%S}Z"
