"""Progress per member and the time left, read from the cycle's folder wherever the members run."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from rich.console import Console, Group
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from ..members.costs import Costs
from ..settings.schema import Settings
from ..storage.sources.download import DOWNLOAD
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.status import complete_members

_REFRESH_SECONDS, _REMOTE_REFRESH_SECONDS, _PLAIN_LINE_SECONDS = 0.5, 3, 30
_CELL_WIDTH = 38


def duration(seconds: float) -> str:
    minutes, seconds = divmod(round(seconds), 60)
    if minutes >= 60:
        return f"{minutes // 60} h {minutes % 60} min"
    return f"{minutes} min {seconds} s" if minutes else f"{seconds} s"


class Progress:
    def __init__(self, folder: CycleFolder, settings: Settings, costs: Costs) -> None:
        self._folder, self._settings, self._costs = folder, settings, costs
        complete = complete_members(folder)
        self.shares: list[float | None] = [1 if m in complete else None for m in range(settings.ensemble.members)]
        self._first_move: tuple[float, float] | None = None  # the time, and the work done by then
        self._download: tuple[float, str] | None = None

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
            return "Making the products and the report."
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
        return Group(download, grid, Text(self.summary()))

    def _done(self) -> float:
        return sum(share or 0 for share in self.shares)


@contextmanager
def watching(folder: CycleFolder, settings: Settings, costs: Costs) -> Iterator[Callable[[str], None]]:
    """Bars on a terminal, and plain lines elsewhere. Gives a function that prints a line meanwhile."""
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    progress, stop = Progress(folder, settings, costs), threading.Event()
    reported, last_line = list(progress.shares), time.monotonic()

    def print_lines() -> None:
        nonlocal last_line
        for member, share in enumerate(progress.shares):
            if share == 1 != reported[member]:
                reported[member], last_line = share, time.monotonic()
                console.print(f"Member {member} is done. {progress.summary()}")
        running = [f"{m} at {progress.status(m)}" for m, share in enumerate(progress.shares) if share not in (None, 1)]
        if running and time.monotonic() - last_line > _PLAIN_LINE_SECONDS:
            last_line = time.monotonic()
            console.print(f"Member {', '.join(running)}. {progress.summary()}")

    with ExitStack() as stack:
        live = stack.enter_context(Live(console=console, auto_refresh=False)) if console.is_interactive else None

        def follow() -> None:
            stopping = False
            while not stopping:
                stopping = stop.wait(_REFRESH_SECONDS if folder.is_local else _REMOTE_REFRESH_SECONDS)
                progress.refresh()
                if live:
                    live.update(progress.table(console.width), refresh=True)
                else:
                    print_lines()

        thread = threading.Thread(target=follow, daemon=True)
        thread.start()
        try:
            yield console.print
        finally:
            stop.set()
            thread.join(_REMOTE_REFRESH_SECONDS)  # a lost store would keep it long
