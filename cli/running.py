"""A whole cycle as the terminal sees it, for `run` and `demo`."""

import sys
import time
from contextlib import ExitStack
from datetime import datetime

from ..flows.services.connection import run_on_services
from ..members.costs import estimate_costs
from ..members.preparation.survey import Survey
from ..members.preparation.terrain import make_site
from ..settings.cycle import format_time
from ..settings.errors import InputError, TatraError
from ..settings.schema import Settings
from ..storage.plumbing.folders import is_published
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.status import RUN, is_finished, is_up_to_date
from ..tasks.input.checks import check_set_up, check_stored
from ..tasks.input.places import check_places
from .preflight import say, whole_input, with_available_run
from .progress import duration, watching


def run_with_progress(settings: Settings, cycle: datetime, restart: bool) -> int:
    """Returns the exit status, if there are products."""
    began, members = time.monotonic(), range(settings.ensemble.members)
    settings, folder = check_set_up(settings, cycle)
    for note in check_places(settings):
        say(note)
    if not restart:
        check_stored(settings, folder, members)
    # Otherwise the flow looks for the input, and runs the members that have theirs.
    needs_all = restart or not (settings.driver.wait_minutes or is_published(folder.members))
    with ExitStack() as stack:
        survey = None
        if needs_all and settings.driver.source and not restart:  # members start while the later ones download
            settings = with_available_run(settings, cycle, members)
        elif needs_all:
            settings, survey = stack.enter_context(whole_input(settings, cycle, members))
            if restart:  # before a stored cycle is given up for them
                survey.check_values()
                make_site(survey.grid, settings.terrain, cycle.date())
        return _run(settings, folder, restart, survey, began)


def _run(settings: Settings, folder: CycleFolder, restart: bool, survey: Survey | None, began: float) -> int:
    cycle, count, domain = folder.cycle, settings.ensemble.members, settings.domain
    members = f"{count} member{'s' * (count > 1)}"
    say(
        f"{'SYNTHETIC storm, cycle' if settings.driver.synthetic else 'Cycle'} {format_time(cycle)}: {members}, "
        f"{settings.forecast.hours} h, {domain.nx} x {domain.ny} x {domain.levels} at {domain.spacing_km:g} km."
    )
    if not restart and is_finished(folder) and is_up_to_date(folder, settings.products):
        say(f"Already complete; --restart runs it again.\nReport: {folder.report_page}")
        return 0
    for note in survey.notes if survey else []:
        say(note)
    with folder.lock(RUN, wait=False) as confirm:
        if restart:
            folder.discard()
        try:
            with watching(folder, settings, estimate_costs(settings)) as log:
                outcome = run_on_services(settings, folder, confirm, log, surveyed=bool(survey))
            if outcome.state == "stopped":
                raise KeyboardInterrupt
        except KeyboardInterrupt:
            print(f"Stopped. Run the command again{' without --restart' * restart} to go on.", file=sys.stderr)
            raise
        except TatraError:
            folder.remove_if_empty()
            raise
    if outcome.state == "failed":
        raise (InputError if outcome.exit_status == InputError.exit_status else TatraError)(outcome.message)
    for member, cause in outcome.failures.items():
        print(f"Member {member} failed: {cause}", file=sys.stderr)
    say(f"{outcome.message.removesuffix('.')}, after {duration(time.monotonic() - began)}.")
    say(f"Report: {folder.report_page}")
    return outcome.exit_status
