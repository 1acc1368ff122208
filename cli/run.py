from datetime import datetime
from typing import TYPE_CHECKING, Annotated

import typer

from ..settings.errors import PARTIAL, InputError, explained
from .options import Config, Cycle, Nest, Overrides, Restart, read_settings
from .terminal import say, warn

if TYPE_CHECKING:
    from ..settings.schema import Settings

Until = Annotated[
    str | None, typer.Option(metavar="CYCLE", help="Go on with each scheduled cycle up to this one, in order.")
]


def run(
    config: Config,
    cycle: Cycle,
    until: Until = None,
    overrides: Overrides = None,
    restart: Restart = False,
    nest: Nest = None,
) -> None:
    """Run a cycle through Prefect and dask. Run again, it does only what is missing."""
    from ..settings.cycle import format_time

    settings = read_settings(config, overrides, nest)
    from ..interface.cycles import cycle_to_run

    for_first, first = cycle_to_run(settings, cycle, "--cycle", warn)
    cycles, last = [first], cycle_to_run(settings, until, "--until", warn)[1] if until else first
    if last < first:
        raise InputError(f"--until {until} is before --cycle {cycle}. Give the earlier one as --cycle.")
    if not until:
        raise typer.Exit(run_in_terminal(for_first, first, restart))
    while (following := settings.schedule.after(cycles[-1])) <= last:
        cycles.append(following)
    statuses = {}
    for start in cycles:
        try:
            statuses[start] = run_in_terminal(settings, start, restart)
        except Exception as error:  # the later cycles may still run
            if not (known := explained(error)):
                raise
            warn(f"Error in {format_time(start)}: {known}")
            statuses[start] = known.exit_status
    unfinished = ", ".join(format_time(start) for start, status in statuses.items() if status)
    done = list(statuses.values()).count(0)
    print(f"{done} of {len(cycles)} cycles are complete.{f' Not so: {unfinished}.' if unfinished else ''}")
    raise typer.Exit(next((worst for worst in (1, 2, PARTIAL) if worst in statuses.values()), 0))


def run_in_terminal(settings: "Settings", start: datetime, restart: bool) -> int:
    """Returns the exit status, if there are products."""
    from ..interface import running
    from ..storage.stores.status import RUN, members_left_out
    from .progress import domains_of, watching

    folders = {label: folder for label, folder, _ in domains_of(settings, start)}
    earlier = folders[""].read_record(RUN)
    try:
        with watching(settings, start) as log:
            running.run(settings, start, restart=restart, log=log)
    except KeyboardInterrupt:
        has_discarded = restart and folders[""].read_record(RUN) != earlier
        warn(f"Stopped. Run the command again{' without --restart' * has_discarded} to go on.")
        raise
    status = 0
    for label, folder in folders.items():
        for member, cause in members_left_out(folder).items():
            warn(f"{label}Member {member} failed: {cause}")
            status = PARTIAL
    for label, folder in reversed(folders.items()):
        say(f"{label}Report: {folder.report_page}")
    return status
