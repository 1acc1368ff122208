"""One run of a cycle: its members until the deadline, then the products and the scores, and its record in the store."""

import threading
import time
import traceback
from contextlib import closing, suppress
from dataclasses import dataclass, field
from typing import Any, Literal

from prefect import get_run_logger
from prefect.exceptions import TerminationSignal
from prefect.runtime import flow_run

from ..settings.cycle import format_time, utc_now
from ..settings.errors import INTERRUPTED, PARTIAL, MissingInputError, TatraError, explained
from ..settings.redaction import redact
from ..settings.schema import Settings
from ..storage.plumbing.locks import Check
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.report_folder import SCORES
from ..storage.stores.retention import prune
from ..storage.stores.status import RUN, complete_members, is_up_to_date, published_members
from ..tasks.launching.member import Log
from ..tasks.launching.resources import ONE_CORE
from ..tasks.steps import make_products
from ..tasks.verification_step import verify_cycles
from .members import Members, named
from .services.reporting import Reporter, announce
from .services.workers import Workers

_TICK_SECONDS = 0.5
_STOP_SECONDS = 30
_SCORING_MINUTES = 60


@dataclass(frozen=True)
class Outcome:
    state: Literal["complete", "partial", "failed", "stopped"]
    message: str
    exit_status: int
    failures: dict[int, str] = field(default_factory=dict)

    @classmethod
    def of_error(cls, error: Exception) -> "Outcome":
        if not (known := explained(error)):
            get_run_logger().error(redact("".join(traceback.format_exception(error))))
            known = TatraError(f"{type(error).__name__}: {error}")
        return cls("failed", str(known), known.exit_status)


