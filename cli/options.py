"""The arguments that commands share."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..settings.schema import Settings

CYCLE_HELP = "A whole hour in UTC: 2011-12-15T00, 2011121500 or latest, which with a source is its newest run."

Config = Annotated[str, typer.Argument(metavar="CONFIG", help="The settings file.", show_default=False)]
Cycle = Annotated[str, typer.Option("--cycle", metavar="CYCLE", help=CYCLE_HELP, show_default=False)]
OptionalCycle = Annotated[str | None, typer.Option("--cycle", metavar="CYCLE", help=CYCLE_HELP)]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Override a setting. May be repeated.", show_default=False),
]
Restart = Annotated[bool, typer.Option("--restart", help="Discard what the cycle has stored, and start again.")]
Nest = Annotated[
    str | None,
    typer.Option("--nest", metavar="NAME", help="That nest, without its parent. --cycle is then its own start."),
]


def read_settings(config: str, overrides: list[str] | None, nest: str | None) -> "Settings":
    from ..settings.loading import load_settings
    from ..settings.nests import settings_of_nest

    return settings_of_nest(load_settings(config, overrides or []), nest)
