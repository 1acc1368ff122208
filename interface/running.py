"""Runs a whole cycle, with its nests."""

import time
from collections.abc import Callable
from contextlib import ExitStack
from datetime import datetime

from ..flows.graph import graph_of
from ..flows.services.connection import run_on_services
from ..members.model.grid import Grid
from ..members.preparation.terrain import make_site
from ..settings.cycle import duration, format_time
from ..settings.errors import InputError, TatraError, explained
from ..settings.redaction import redact
from ..settings.schema import Settings
from ..storage.maps.open_maps import OpenMaps
from ..storage.plumbing.folders import is_published
from ..storage.stores import opened
from ..tasks.input.checks import check_stored
from ..tasks.input.domains import checked_cycles, in_nest, locked
from ..tasks.input.places import check_places
from ..tasks.job import Cycle, Log
from ..tasks.maps import fetch_lacking
from .cycles import cycle_to_run
from .preflight import whole_input, with_available_run


def run(
    settings: Settings, cycle: str | datetime, *, restart: bool = False, log: Callable[[str], None] | None = print
) -> opened.Cycle:
    """Runs what is missing of a cycle, through Prefect and dask, and returns it once it has products.

    `restart` first discards what is stored. `log` gets each line of progress. Within a Prefect flow, it is a subflow.
    """
    if not isinstance(settings, Settings):
        raise InputError(f"settings is a {type(settings).__name__}. Give what tatra.load_settings returns.")

    def say(line: str) -> None:
        if log:
            log(redact(line))

    try:
        settings, start = cycle_to_run(settings, cycle, "cycle", say)
        return _run(checked_cycles(settings, start), restart, say)
    except Exception as error:
        if (known := explained(error)) and known is not error:
            raise known from error
        raise


def _run(cycles: list[Cycle], restart: bool, say: Log) -> opened.Cycle:
    began, outermost = time.monotonic(), cycles[0]
    for cycle in cycles:
        with in_nest(cycle.nest):
            for note in check_places(cycle.settings):
                say(f"{cycle.nest}: {note}" if cycle.nest else note)
            if restart:  # before a stored cycle is given up for them
                fetch_lacking(cycle.settings, say)
            else:
                check_stored(cycle.settings, cycle.folder, cycle.members)
            if cycle.nest and (restart or not is_published(cycle.folder.members)):
                _check_ground(cycle)
    with ExitStack() as stack:
        notes = _look_at_input(outermost, restart, say, stack)
        for cycle in cycles:
            say(_heading(cycle))
        if not restart and all(map(_is_finished, cycles)):
            say("Already complete. Only a restart runs it again.")
            return opened.Cycle(outermost.folder)
        for note in notes:
            say(note)
        confirm = stack.enter_context(locked(cycles))
        for cycle in reversed(cycles) if restart else ():  # so that a kill leaves no nest of a parent that has gone
            cycle.folder.discard()
        try:
            outcome = run_on_services(cycles, confirm, say, notes)
        except TatraError:
            for cycle in cycles:
                cycle.folder.remove_if_empty()
            raise
    if outcome.state == "stopped":
        raise KeyboardInterrupt
    if outcome.state == "failed":
        raise (InputError if outcome.exit_status == InputError.exit_status else TatraError)(outcome.message)
    say(f"{outcome.message.removesuffix('.')}, after {duration(time.monotonic() - began)}.")
    return opened.Cycle(outermost.folder)


def _look_at_input(cycle: Cycle, restart: bool, say: Log, stack: ExitStack) -> list[str]:
    """Refuses wrong input before any service starts, unless the flow is to wait for it. Returns notes on it."""
    settings, start = cycle.settings, cycle.folder.cycle
    if not restart and (settings.driver.wait_minutes or is_published(cycle.folder.members)):
        return []
    if settings.driver.source and not restart:  # members start while the later ones download
        cycle.settings = with_available_run(settings, start, cycle.members, say)
        return []
    cycle.settings, survey = stack.enter_context(whole_input(settings, start, cycle.members, say))
    cycle.has_all_input = True
    if restart:  # before a stored cycle is given up for them
        survey.check_values()
        _check_ground(cycle)
    return survey.notes


def _check_ground(cycle: Cycle) -> None:
    settings, fetched = cycle.settings, OpenMaps.if_fetched(cycle.settings)
    make_site(Grid(settings.domain), settings.terrain, cycle.folder.cycle.date(), fetched=fetched)


def _is_finished(cycle: Cycle) -> bool:
    """But for the steps that every run repeats."""
    steps = graph_of(cycle.settings).steps
    found = (step.done(cycle) for step in reversed(steps) if step.done and step.when(cycle))
    return all(done is True or done == set(cycle.members) for done in found)


def _heading(cycle: Cycle) -> str:
    settings, count, domain = cycle.settings, len(cycle.members), cycle.settings.domain
    kind = "SYNTHETIC storm, cycle" if settings.driver.synthetic else "Cycle"
    kind = f"Nest {cycle.nest} from" if cycle.nest else kind
    return (
        f"{kind} {format_time(cycle.folder.cycle)}: {count} member{'s' * (count > 1)}, "
        f"{settings.forecast.hours} h, {domain.nx} x {domain.ny} x {domain.levels} at {domain.spacing_km:g} km."
    )
