"""Progress per member and the time left, read from the cycle's folder wherever the members run."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ..members.costs import Costs, estimate_costs
from ..settings.cycle import duration
from ..settings.nests import nests_of
from ..settings.schema import Settings
from ..storage.sources.download import DOWNLOAD
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.status import RUN, complete_members, published_members

_REFRESH_SECONDS, _REMOTE_REFRESH_SECONDS, _PLAIN_LINE_SECONDS = 0.5, 3, 30
_CELL_WIDTH = 38


class Progress:
    def __init__(self, folder: CycleFolder, settings: Settings, costs: Costs, label: str = "") -> None:
        self._folder, self._settings, self._costs, self._label = folder, settings, costs, label
        complete = complete_members(folder)
        self.shares: list[float | None] = [1 if m in complete else None for m in range(settings.ensemble.members)]
        self._first_move: tuple[float, float] | None = None  # the time, and the work done by then
        self._download: tuple[float, str] | None = None
        self._reported, self._last_line = list(self.shares), time.monotonic()

    def refresh(self) -> None:
        before = self._done()
        if self._settings.driver.source:
            self._download = self._folder.read_record(DOWNLOAD).get("progress")
        for member, share in enumerate(self.shares):
            if share != 1:
                self.shares[member] = self._folder.read_progress(member)
        if not self._first_move and self._done() > before:
            self._first_move = time.monotonic(), self._done()

    def summary(self) -> str:
        count, finished = len(self.shares), self.shares.count(1)
        if finished == count:
            return "The products are made." if self._is_published() else "Making the products and the report."
        if self._download:  # which sets the pace
            return f"{finished} of {count} members done."
        left = (self._costs.seconds - self._costs.product_seconds) * (1 - self._done() / count)
        if self._first_move and self._done() > self._first_move[1] + 0.1:
            rate = (self._done() - self._first_move[1]) / (time.monotonic() - self._first_move[0])
            slowest = max(1 - (share or 0) for share in self.shares)
            left = max(count - self._done(), slowest * min(self._costs.workers, count - finished)) / rate
        return f"{finished} of {count} members done, about {duration(left + self._costs.product_seconds)} left."

    def status(self, member: int) -> str:
        share = self.shares[member]
        return "" if share is None else "done" if share == 1 else f"+{share * self._settings.forecast.hours:.0f} h"

    def table(self, width: int) -> Group:
        across = max(1, min(width // _CELL_WIDTH, 4))
        cells = [
            (
                f"member {member:2} c{self._settings.cluster_of(member)}",
                ProgressBar(1, share or 0, width=_CELL_WIDTH - 23),
                f"{self.status(member):8}",
            )
            for member, share in enumerate(self.shares)
        ]
        grid = Table.grid(padding=(0, 1))
        for first in range(0, len(cells), across):
            grid.add_row(*(part for cell in cells[first : first + across] for part in cell))
        download = Table.grid(padding=(0, 1))
        if self._download:
            share, words = self._download
            download.add_row(f"{'driver':12}", ProgressBar(1, share, width=_CELL_WIDTH - 23), words)
        return Group(download, grid, Text(self._label + self.summary()))

    def news(self) -> Iterator[str]:
        """For where there can be no bars."""
        for member, share in enumerate(self.shares):
            if share == 1 != self._reported[member]:
                self._reported[member], self._last_line = share, time.monotonic()
                yield f"{self._label}Member {member} is done. {self.summary()}"
        running = [f"{m} at {self.status(m)}" for m, share in enumerate(self.shares) if share not in (None, 1)]
        if running and time.monotonic() - self._last_line > _PLAIN_LINE_SECONDS:
            self._last_line = time.monotonic()
            yield f"{self._label}Member {', '.join(running)}. {self.summary()}"

    def _is_published(self) -> bool:
        return len(published_members(self._folder)) == len(self.shares)

    def _done(self) -> float:
        return sum(share or 0 for share in self.shares)


def domains_of(settings: Settings, cycle: datetime) -> list[tuple[str, CycleFolder, Settings]]:
    """The outermost and its nests, each with what its lines begin with."""
    nests = [(f"{nest.name}: ", cycle + nest.delay, nest.settings) for nest in nests_of(settings)]
    return [(label, CycleFolder(own.output.root, start), own) for label, start, own in [("", cycle, settings), *nests]]


@contextmanager
def watching(settings: Settings, cycle: datetime) -> Iterator[Callable[[str], None]]:
    """Bars on a terminal, and plain lines elsewhere, once a run has begun. Gives a function that prints a line."""
    console, stop = Console(markup=False, highlight=False, emoji=False, soft_wrap=True), threading.Event()
    domains = domains_of(settings, cycle)
    folder = domains[0][1]
    earlier = folder.read_record(RUN).get("flow_run")

    def follow() -> None:
        stopping, followed = False, list[Progress]()
        while not stopping:
            stopping = stop.wait(_REFRESH_SECONDS if folder.is_local else _REMOTE_REFRESH_SECONDS)
            if not followed and folder.read_record(RUN).get("flow_run", earlier) != earlier:
                followed = [Progress(where, own, estimate_costs(own), label) for label, where, own in domains]
            for progress in followed:
                progress.refresh()
            if live:
                live.update(Group(*(progress.table(console.width) for progress in followed)), refresh=True)
            else:
                for line in (line for progress in followed for line in progress.news()):
                    console.print(line)

    with ExitStack() as stack:
        live = stack.enter_context(Live(console=console, auto_refresh=False)) if console.is_interactive else None
        thread = threading.Thread(target=follow, daemon=True)
        thread.start()
        try:
            yield console.print
        finally:
            stop.set()
            thread.join(_REMOTE_REFRESH_SECONDS)  # a lost store would keep it long
