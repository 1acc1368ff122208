"""A cycle's products and report, from whichever members are complete."""

from collections.abc import Callable

from ..settings.calibration import Calibration
from ..settings.errors import InputError
from ..settings.products import Products
from ..storage.plumbing.groups import has_group
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.member_store import MemberStore
from .report import make_report
from .statistics.ensemble import Computer, make_statistics


def publish(
    folder: CycleFolder,
    products: Products | None = None,
    computer: Computer | None = None,
    check_wanted: Callable[[], None] = lambda: None,
    calibration: Calibration | None = None,
) -> list[int]:
    """Returns the members that were used. `check_wanted` raises to stop the work."""
    if not has_group(folder.members) or not MemberStore(folder.members).complete_members():
        raise InputError(
            f"{folder.path} has no complete member. Run the cycle first, or correct --cycle or output.root."
        )
    with folder.lock("products", while_waiting=check_wanted) as confirm_lock:

        def confirm() -> None:
            check_wanted()
            confirm_lock()

        members = MemberStore(folder.members).complete_members()
        make_statistics(folder, members, products, computer, confirm, calibration)
        make_report(folder, confirm)
    return members


def publish_first_hours(
    folder: CycleFolder, members: list[int], hours: int, products: Products, calibration: Calibration
) -> None:
    """Of members that have written those hours. They lie apart, as readers take products.zarr for the whole range."""
    early = folder.of_the_first_hours()
    with folder.lock("early products") as confirm:
        make_statistics(early, members, products, None, confirm, calibration, hours)
        make_report(early, confirm)
