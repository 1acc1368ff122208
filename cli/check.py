from .options import Config, OptionalCycle, Overrides


def check(config: Config, cycle: OptionalCycle = None, overrides: Overrides = None) -> None:
    """Check the settings, and with --cycle the input; print what a run will cost."""
    import tomli_w

    from ..members.costs import estimate_costs
    from ..members.preparation.survey import check_domain
    from ..settings.loading import load_settings
    from ..tasks.commands import python_command
    from ..tasks.sources import check_source
    from .findings import input_notes
    from .progress import duration

    settings = load_settings(config, overrides or [])
    python_command(settings.compute)
    grid, notes = check_domain(settings), [check_source(settings)] if settings.driver.source else []
    notes += input_notes(settings, cycle) if cycle else ["Input not checked: give --cycle."]
    costs = estimate_costs(settings)
    print(tomli_w.dumps(settings.expanded()))
    # As comments, so that the whole output is a settings file.
    for line in (
        f"Grid: {grid.grid_mapping['grid_mapping_name'].replace('_', ' ')}, over {grid.box()}.",
        *notes,
        f"Memory: about {costs.member_bytes / 1e9:.1f} GB a member, {costs.workers} at once.",
        f"Disk: about {costs.disk_bytes / 1e9:.1f} GB a cycle.",
        f"Time: about {duration(costs.seconds)}.",
    ):
        print(f"# {line}")
