"""Child processes that never outlive their parent, and the following of their lines."""

import math
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Any

import psutil

from ...settings.errors import LostError

PYTHON = [sys.executable, "-P"]  # -P keeps the current folder's files from shadowing modules
# The cores are for members and ranks; and BLAS's results depend on its threads.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
PIPED: dict[str, Any] = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}  # for `lines_of`

_TICK_SECONDS = 0.25
_LAST_WORDS_SECONDS = 2


@contextmanager
def child(
    command: list[str], grace_seconds: float, given: bytes = b"", **options: Any
) -> Iterator[subprocess.Popen[bytes]]:
    """On leaving, it gets SIGTERM and that long to end. Then all that it started is killed. `given` is its input."""
    process = subprocess.Popen(command, stdin=subprocess.PIPE, bufsize=0, start_new_session=True, **options)
    assert process.stdin
    family = []
    try:
        # In a thread, since a child that hangs does not read. For the last byte, see on_losing_parent.
        threading.Thread(target=_feed, args=[process.stdin, given + b"."], daemon=True).start()
        yield process
    finally:
        try:
            if process.poll() is None:
                with suppress(psutil.Error):
                    family = psutil.Process(process.pid).children(recursive=True)
                process.terminate()
                with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                    os.killpg(process.pid, signal.SIGCONT)  # a stopped process would not act on it
                    process.wait(grace_seconds)
        finally:
            for relative in family:
                with suppress(psutil.Error):
                    relative.kill()
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
            process.stdin.close()
            process.wait()


def _feed(pipe: IO[bytes], content: bytes) -> None:
    with suppress(OSError, ValueError):  # it has ended
        while content:
            content = content[pipe.write(content) :]


def lines_of(process: subprocess.Popen[bytes], silence_seconds: float, missed: str = "no step") -> Iterator[str]:
    """Until it ends, with an empty line at short intervals while it says nothing."""
    lines: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def read() -> None:
        assert process.stdout
        with process.stdout:
            for raw in process.stdout:
                lines.put(raw)
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    heard, is_open, last_moment = time.monotonic(), True, math.inf
    # Ranks whose launcher was killed still hold its pipe open.
    while (is_open or process.poll() is None) and time.monotonic() < last_moment:
        try:
            raw = lines.get(timeout=_TICK_SECONDS if is_open else 0.02)
            heard, is_open = time.monotonic(), raw is not None
        except queue.Empty:
            raw = None
        if time.monotonic() - heard > silence_seconds:
            raise hung(missed, silence_seconds)
        if process.poll() is not None and lines.empty():
            last_moment = min(last_moment, time.monotonic() + _LAST_WORDS_SECONDS)
        yield (raw or b"").decode(errors="replace").rstrip()


def hung(missed: str, seconds: float) -> LostError:
    return LostError(f"It hung: {missed} in {seconds / 60:g} min. If it is only slow, raise compute.timeout_minutes.")


def describe_end(status: int) -> str:
    return f"was ended by {signal.Signals(-status).name}" if status < 0 else f"ended with status {status}"
