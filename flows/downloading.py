"""A download within a run. It stays in the run's own process: workers may have no way to the internet."""

import threading
import time
from contextlib import suppress
from contextvars import copy_context

from ..settings.schema import Settings
from ..storage.sources.download import DOWNLOAD
from ..storage.stores.cycle import CycleFolder
from ..tasks.download_step import show_download
from ..tasks.input.open_data import start_download, with_stored_run
from ..tasks.launching.member import Log

_NOTE_SECONDS, _LAST_REPORT_SECONDS = 1, 5


class Downloading:
    """Tells the log, the cycle's folder and the Prefect UI how far it is."""

    def __init__(self, settings: Settings, folder: CycleFolder, members: list[int], say: Log) -> None:
        self.download = start_download(with_stored_run(settings, folder), folder.cycle, members)
        self._folder, self._say = folder, say
        self._noted: tuple[float, str] | None = None
        self._next_note = 0.0
        folder.write_record(DOWNLOAD, {})  # a killed run leaves its own
        self._task = threading.Thread(target=copy_context().run, args=[self._show, list(members)], daemon=True)
        self._task.start()

    def report(self) -> None:
        for line in self.download.news():
            self._say(line)
        if time.monotonic() >= self._next_note:
            self._next_note = time.monotonic() + _NOTE_SECONDS
            self._note(self.download.progress())

    def close(self) -> None:
        self.download.close()
        self._note(None)
        self._task.join(_LAST_REPORT_SECONDS)

    def _note(self, progress: tuple[float, str] | None) -> None:
        if progress != self._noted:
            self._noted = progress
            self._folder.write_record(DOWNLOAD, {"progress": progress})

    def _show(self, members: list[int]) -> None:
        with suppress(Exception):  # of a server that is lost
            show_download(self.download, members, return_state=True)
