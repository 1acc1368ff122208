import sys
from typing import Annotated

import typer

from ..settings.errors import PARTIAL, InputError, explained
from .options import Config, Cycle, Overrides, Restart

Until = Annotated[
    str | None, typer.Option(metavar="CYCLE", help="Go on with each scheduled cycle up to this one, in order.")
]


def run(
    config: Config, cycle: Cycle, until: Until = None, overrides: Overrides = None, restart: Restart = False
) -> None:
    """Run a cycle through Prefect and dask. Run again, it does only what is missing."""
    from ..settings.cycle import format_time
    from ..settings.loading import load_settings
    from .cycles import cycle_to_run

    settings = load_settings(config, overrides or [])
    for_first, first = cycle_to_run(settings, cycle)
    cycles, last = [first], cycle_to_run(settings, until, "--until")[1] if until else first
    if last < first:
        raise InputError(f"--until {until} is before --cycle {cycle}. Give the earlier one as --cycle.")
    from .running import run_with_progress

    if not until:
        raise typer.Exit(run_with_progress(for_first, first, restart))
    while (following := settings.schedule.after(cycles[-1])) <= last:
        cycles.append(following)
    statuses = {}
    for start in cycles:
        try:
            statuses[start] = run_with_progress(settings, start, restart)
        except Exception as error:  # the later cycles may still run
            if not (known := explained(error)):
                raise
            print(f"Error in {format_time(start)}: {known}", file=sys.stderr, flush=True)
            statuses[start] = known.exit_status
    unfinished = ", ".join(format_time(start) for start, status in statuses.items() if status)
    done = list(statuses.values()).count(0)
    print(f"{done} of {len(cycles)} cycles are complete.{f' Not so: {unfinished}.' if unfinished else ''}")
    raise typer.Exit(next((worst for worst in (1, 2, PARTIAL) if worst in statuses.values()), 0))
