"""Scoring stored cycles, and saying why where that cannot be done."""

from collections.abc import Callable
from datetime import datetime

from ..products.verification.publishing import Scores, publish_scores
from ..products.verification.verifier import known_cycles
from ..settings.cycle import format_time, parse_cycle
from ..settings.errors import InputError
from ..settings.schema import Settings
from ..storage.stores.score_files import folder_for_scores
from ..tasks.scoring.recent import verifier_of

_MOST_PROBLEMS = 20


def score_cycles(settings: Settings, cycles: list[datetime], output: str | None, warn: Callable[[str], None]) -> Scores:
    verifier = verifier_of(settings)
    scores = publish_scores(verifier, cycles, folder_for_scores(settings.output.root, cycles, output))
    problems = list(verifier.problems)
    for problem in problems[:_MOST_PROBLEMS]:
        warn(problem)
    if problems[_MOST_PROBLEMS:]:
        warn(f"{len(problems) - _MOST_PROBLEMS} more. Put those above right.")
    if not scores:
        raise InputError(_why_nothing(settings, cycles[0], verifier.end_of(cycles[-1])))
    if verifier.unused_files:
        raise InputError(
            f"{verifier.unused_files[0]} has no report for these cycles, whose pairs are from other files. Correct "
            "the setting, or empty it to score those pairs."
        )
    return scores


def chosen_cycles(settings: Settings, named: list[str], first: str | None, last: str | None) -> list[datetime]:
    root = settings.output.root
    if not (known := known_cycles(root)):
        raise InputError(f"No cycle is stored in {root}. Run one first, or correct output.root.")

    def parse(text: str, flag: str) -> datetime:
        return known[-1] if text == "latest" else parse_cycle(text, flag)

    has = f"{root} has {' to '.join(dict.fromkeys(map(format_time, (known[0], known[-1]))))}"
    cycles = sorted({parse(text, "--cycle") for text in named}) or known
    if unknown := sorted(set(cycles) - set(known)):
        raise InputError(f"--cycle: {format_time(unknown[0])} is not stored, and has left no pairs; {has}.")
    start, end = parse(first, "--from") if first else datetime.min, parse(last, "--to") if last else datetime.max
    if not (cycles := [cycle for cycle in cycles if start <= cycle <= end]):
        raise InputError(f"No cycle lies between --from and --to; {has}.")
    return cycles


def _why_nothing(settings: Settings, start: datetime, end: datetime) -> str:
    wanted = settings.verification
    if not wanted.has_truth(settings.observations):
        return (
            "There is nothing to score against. Set observations.files, verification.sondes or verification.analyses."
        )
    if end == start:
        return f"The cycle {format_time(start)} has no complete member. Run it first."
    return (
        f"Nothing could be scored: no observation or analysis is of an output time after {format_time(start)} and up "
        f"to {format_time(end)}, and more than {wanted.rim_points} points inside the domain. Check the files' times "
        "and positions, verification.window_minutes and verification.rim_points."
    )
