from .options import Config, OptionalCycle, Overrides
from .terminal import warn


def check(config: Config, cycle: OptionalCycle = None, overrides: Overrides = None) -> None:
    """Check the settings, and with --cycle the input; print what a run will cost."""
    import tomli_w

    from ..interface.checking import check_settings
    from ..settings.loading import load_settings

    settings = load_settings(config, overrides or [])
    findings = check_settings(settings, cycle, warn)
    print(tomli_w.dumps(settings.expanded()))
    for line in findings:
        print(f"# {line}")  # as comments, so that the whole output is a settings file
