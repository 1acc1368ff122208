"""A cycle's products and report, from whichever members are complete."""

from ..settings.errors import InputError
from ..storage.cycle import CycleFolder
from ..storage.groups import has_group
from ..storage.member_store import MemberStore
from .report import make_report
from .statistics import make_statistics


def publish(folder: CycleFolder) -> list[int]:
    """Returns the members that were used."""
    if not has_group(folder.members) or not MemberStore(folder.members).complete_members():
        raise InputError(
            f"{folder.path} has no complete member. Run the cycle first, or correct --cycle or output.root."
        )
    with folder.lock("products") as confirm:
        members = MemberStore(folder.members).complete_members()
        make_statistics(folder, members, confirm)
        make_report(folder)
    return members
