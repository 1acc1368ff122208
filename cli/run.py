from .options import Config, Cycle, Overrides, Restart


def run(config: Config, cycle: Cycle, overrides: Overrides = None, restart: Restart = False) -> None:
    """Run a cycle through Prefect and dask. Run again, it does only what is missing."""
    from ..settings.cycle import parse_cycle
    from ..settings.loading import load_settings

    settings, start = load_settings(config, overrides or []), parse_cycle(cycle)
    from .running import run_with_progress

    run_with_progress(settings, start, restart)
