"""A whole cycle as the terminal sees it, for `run` and `demo`."""

import sys
import time
from datetime import datetime

import typer

from ..flows.services import run_on_services
from ..members.costs import estimate_costs
from ..settings.cycle import format_time
from ..settings.schema import Settings
from ..storage.cycle import CycleFolder
from ..storage.member_store import MemberStore
from ..storage.product_store import members_in_products
from .options import PARTIAL
from .preflight import preflight, say
from .progress import duration, watching


def run_with_progress(settings: Settings, cycle: datetime, restart: bool) -> None:
    began, count, domain = time.monotonic(), settings.ensemble.members, settings.domain
    folder, survey = preflight(settings, cycle, range(count), restart)
    say(
        f"{'SYNTHETIC storm, cycle' if settings.driver.synthetic else 'Cycle'} {format_time(cycle)}: {count} members, "
        f"{settings.forecast.hours} h, {domain.nx} x {domain.ny} x {domain.levels} at {domain.spacing_km:g} km."
    )
    if not survey and _is_finished(folder, count):
        say(f"Already complete; --restart runs it again.\nReport: {folder.report_page}")
        return
    for note in survey.notes if survey else []:
        say(note)
    costs = estimate_costs(settings)
    with folder.lock("run", wait=False):
        if restart:
            folder.discard()
        try:
            with watching(folder, settings, costs) as log:
                outcome = run_on_services(settings, cycle, costs.workers, log)
        except KeyboardInterrupt:
            print(f"Stopped. Run the command again{' without --restart' * restart} to go on.", file=sys.stderr)
            raise
        finally:
            folder.remove_if_empty()
    for member, cause in outcome.failures.items():
        print(f"Member {member} failed: {cause}", file=sys.stderr)
    used = len(outcome.members_used)
    say(f"Products made from {used} of {count} members, after {duration(time.monotonic() - began)}.")
    say(f"Report: {folder.report_page}")
    if used < count:
        raise typer.Exit(PARTIAL)


def _is_finished(folder: CycleFolder, count: int) -> bool:
    complete = MemberStore(folder.members).complete_members()
    if len(complete) < count or members_in_products(folder.products) != complete or not folder.report_page.exists():
        return False
    return folder.report_page.stat().st_mtime >= (folder.products / "zarr.json").stat().st_mtime
