"""What the steps are given: the cycle as the flow follows it, and the job of one task."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any

from ..settings.errors import TatraError
from ..settings.schema import Settings
from ..storage.plumbing.locks import Check
from ..storage.stores.cycle import CycleFolder

Log = Callable[[str], None]


class Cycle:
    """Of one domain: the outermost, or a nest."""

    def __init__(self, settings: Settings, folder: CycleFolder, nest: str = "", parent: "Cycle | None" = None) -> None:
        self.settings, self.folder, self.nest, self.parent = settings, folder, nest, parent
        self.members = range(settings.ensemble.members)
        self.has_all_input = parent is not None  # or has it once its needs are met, so that none need look for it
        self.input_due = time.monotonic() + 60 * settings.driver.wait_minutes
        self.lacking: dict[int, TatraError] = {}  # why each member cannot start, at the last look
        self.downloaded: set[int] = set()
        self.held = ExitStack()  # until the run ends

    @property
    def files_may_come(self) -> bool:
        return not self.settings.driver.source and time.monotonic() < self.input_due

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the settings and the folder, and nothing of what the flow has seen."""
        return Cycle, (self.settings, self.folder, self.nest)


@dataclass
class Job:
    cycle: Cycle
    members: list[int]  # the control alone, where the step runs once
    based_on: list[int] = field(default_factory=list)  # the members that met its needs
    hosts: list[str] = field(default_factory=list)  # for a member's ranks
    log: Log = print
    check_wanted: Check = field(default=lambda: None)  # raises once the run has given the job up
    cluster: dict[str, Any] | None = None  # how a dask client reaches the workers, if several could share the work

    @property
    def settings(self) -> Settings:
        return self.cycle.settings

    @property
    def folder(self) -> CycleFolder:
        return self.cycle.folder
