"""Runs a function in a process of its own, since a thread that hangs cannot be ended and would keep its locks."""

import base64
import os
import pickle
import sys
import traceback
from collections.abc import Callable

import cloudpickle

from ...settings.compute import Compute
from ...settings.errors import LostError, TatraError, explained
from ...storage.plumbing.heartbeat import PULSE, on_losing_parent, start_beating
from ...storage.plumbing.locks import Check
from .processes import ONE_THREAD, PIPED, PYTHON, child, describe_end, lines_of

_ENDED = "ENDED "  # then the error or None, pickled
_SIZE_BYTES = 8
_GRACE_SECONDS = 3


def run_isolated(work: Callable[[], None], compute: Compute, log: Callable[[str], None], check: Check) -> None:
    """Logs what it prints, and raises what it raises. It has hung if it neither prints nor beats for a while."""
    # Through a pipe, since anyone on the machine can read a command, and settings may hold credentials.
    pickled, last_line = cloudpickle.dumps(work), "none"
    given = len(pickled).to_bytes(_SIZE_BYTES) + pickled
    with child(
        [*PYTHON, "-m", __name__, str(60 * compute.queue_minutes)],
        _GRACE_SECONDS,
        given,
        env=os.environ | ONE_THREAD,
        **PIPED,
    ) as process:
        for line in lines_of(process, 60 * compute.timeout_minutes, "no sign of life"):
            if line.startswith(_ENDED):
                if error := pickle.loads(base64.b64decode(line.removeprefix(_ENDED))):
                    raise error
                return
            check()
            if line and line != PULSE.strip():
                log(last_line := line)
    raise LostError(f"The process {describe_end(process.returncode)}. Its last line was: {last_line}")


def _read(size: int) -> bytes:
    """Unbuffered, to leave the rest of the pipe to `on_losing_parent`."""
    content = b""
    while len(content) < size:
        content += os.read(0, size - len(content)) or sys.exit(1)
    return content


def _serve(patience_seconds: float) -> None:
    pickled = _read(int.from_bytes(_read(_SIZE_BYTES)))
    on_losing_parent(lambda: os._exit(1))
    start_beating(patience_seconds)
    sys.stdout.reconfigure(line_buffering=True, encoding="utf-8", errors="backslashreplace")  # type: ignore[union-attr]
    failure = None
    try:
        pickle.loads(pickled)()
    except (Exception, SystemExit) as error:
        if not (isinstance(error, SystemExit) and not error.code):
            if not explained(error):
                traceback.print_exc()
            failure = explained(error) or TatraError(f"{type(error).__name__}: {error}")
    print(f"\n{_ENDED}{base64.b64encode(pickle.dumps(failure)).decode()}")


if __name__ == "__main__":
    _serve(float(sys.argv[1]))
