"""The arguments that commands share."""

from typing import Annotated

import typer

CYCLE_HELP = "A whole hour in UTC: 2011-12-15T00, 2011121500 or latest, which with a source is its newest run."

Config = Annotated[str, typer.Argument(metavar="CONFIG", help="The settings file.", show_default=False)]
Cycle = Annotated[str, typer.Option("--cycle", metavar="CYCLE", help=CYCLE_HELP, show_default=False)]
OptionalCycle = Annotated[str | None, typer.Option("--cycle", metavar="CYCLE", help=CYCLE_HELP)]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Override a setting. May be repeated.", show_default=False),
]
Restart = Annotated[bool, typer.Option("--restart", help="Discard what the cycle has stored, and start again.")]
