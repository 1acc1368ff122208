from .options import Config, OptionalCycle, Overrides


def check(config: Config, cycle: OptionalCycle = None, overrides: Overrides = None) -> None:
    """Check the settings, and with --cycle the input; print what a run will cost."""
    import tomli_w

    from ..members.costs import estimate_costs
    from ..members.preparation.survey import check_domain, survey_input
    from ..members.preparation.terrain import make_site
    from ..settings.cycle import parse_cycle
    from ..settings.loading import load_settings
    from ..tasks.commands import python_command
    from .progress import duration

    settings = load_settings(config, overrides or [])
    python_command(settings.compute)
    if cycle:
        survey = survey_input(settings, parse_cycle(cycle))
        survey.check_values()
        grid, notes = survey.grid, survey.notes
    else:
        grid, notes = check_domain(settings), ["Input not checked: give --cycle."]
    notes = notes + make_site(grid, settings.terrain, parse_cycle(cycle).date() if cycle else None).notes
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
