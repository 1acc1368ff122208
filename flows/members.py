"""Takes a cycle's members from waiting for their driver, through preparation and retries, to their end."""

import time
from collections import Counter
from collections.abc import Collection
from typing import Any

from ..settings.errors import InputError, LostError, MissingInputError, TatraError
from ..settings.schema import Settings
from ..storage.plumbing.folders import is_published
from ..storage.sources.download import Download
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.status import complete_members
from ..tasks.input.checks import LOOK_SECONDS, absent_drivers, members_without_input
from ..tasks.launching.member import Log
from ..tasks.launching.resources import ONE_CORE, member_task_resources, shares_preparation
from ..tasks.steps import analyse_member, forecast_member, prepare
from .downloading import Downloading
from .services.reporting import Reporter
from .services.workers import Job, Workers
from .starts import Starts


def named(members: Collection[int]) -> str:
    return f"member{'s' * (len(members) > 1)} {', '.join(map(str, sorted(members)))}"


class Members:
    """Call `advance` until none is `unfinished`."""

    def __init__(
        self, settings: Settings, folder: CycleFolder, workers: Workers, reporter: Reporter, say: Log, surveyed: bool
    ) -> None:
        """`surveyed` says that all input has just been found, and described."""
        self._settings, self._folder, self._workers = settings, folder, workers
        self._reporter, self._say = reporter, say
        self.unfinished = set(range(settings.ensemble.members)) - set(complete_members(folder))
        self.failures: dict[int, TatraError] = {}
        self.absent: dict[int, str] = {}  # why each lacks its driver, at the last look
        self._unprepared = members_without_input(folder, self.unfinished)
        self._arrived = list(self._unprepared) if surveyed else []
        self._described, self._one_by_one = surveyed, False
        self._preparing: list[tuple[Job, list[int]]] = []
        self._running: dict[int, tuple[Job, list[str]]] = {}
        self._starts = Starts(settings, folder, workers, say)
        self._losses = Counter[int | str]()
        self._needs = member_task_resources(settings)
        self._wait_ends, self._next_look = time.monotonic() + 60 * settings.driver.wait_minutes, 0.0
        self._downloading: Downloading | None = None
        if settings.driver.source and self._unprepared and not surveyed:
            self._downloading = Downloading(settings, folder, self._unprepared, say)

    @property
    def only_waiting(self) -> bool:
        return self.unfinished <= self.absent.keys()

    def advance(self) -> None:
        self._workers.refresh()
        if self._downloading:
            self._downloading.report()
        for member, (job, _) in list(self._running.items()):
            if self._workers.has_ended(job):
                del self._running[member]
                self._member_ended(member, self.collect(job))
        for job, members in list(self._preparing):
            if self._workers.has_ended(job):
                self._preparing.remove((job, members))
                self._preparation_ended(members, self.collect(job))
        if self._unprepared and not self._preparing:
            self._prepare()
        waiting = sorted(self.unfinished - {*self._unprepared, *self._running})
        if waiting and self._starts.are_ready(self.collect, self.may_retry):
            for member in waiting:
                if not self._start(member):
                    break

    def stop(self) -> list[int]:
        """Returns the members that were running. They end within moments."""
        for job, _ in (*self._running.values(), *self._preparing):
            self._workers.cancel(job)
        stopped, self._running, self._preparing = list(self._running), {}, []
        self._starts.stop()
        if self._downloading:
            self._downloading.close()
        return stopped

    def collect(self, job: Job) -> TatraError | None:
        error = self._workers.collect(job)
        if isinstance(error, LostError):
            self._reporter.task_lost(job.future.task_run_id, str(error))
        return error

    def may_retry(self, what: int | str, error: TatraError) -> bool:
        self._losses[what] += 1
        retries, name = self._settings.compute.retries, what if isinstance(what, str) else f"member {what}"
        if again := isinstance(error, LostError) and self._losses[what] <= retries:
            self._say(f"Retrying {name} ({self._losses[what]} of {retries}). {error}")
        return again

    def _start(self, member: int) -> bool:
        compute, taken = self._settings.compute, [hosts for _, hosts in self._running.values()]
        free = [hosts for hosts in compute.host_groups if hosts not in taken] if compute.hosts else [[]]
        if not free or len(self._running) == compute.workers:
            return False
        hosts = free[self._losses[member] % len(free)]  # a retry tries other hosts, if it can
        which = self._of_cycle() | {"member": member, "hosts": hosts}
        if self._starts.awaits_analysis(member):
            job = self._workers.submit(analyse_member, self._needs, **which)
        elif job := self._workers.submit(
            forecast_member, self._needs, **which, cluster=self._settings.cluster_of(member)
        ):
            self._reporter.member_started(member, job.future.task_run_id)
        if job:
            self._running[member] = job, hosts
        return bool(job)

    def _member_ended(self, member: int, error: TatraError | None) -> None:
        if member in complete_members(self._folder):
            self.unfinished.remove(member)
        elif not error:
            self._starts.note_analysed(member)
        elif not self.may_retry(member, error):
            self._fail(member, error)

    def _fail(self, member: int, error: TatraError) -> None:
        self.unfinished.remove(member)
        self.failures[member] = error
        self._unprepared = [other for other in self._unprepared if other != member]

    def _prepare(self) -> None:
        if not self._arrived and self._downloading:
            self._look_at(self._downloading.download)
        elif not self._arrived and time.monotonic() >= self._next_look:
            self._look()
        for members in self._batches() if self._arrived else []:
            label = "input" if len(members) == self._settings.ensemble.members else named(members)
            if job := self._workers.submit(prepare, ONE_CORE, **self._of_cycle(), members=members, label=label):
                self._preparing.append((job, members))
                self._arrived = [member for member in self._arrived if member not in members]

    def _batches(self) -> list[list[int]]:
        """On a large grid, the control's task makes the stores, and the workers then share the other members."""
        if not (self._one_by_one or shares_preparation(self._settings)):
            return [self._arrived]
        if self._one_by_one or members_without_input(self._folder, [0]):
            return [self._arrived[:1]]
        count = min(max(self._workers.count(), 1), len(self._arrived))
        return [self._arrived[first::count] for first in range(count)]

    def _look(self) -> None:
        began, before = time.monotonic(), self.absent
        self.absent = absent_drivers(self._settings, self._folder.cycle, self._unprepared)
        self._arrived = [member for member in self._unprepared if member not in self.absent]
        # Reading a large driver's headers must leave time for following the members.
        self._next_look = min(time.monotonic() + max(LOOK_SECONDS, 4 * (time.monotonic() - began)), self._wait_ends)
        if began >= self._wait_ends:
            for member, cause in self.absent.items():
                self._fail(member, MissingInputError(cause))
        elif self.absent and self.absent != before:
            left, cause = (self._wait_ends - began) / 60, self.absent[min(self.absent)]
            self._say(f"Waiting up to {left:.1f} min for the driver of {named(self.absent)}. {cause}")

    def _look_at(self, download: Download) -> None:
        """It does the waiting itself."""
        has_ended = download.has_ended.is_set()
        self._arrived = [member for member in self._unprepared if download.has(member)]
        self._settings, self.absent = download.settings, {}
        for member in sorted({*self._unprepared} - {*self._arrived}):
            error = download.failure(member)
            self.absent[member] = str(error or "Its driver is still being downloaded.")
            if has_ended and error:
                self._fail(member, error)

    def _preparation_ended(self, members: list[int], error: TatraError | None) -> None:
        self._unprepared = members_without_input(self._folder, self.unfinished)
        self._arrived = [member for member in self._arrived if member in self._unprepared]
        is_begun = is_published(self._folder.members)
        if not error:
            for note in [] if self._described else self._folder.read_log("input"):
                self._say(note)
            self._described = True
        elif isinstance(error, MissingInputError) and time.monotonic() < self._wait_ends and not self._downloading:
            self._next_look = time.monotonic() + LOOK_SECONDS  # a file changed under the task
        elif isinstance(error, InputError) and members[1:] and (is_begun or self._settings.driver.wait_minutes):
            self._one_by_one = True  # one bad member must not cost the others
        elif not self.may_retry("the preparation", error):
            if not is_begun:
                raise error
            for member in set(members) & set(self._unprepared):
                self._fail(member, error)

    def _of_cycle(self) -> dict[str, Any]:
        return {"settings": self._settings, "cycle": self._folder.cycle}
