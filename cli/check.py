from .options import Config, OptionalCycle, Overrides


def check(config: Config, cycle: OptionalCycle = None, overrides: Overrides = None) -> None:
    """Check the settings, and with --cycle the input; print what a run will cost."""
    import tomli_w

    from ..members.costs import estimate_costs
    from ..members.preparation.survey import check_domain
    from ..members.preparation.terrain import make_site
    from ..settings.loading import load_settings
    from ..tasks.input.open_data import check_source
    from ..tasks.input.places import check_places
    from ..tasks.launching.commands import python_command
    from .cycles import cycle_to_run
    from .findings import input_notes
    from .progress import duration

    settings = load_settings(config, overrides or [])
    python_command(settings.compute)
    of_places = check_places(settings)
    grid, notes = check_domain(settings), [check_source(settings)] if settings.driver.source else []
    found, start = cycle_to_run(settings, cycle) if cycle else (settings, None)
    notes += input_notes(found, start) if start else ["Input not checked: give --cycle."]
    notes += make_site(grid, settings.terrain, start.date() if start else None).notes
    costs = estimate_costs(settings)
    print(tomli_w.dumps(settings.expanded()))
    # As comments, so that the whole output is a settings file.
    for line in (
        f"Grid: {grid.grid_mapping['grid_mapping_name'].replace('_', ' ')}, over {grid.box()}.",
        *notes,
        *of_places,
        f"Memory: about {costs.member_bytes / 1e9:.1f} GB a member, {costs.workers} at once.",
        f"Disk: about {costs.disk_bytes / 1e9:.1f} GB a cycle.",
        f"Time: about {duration(costs.seconds)}.",
    ):
        print(f"# {line}")
