import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .options import Config, Nest, Overrides, read_settings
from .tables import print_table

if TYPE_CHECKING:
    from ..products.verification.publishing import Scores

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
    nest: Nest = None,
) -> None:
    """Score cycles against stations, sondes or analyses, beside persistence and the driver."""

    settings = read_settings(config, overrides, nest)
    from ..interface.verification import chosen_cycles, score_cycles

    cycles = chosen_cycles(settings, cycle or [], first, last)
    scores = score_cycles(settings, cycles, output, lambda problem: print(f"Warning: {problem}", file=sys.stderr))
    _print_summary(scores)


def _print_summary(scores: "Scores") -> None:
    from ..products.verification.summary import BESIDE, HEADS, heading, overall
    from ..settings.field_names import parse_field
    from ..settings.redaction import redact
    from ..storage.plumbing.folders import PAGE

    for ledger in scores.ledgers:
        rows = [(name, *cells) for name, cells in overall(ledger, scores.tables)]
        usual = [row for row in rows if parse_field(row[0]).pressure_hpa in _USUAL_PRESSURES]
        print(f"{heading(ledger)}, over all lead times")
        print_table(("Variable", *HEADS), usual or rows)
        print(*ledger.notes, "", sep="\n")
    print(BESIDE, redact(f"Table: {scores.folder / 'scores.csv'}"), redact(f"Page: {scores.folder / PAGE}"), sep="\n")
