"""Scoring with the driver beside the ensemble, and what a run does of it once it has published its products."""

from collections.abc import Callable
from datetime import datetime, timedelta

from ...products.verification.publishing import publish_scores
from ...products.verification.verifier import Verifier, known_cycles
from ...settings.schema import Settings
from ...storage.plumbing.folders import PAGE
from ...storage.stores.cycle import open_root
from ...storage.stores.report_folder import SCORES
from .driver_fields import DriverFields

_LATE = timedelta(days=2)  # how long after a forecast's end its observations are still looked for
_MOST_PROBLEMS = 5


def verifier_of(settings: Settings, pulse: Callable[[], None] = lambda: None) -> Verifier:
    return Verifier(settings, lambda folder, points: DriverFields(settings, folder, points), pulse)


def verify_recent(settings: Settings, cycle: datetime, pulse: Callable[[], None] = lambda: None) -> list[str]:
    """Returns lines for the run's log. The run's own cycle is paired too, so that its forecast outlives pruning."""
    root, verifier = settings.output.root, verifier_of(settings, pulse)
    known = known_cycles(root)
    since = known[-1] - timedelta(days=settings.verification.recent_days)
    open_from = cycle - timedelta(hours=settings.forecast.hours) - _LATE
    recent, unsettled = [each for each in known if each > since], [each for each in known if open_from <= each <= cycle]
    if older := [each for each in unsettled if each <= since]:  # as when an old cycle is run again
        publish_scores(verifier, older, None)
    scores = publish_scores(verifier, recent, open_root(root) / SCORES, settled=set(recent) - set(unsettled))
    problems = list(verifier.problems)
    lines = [f"Verification: {problem}" for problem in problems[:_MOST_PROBLEMS]]
    if rest := problems[_MOST_PROBLEMS:]:
        lines.append(f"Verification: {len(rest)} more problems. Run `tatra verify` to see them.")
    return lines + ([f"Scores: {scores.folder / PAGE}"] if scores else [])
