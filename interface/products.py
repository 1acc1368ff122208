"""Making a stored cycle's products and report, without Prefect."""

from collections.abc import Callable
from datetime import datetime
from typing import NamedTuple

from dask.system import CPU_COUNT

from ..products.publish import publish
from ..products.statistics.ensemble import Computer
from ..settings.schema import Settings
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.member_store import MemberStore
from ..storage.stores.product_store import calibration_notes
from ..tasks.input.places import check_places


class Published(NamedTuple):
    members_used: int
    members_asked: int
    report: str


def make_products(settings: Settings, cycle: datetime, log: Callable[[str], None]) -> Published:
    folder = CycleFolder(settings.output.root, cycle)
    for note in check_places(settings):
        log(note)
    computer = Computer(threads=min(settings.compute.workers or CPU_COUNT, CPU_COUNT))
    used = publish(folder, settings.products, computer, calibration=settings.calibration)
    for note in calibration_notes(folder.products):
        log(note)
    return Published(len(used), MemberStore(folder.members).member_count, str(folder.report_page))
