import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from .options import Config, Nest, OptionalCycle, Overrides, read_settings
from .tables import print_table

if TYPE_CHECKING:
    from ..storage.stores.status import CycleStatus


def status(
    config: Config,
    cycle: OptionalCycle = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    overrides: Overrides = None,
    nest: Nest = None,
) -> None:
    """Show the stored cycles, and the members of the newest or of --cycle. It reads only the store."""
    from ..settings.redaction import redact

    settings = read_settings(config, overrides, nest)
    from ..interface.cycles import cycle_to_read
    from ..interface.status import cycle_statuses

    root, cycles = settings.output.root, cycle_statuses(settings, cycle_to_read(settings, cycle) if cycle else None)
    if as_json:
        print(json.dumps({"root": redact(root), "cycles": [asdict(each) for each in cycles]}, indent=2))
    elif not cycles:
        print(f"No cycle is stored in {redact(root)}.")
    else:
        _print_cycles(cycles)
        _print_members(cycles[-1])
        if settings.nests:
            print(f"\nFor a nest, add --nest {' or '.join(settings.nests)}.")


def _print_cycles(cycles: list["CycleStatus"]) -> None:
    rows = [
        (
            each.cycle,
            each.state + ", late" * each.late,
            f"{sum(member.state == 'complete' for member in each.members)} of {len(each.members)}"
            if each.members
            else "",
            len(each.members_in_products) or "",
            each.ended or "",
            each.message,
        )
        for each in cycles
    ]
    print_table(("Cycle", "State", "Members", "In products", "Ended", ""), rows)


def _print_members(cycle: "CycleStatus") -> None:
    rows = [
        (
            each.member,
            each.cluster,
            each.state,
            f"+{each.hours:g} h",
            f"{each.time_step_seconds:g} s{', shortened' * each.stabilised}",
            each.attempts,
            each.host or "",
            each.message,
        )
        for each in cycle.members
    ]
    if rows:
        print(f"\nMembers of {cycle.cycle}")
        print_table(("Member", "Cluster", "State", "Reached", "Step", "Attempts", "Host", ""), rows)
    if cycle.report:
        print(f"\nReport: {cycle.report}")
    elif cycle.early_report:
        print(f"\nReport of the first hours: {cycle.early_report}")
