"""What --cycle means. With a source, `latest` depends on the service or on the store, and not on the clock."""

from datetime import datetime

from ..settings.cycle import parse_cycle
from ..settings.schema import Settings
from ..storage.plumbing.folders import is_published
from ..storage.stores.cycle import CycleFolder, stored_cycles


def cycle_to_run(settings: Settings, text: str, flag: str = "--cycle") -> tuple[Settings, datetime]:
    """The settings come back with the run that was found, unless the cycle is stored and has its own."""
    if text != "latest" or not settings.driver.source:
        return settings, parse_cycle(text, flag)
    from ..tasks.input.open_data import find_latest
    from .preflight import warn

    cycle = find_latest(settings, warn)
    if not is_published(CycleFolder(settings.output.root, cycle).members):
        settings = settings.changed("driver", lag_hours=settings.driver.lag_hours or 0)
    return settings, cycle


def cycle_to_read(settings: Settings, text: str) -> datetime:
    stored = stored_cycles(settings.output.root) if text == "latest" and settings.driver.source else []
    return stored[-1] if stored else parse_cycle(text)
