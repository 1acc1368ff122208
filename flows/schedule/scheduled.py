"""The process of one flow run under `tatra serve`. It ends with the exit status that `tatra run` would have."""

import signal
import sys
from functools import partial
from uuid import UUID

from ...settings.errors import INTERRUPTED, TatraError
from ...storage.plumbing.heartbeat import on_losing_parent
from .. import leave


def main(run_id: UUID) -> int:
    from prefect.flow_engine import load_flow_run, run_flow

    from ..cycle import call_flow, run_cycle
    from ..services.connection import flush_to_server

    def start() -> None:
        run = load_flow_run(run_id)
        run_flow(run_cycle, flow_run=run, parameters=run.parameters, return_type="state")

    outcome = call_flow(start, partial(print, flush=True))
    print(f"{outcome.state.capitalize()}: {outcome.message}", flush=True)
    flush_to_server()
    return outcome.exit_status


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Without a word to the server, so that the next `tatra serve` finds the run unfinished and takes it up.
    on_losing_parent(lambda: leave(1))
    try:
        leave(main(UUID(sys.argv[1])))
    except TatraError as error:
        print(f"Failed: {error}")
        leave(error.exit_status)
    except KeyboardInterrupt:
        leave(INTERRUPTED)
