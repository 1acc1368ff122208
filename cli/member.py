from typing import Annotated

import typer

from ..settings.errors import InputError
from .options import Config, Cycle, Nest, Overrides, read_settings
from .terminal import say, warn


def member(
    config: Config,
    cycle: Cycle,
    number: Annotated[int, typer.Option("--member", metavar="N", help="0 is the control.", show_default=False)],
    overrides: Overrides = None,
    nest: Nest = None,
) -> None:
    """Run one member without Prefect, preparing whatever it lacks."""

    settings = read_settings(config, overrides, nest)
    if not 0 <= number < settings.ensemble.members:
        raise InputError(
            f"--member {number}: choose one from 0 to {settings.ensemble.members - 1}, or raise ensemble.members."
        )
    from ..interface.cycles import cycle_to_run
    from ..interface.member import run_alone

    folder = run_alone(*cycle_to_run(settings, cycle, "--cycle", warn), number, say)
    say(f"Member {number} is in {folder.members}")
