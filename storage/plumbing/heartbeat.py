"""What passes between a child process and the parent that follows it, beside lines of its log."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from ...settings.errors import InputError, LostError, TatraError, UnstableError

PULSE = "ALIVE "  # then the share of the forecast that is done, if it has begun
PULSE_SECONDS = 0.25
_FAILURES = {"UNSTABLE ": UnstableError, "LOST ": LostError, "REFUSED ": InputError, "ERROR ": TatraError}


class _Heart:
    is_heard = False
    last = 0.0
    patience = float("inf")


def start_beating(patience_seconds: float) -> None:
    """In a process whose parent takes silence for a hang. It may wait so long for another process."""
    _Heart.is_heard, _Heart.patience = True, patience_seconds


def may_wait(seconds: float) -> bool:
    """Queueing is not hanging, but the process that it queues behind may hang."""
    beat()
    return seconds < _Heart.patience


def beat() -> None:
    """A sign of life. Whatever reads or writes in a long loop calls this, so it stops when the work does."""
    if _Heart.is_heard and time.monotonic() - _Heart.last > PULSE_SECONDS:
        _Heart.last = time.monotonic()
        os.write(1, f"{PULSE}\n".encode())


def failure_line(error: TatraError, rank: int | None = None) -> str:
    word = next(word for word, kind in _FAILURES.items() if isinstance(error, kind))
    where = "" if rank is None or isinstance(error, UnstableError) else f"Rank {rank}: "
    return f"{word}{where}{' '.join(str(error).splitlines())}"


def read_failure(line: str) -> TatraError | None:
    return next((kind(line.removeprefix(word)) for word, kind in _FAILURES.items() if line.startswith(word)), None)


def on_losing_parent(action: Callable[[], object]) -> None:
    """The parent sends one byte and holds the pipe open, which closes however the parent ends.

    Ranks that get no input end with the one that does.
    """

    def watch() -> None:
        with suppress(OSError):
            if os.read(0, 1) and not os.read(0, 1):
                action()

    threading.Thread(target=watch, daemon=True).start()
