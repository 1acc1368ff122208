from typing import Annotated

import typer

from ..settings.errors import InputError
from .options import Config, Cycle, Overrides


def member(
    config: Config,
    cycle: Cycle,
    number: Annotated[int, typer.Option("--member", metavar="N", help="0 is the control.", show_default=False)],
    overrides: Overrides = None,
) -> None:
    """Run one member without Prefect, preparing whatever it lacks."""
    from ..settings.cycle import parse_cycle
    from ..settings.loading import load_settings

    settings, start = load_settings(config, overrides or []), parse_cycle(cycle)
    if not 0 <= number < settings.ensemble.members:
        raise InputError(
            f"--member {number}: choose one from 0 to {settings.ensemble.members - 1}, or raise ensemble.members."
        )
    from ..members.preparation.cycle import prepare_cycle
    from ..tasks.arrival import check_set_up, check_stored, members_without_input
    from ..tasks.launch import run_member
    from .preflight import say, wait_for_input

    settings, folder = check_set_up(settings, start)
    check_stored(settings, folder, [number])
    survey = wait_for_input(settings, start, [number]) if members_without_input(folder, [number]) else None
    prepare_cycle(settings, start, [number], say, survey)
    groups = settings.compute.host_groups or [[]]
    run_member(settings, start, number, say, groups[number % len(groups)])
    say(f"Member {number} is in {folder.members}")