class Run:
    """Its maker holds the cycle's lock, of which `confirm` is the check."""

    def __init__(self, settings: Settings, folder: CycleFolder, confirm: Check, say: Log, surveyed: bool) -> None:
        self.settings, self.folder, self.workers = settings, folder, Workers(settings, say)
        self._confirm, self._print, self._surveyed = confirm, say, surveyed
        self._deadline = time.monotonic() + 60 * (settings.schedule.deadline_minutes or float("inf"))
        self._record: dict[str, Any] = {"started": _now(), "late": False}
        self._failures: dict[int, TatraError] = {}
        self._lines: list[str] = []

    def conduct(self, stop: threading.Event, is_watched: bool) -> Outcome:
        """Within the flow. Artifacts are made only where there is a UI to watch."""
        self._stop = stop
        self._lines, before = self.folder.read_log(RUN), self.folder.read_record(RUN)
        self._note(state="running", flow_run=flow_run.id)
        killed = None if before.get("ended") else before.get("flow_run")
        with closing(Reporter(self.folder, self.settings, self._say, is_watched, killed)) as reporter:
            try:
                members = Members(self.settings, self.folder, self.workers, reporter, self._say, self._surveyed)
                self._forecast(members)
                outcome = self._publish(members)
                self._verify(members)
                self._prune()
            except (KeyboardInterrupt, TerminationSignal):
                outcome = Outcome("stopped", "Stopped by a signal.", INTERRUPTED)
            except Exception as error:
                outcome = Outcome.of_error(error)
            failures = {member: str(error) for member, error in self._failures.items()}
            self._note(state=outcome.state, message=outcome.message, failures=failures, ended=_now())
            self._log(outcome.message)
            if outcome.state != "stopped":
                announce(outcome.state, format_time(self.folder.cycle), outcome.message)
        return outcome

    def _forecast(self, members: Members) -> None:
        self._failures = members.failures
        try:
            while members.unfinished and time.monotonic() < self._deadline:
                members.advance()
                if (state := "waiting" if members.only_waiting else "running") != self._record["state"]:
                    self._note(state=state)
                self._pause()
        finally:
            self._wait_for_end(members.stop())
        awaited = [member for member, error in members.failures.items() if isinstance(error, MissingInputError)]
        if late := sorted(members.unfinished - set(complete_members(self.folder))):
            limit = f"the deadline of {self.settings.schedule.deadline_minutes:g} min"
            for member in late:
                members.failures[member] = TatraError(
                    f"Not finished by {limit}. {members.absent.get(member, '')}".strip()
                )
            self._be_late(f"{len(late)} of {self.settings.ensemble.members} members missed {limit}.")
        elif awaited and self.settings.driver.wait_minutes:
            self._be_late(f"The driver of {named(awaited)} did not come in time.")

    def _wait_for_end(self, members: list[int]) -> None:
        latest = time.monotonic() + _STOP_SECONDS
        with suppress(Exception):  # of a store that is lost, which the cause of the stop will tell
            while any(self.folder.is_locked(f"member {member}") for member in members) and time.monotonic() < latest:
                time.sleep(_TICK_SECONDS)

    def _publish(self, members: Members) -> Outcome:
        complete, count = complete_members(self.folder), self.settings.ensemble.members
        failures = {member: str(error) for member, error in sorted(self._failures.items()) if member not in complete}
        if len(complete) < (least := self.settings.schedule.min_members):
            member = min(failures)
            few = f"Only {len(complete)} of {count} members finished, and schedule.min_members is {least}."
            message = f"{few if complete else 'No member finished.'} Member {member}: {failures[member]}"
            return Outcome("failed", message, 1 if complete else self._failures[member].exit_status)
        while not is_up_to_date(self.folder, self.settings.products):
            if (error := self._work_on(make_products, members)) is None:
                break
            if not members.may_retry("the products", error):
                raise error
        used = published_members(self.folder)
        message = f"Products made from {len(used)} of {count} members"
        if len(used) == count:
            return Outcome("complete", f"{message}.", 0)
        return Outcome("partial", f"{message}, without {named(failures)}.", PARTIAL, failures)

    def _verify(self, members: Members) -> None:
        if not (self.settings.verification.has_truth(self.settings.observations) and published_members(self.folder)):
            return
        error: Exception | None
        try:
            error = self._work_on(verify_cycles, members, _SCORING_MINUTES)
        except Exception as raised:  # the forecast stands
            error = raised
        for line in [f"No scores this time: {error}"] if error else self.folder.read_log(SCORES):
            self._say(line)

    def _work_on(self, task: Any, members: Members, minutes: float = float("inf")) -> TatraError | None:
        job, latest = None, time.monotonic() + 60 * minutes
        while not (job and self.workers.has_ended(job)):
            if job and time.monotonic() > latest:
                self.workers.cancel(job)
                return TatraError(f"It took more than {minutes:g} min.")
            job = job or self.workers.submit(task, ONE_CORE, settings=self.settings, cycle=self.folder.cycle)
            self._pause()
            self.workers.refresh()
        return members.collect(job)

    def _pause(self) -> None:
        self.workers.wait(_TICK_SECONDS)
        if self._stop.is_set():
            raise KeyboardInterrupt
        self._confirm()

    def _prune(self) -> None:
        output = self.settings.output
        try:
            for cycle in prune(output.root, output.keep_cycles, self.folder.cycle) if output.keep_cycles else []:
                self._say(f"Deleted the cycle {format_time(cycle)}, as output.keep_cycles asks.")
        except Exception as error:  # the forecast stands
            self._say(f"Old cycles could not be deleted: {error}")

    def _be_late(self, message: str) -> None:
        self._note(late=True)
        self._say(message)
        announce("late", format_time(self.folder.cycle), message)

    def _say(self, line: str) -> None:
        self._print(redact(line))
        self._log(line)

    def _log(self, line: str) -> None:
        get_run_logger().info(redact(line))
        self._lines.append(f"{_now()} {line}")
        self.folder.write_log(RUN, self._lines)

    def _note(self, **changes: object) -> None:
        self._record |= changes
        self.folder.write_record(RUN, self._record)


def _now() -> str:
    return f"{utc_now():%Y-%m-%dT%H:%M:%S}Z"
