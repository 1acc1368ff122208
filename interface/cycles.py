"""Which cycle is meant. With a source, `latest` depends on the service or on the store, and not on the clock."""

from collections.abc import Callable
from datetime import UTC, datetime

from ..settings.cycle import parse_cycle
from ..settings.schema import Settings
from ..storage.plumbing.folders import is_published
from ..storage.stores.cycle import CycleFolder, stored_cycles


def cycle_to_run(
    settings: Settings, given: str | datetime, flag: str, say: Callable[[str], None]
) -> tuple[Settings, datetime]:
    """The settings come back with the run that was found, unless the cycle is stored and has its own."""
    if isinstance(given, datetime):
        given = (given.astimezone(UTC).replace(tzinfo=None) if given.tzinfo else given).isoformat()
    if given != "latest" or not settings.driver.source:
        return settings, parse_cycle(str(given), flag)
    from ..tasks.input.open_data import find_latest

    cycle = find_latest(settings, say)
    if not is_published(CycleFolder(settings.output.root, cycle).members):
        settings = settings.changed("driver", lag_hours=settings.driver.lag_hours or 0)
    return settings, cycle


def cycle_to_read(settings: Settings, text: str) -> datetime:
    stored = stored_cycles(settings.output.root) if text == "latest" and settings.driver.source else []
    return stored[-1] if stored else parse_cycle(text)
