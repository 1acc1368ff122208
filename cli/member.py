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
    from ..settings.loading import load_settings

    settings = load_settings(config, overrides or [])
    if not 0 <= number < settings.ensemble.members:
        raise InputError(
            f"--member {number}: choose one from 0 to {settings.ensemble.members - 1}, or raise ensemble.members."
        )
    from ..members.analysis.stations import gather_stations
    from ..members.preparation.cycle import prepare_cycle
    from ..storage.stores.member_store import MemberStore
    from ..storage.stores.status import complete_members
    from ..tasks.input.checks import check_set_up, check_stored, members_without_input
    from ..tasks.input.open_data import with_stored_run
    from ..tasks.launching.member import run_member
    from .cycles import cycle_to_run
    from .preflight import say, whole_input

    settings, start = cycle_to_run(settings, cycle)
    settings, folder = check_set_up(settings, start)
    check_stored(settings, folder, [number])
    if members_without_input(folder, [number]):
        with whole_input(with_stored_run(settings, folder), start, [number]) as (found, survey):
            prepare_cycle(found, start, [number], say, survey)
    if number not in complete_members(folder):
        say(MemberStore(folder.members).attributes["start"])
        gather_stations(settings, folder, say)
    groups = settings.compute.host_groups or [[]]
    run_member(settings, start, number, say, groups[number % len(groups)])
    say(f"Member {number} is in {folder.members}")
