"""How the stored cycles stand."""

from datetime import datetime

from ..settings.schema import Settings
from ..storage.stores.cycle import CycleFolder, stored_cycles
from ..storage.stores.status import CycleStatus, cycle_status


def cycle_statuses(settings: Settings, only: datetime | None) -> list[CycleStatus]:
    """Oldest first."""
    root = settings.output.root
    return [cycle_status(CycleFolder(root, cycle)) for cycle in ([only] if only else stored_cycles(root))]
