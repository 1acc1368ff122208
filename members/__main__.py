"""The process of one member, or of one of its ranks. tasks/launching/member.py starts it and reads its lines.

python -m tatra.members                                 compile the kernels
python -m tatra.members SETTINGS CYCLE MEMBER           run a member; SETTINGS is JSON
python -m tatra.members analyse SETTINGS CYCLE MEMBER   make its start alone
"""

import gc
import os
import sys
import threading
import time
import traceback
from typing import Any

from ..settings.cycle import parse_cycle
from ..settings.errors import InputError, TatraError, explained
from ..settings.schema import Settings
from ..storage.plumbing.heartbeat import PULSE, PULSE_SECONDS, failure_line, on_losing_parent


def main(arguments: list[str]) -> None:
    world = None
    gc.disable()  # until the first step: it would take a second to search the libraries and kernels as they load
    try:
        on_losing_parent(lambda: os._exit(1))
        _load_kernels()
        if arguments:
            from .forecast import Forecast

            *stage, given, cycle, member = arguments
            settings = Settings.model_validate_json(given)
            world = _world(settings.compute.ranks)
            Forecast(settings, parse_cycle(cycle), int(member), world).run(_say, _Pulse(), only_analyse=bool(stage))
    except Exception as error:
        if not (known := explained(error)):
            traceback.print_exc()
        _say(failure_line(known or TatraError(f"{type(error).__name__}: {error}"), world.rank if world else None))
        # Under `python -m mpi4py` this aborts the other ranks, which would wait for ever.
        sys.exit(1)
    if not world:  # all is written, and taking numba apart would keep the next member waiting
        sys.stdout.flush()
        os._exit(0)


class _Pulse:
    """Comes from the time loop itself, so it stops when any rank hangs."""

    def __init__(self) -> None:
        self._last = 0.0

    def __call__(self, share: float) -> None:
        if share and not gc.isenabled():
            gc.freeze()
            gc.enable()
        if time.monotonic() - self._last > PULSE_SECONDS:
            self._last = time.monotonic()
            _say(f"{PULSE}{share:.5f}")


def _load_kernels() -> None:
    """Compiling takes no steps, and must not pass for hanging."""
    loaded = threading.Event()

    def keep_alive() -> None:
        while not loaded.wait(4 * PULSE_SECONDS):
            _say(PULSE)

    threading.Thread(target=keep_alive, daemon=True).start()
    try:
        from .warm_up import ensure_compiled

        ensure_compiled(_say)
    finally:
        loaded.set()


def _world(ranks: int) -> Any:
    if ranks == 1:
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise InputError(
            f"mpi4py found no MPI library ({cause}). Load your MPI, or install the extra [mpich]."
        ) from None

    if MPI.COMM_WORLD.size != ranks:
        raise InputError(
            f"The launcher started {ranks} separate processes, not one MPI job. Set compute.launcher to the "
            "one that belongs to mpi4py's MPI library."
        )
    return MPI.COMM_WORLD


def _say(line: str) -> None:
    os.write(1, f"{line}\n".encode())  # in one piece, or ranks would interleave


if __name__ == "__main__":
    main(sys.argv[1:])
