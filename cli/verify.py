import sys
from datetime import datetime
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..settings.cycle import format_time, parse_cycle
from ..settings.errors import InputError
from .options import Config, Overrides

if TYPE_CHECKING:
    from ..products.verification.publishing import Scores
    from ..settings.schema import Settings

_MOST_PROBLEMS = 20
_USUAL_PRESSURES = None, 850, 500


def _cycle(flag: str, meaning: str) -> Any:
    return typer.Option(flag, metavar="CYCLE", help=meaning, show_default=False)


def verify(
    config: Config,
    cycle: Annotated[list[str] | None, _cycle("--cycle", "A cycle to score. May be repeated. Default: all.")] = None,
    first: Annotated[str | None, _cycle("--from", "The first of the cycles to score.")] = None,
    last: Annotated[str | None, _cycle("--to", "The last of them.")] = None,
    output: Annotated[
        str | None, typer.Option("--output", metavar="FOLDER", help="For the tables and the page.", show_default=False)
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Score cycles against stations, sondes or analyses, beside persistence and the driver."""
    from ..settings.loading import load_settings

    settings = load_settings(config, overrides or [])
    from ..products.verification.publishing import publish_scores
    from ..storage.stores.score_files import folder_for_scores
    from ..tasks.scoring.recent import verifier_of

    cycles, verifier = _chosen(settings, cycle or [], first, last), verifier_of(settings)
    scores = publish_scores(verifier, cycles, folder_for_scores(settings.output.root, cycles, output))
    problems = list(verifier.problems)
    for problem in problems[:_MOST_PROBLEMS]:
        print(f"Warning: {problem}", file=sys.stderr)
    if problems[_MOST_PROBLEMS:]:
        print(f"Warning: {len(problems) - _MOST_PROBLEMS} more. Put those above right.", file=sys.stderr)
    if not scores:
        raise InputError(_why_nothing(settings, cycles[0], verifier.end_of(cycles[-1])))
    if verifier.unused_files:
        raise InputError(
            f"{verifier.unused_files[0]} has no report for these cycles, whose pairs are from other files. Correct "
            "the setting, or empty it to score those pairs."
        )
    _print_summary(scores)


def _chosen(settings: "Settings", named: list[str], first: str | None, last: str | None) -> list[datetime]:
    from ..products.verification.verifier import known_cycles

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


def _why_nothing(settings: "Settings", start: datetime, end: datetime) -> str:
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


def _print_summary(scores: "Scores") -> None:
    from ..products.verification.summary import BESIDE, HEADS, heading, overall
    from ..settings.field_names import parse_field
    from ..settings.redaction import redact
    from ..storage.plumbing.folders import PAGE
    from .status import print_table

    for ledger in scores.ledgers:
        rows = [(name, *cells) for name, cells in overall(ledger, scores.tables)]
        usual = [row for row in rows if parse_field(row[0]).pressure_hpa in _USUAL_PRESSURES]
        print(f"{heading(ledger)}, over all lead times")
        print_table(("Variable", *HEADS), usual or rows)
        print(*ledger.notes, "", sep="\n")
    print(BESIDE, redact(f"Table: {scores.folder / 'scores.csv'}"), redact(f"Page: {scores.folder / PAGE}"), sep="\n")
