"""Deletes old cycles."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta

from ..plumbing.groups import DamagedStoreError
from ..plumbing.locks import BusyError
from .cycle import CycleFolder, stored_cycles
from .status import RUN, is_finished, published_members


def prune(root: str, keep: int, current: datetime) -> Iterator[datetime]:
    """Yields each cycle that it has deleted. Files that Tatra did not write stay.

    Only cycles before the current one go, so running an old cycle again never costs a newer one.
    """
    folders = {cycle: CycleFolder(root, cycle) for cycle in stored_cycles(root)}
    published = [cycle for cycle, folder in folders.items() if published_members(folder)]
    oldest_kept = min([current, *published[-keep:]]) if len(published) >= keep else datetime.min
    finished = [cycle for cycle in published if _is_whole(folders[cycle])]
    # The next cycle, and each that is running, may start from the last one that has every member.
    running = [cycle for cycle, folder in folders.items() if cycle != current and folder.is_in_use()]
    starts = [current + timedelta(hours=1), *running]
    needed = {max((cycle for cycle in finished if cycle < start), default=None) for start in starts}
    for cycle, folder in folders.items():
        if cycle < oldest_kept and cycle not in needed and (folder.logs.exists() or folder.members.exists()):
            with suppress(BusyError), folder.lock(RUN, wait=False):
                folder.discard()
                folder.remove_if_empty()
                yield cycle


def _is_whole(folder: CycleFolder) -> bool:
    try:
        return is_finished(folder)
    except DamagedStoreError:
        return False
