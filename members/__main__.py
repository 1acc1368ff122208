"""The process of one member, or of one of its ranks. tasks/launch.py starts it and reads its lines.

python -m tatra.members                         compile the kernels
python -m tatra.members SETTINGS CYCLE MEMBER   run a member; SETTINGS is JSON
"""

import os
import sys
import threading
import traceback
from typing import Any

from ..settings.cycle import parse_cycle
from ..settings.errors import TatraError
from ..settings.schema import Settings


def main(arguments: list[str]) -> None:
    world = None
    try:
        threading.Thread(target=_exit_with_parent, daemon=True).start()
        from .warm_up import ensure_compiled

        ensure_compiled(_say)
        if arguments:
            from .forecast import Forecast

            settings = Settings.model_validate_json(arguments[0])
            world = _world(settings.compute.ranks)
            Forecast(settings, parse_cycle(arguments[1]), int(arguments[2]), world).run(_say)
    except Exception as error:
        if not isinstance(error, TatraError | OSError):
            traceback.print_exc()
        cause = error if isinstance(error, TatraError) else f"{type(error).__name__}: {error}"
        _say(f"ERROR {f'Rank {world.rank}: ' if world else ''}{cause}")
        # Under `python -m mpi4py` this aborts the other ranks, which would wait for ever.
        sys.exit(1)


def _world(ranks: int) -> Any:
    if ranks == 1:
        return None
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        raise TatraError(
            f"mpi4py found no MPI library ({cause}). Load your MPI, or install the extra [mpich]."
        ) from None

    if MPI.COMM_WORLD.size != ranks:
        raise TatraError(
            f"The launcher started {ranks} separate processes, not one MPI job. Set compute.launcher to the "
            "one that belongs to mpi4py's MPI library."
        )
    return MPI.COMM_WORLD


def _say(line: str) -> None:
    os.write(1, f"{line}\n".encode())  # in one piece, or ranks would interleave


def _exit_with_parent() -> None:
    """The parent sends one byte and holds the pipe open. Ranks that get no input end with the one that does."""
    try:
        if os.read(0, 1) and not os.read(0, 1):
            os._exit(1)
    except OSError:
        return


if __name__ == "__main__":
    main(sys.argv[1:])
