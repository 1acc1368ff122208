import re
from contextlib import suppress
from pathlib import PurePosixPath

from .options import Config, Overrides
from .terminal import say


def serve(config: Config, overrides: Overrides = None) -> None:
    """Run the cycles on their schedule, and show them in the Prefect UI, until stopped."""
    from ..settings.cycle import parse_cycle
    from ..settings.loading import load_settings

    settings = load_settings(config, overrides or [])
    from ..flows.schedule import serving
    from ..tasks.input.domains import checked_cycles
    from ..tasks.input.places import check_places

    for cycle in checked_cycles(settings, parse_cycle("latest")):
        for note in check_places(cycle.settings):
            say(note)
    name = settings.schedule.name or re.sub(r"[^\w -]+", "-", PurePosixPath(config.partition("?")[0]).stem)
    with suppress(KeyboardInterrupt):  # its usual end
        serving.serve(settings, config, overrides or [], name, say)
    say("Stopped.")
