"""Locks between processes on any machines, which end with their holder.

A file system has its own. An object store has none, so there a lock is a lease: a numbered object that only one
process can create, and which its holder keeps rewriting.
"""

import fcntl
import json
import os
import posixpath
import socket
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock
import psutil
from upath import UPath

from ...settings.errors import InputError, LostError
from .folders import is_local, make_folder
from .heartbeat import may_wait

Check = Callable[[], None]  # raises to stop the work

LEASE_SECONDS = 60.0
_RENEWALS_PER_LEASE = 12
_LOOK_SECONDS = 0.5  # also longer than `is_held` ever keeps a file's lock


class BusyError(InputError):
    """Another process holds the lock."""


def hold(path: UPath, wait: bool, while_waiting: Check) -> AbstractContextManager[Check]:
    """Gives a check that the lock is still held, for a holder that may have been paused or cut off."""
    began = time.monotonic()

    def waiting() -> None:
        if not may_wait(time.monotonic() - began):
            raise _busy(path)
        while_waiting()

    return (_file_lock if is_local(path) else _lease)(path, wait, waiting)


def is_held(path: UPath) -> bool:
    """Without writing anything."""
    if not is_local(path):
        holder = _newest_lease(path)[1]
        return _may_live(holder) and time.time() - holder["renewed"] < LEASE_SECONDS
    try:
        with Path(path.path).open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except (BlockingIOError, FileNotFoundError) as error:
        return isinstance(error, BlockingIOError)
    return False


def _busy(path: UPath) -> BusyError:
    return BusyError(f"Another process is working on {path.parent.parent} ({path.name}). Wait for it to end.")


@contextmanager
def _file_lock(path: UPath, wait: bool, while_waiting: Check) -> Iterator[Check]:
    lock = filelock.FileLock(path.path, timeout=_LOOK_SECONDS)
    while not lock.is_locked:
        try:
            lock.acquire()
        except filelock.Timeout:
            if not wait:
                raise _busy(path) from None
            while_waiting()
    try:
        yield lambda: None
    finally:
        lock.release()


@contextmanager
def _lease(path: UPath, wait: bool, while_waiting: Check) -> Iterator[Check]:
    number = _take_lease(path, wait, while_waiting)
    renewed, released = time.monotonic(), threading.Event()

    def renew() -> None:
        nonlocal renewed
        while not released.wait(LEASE_SECONDS / _RENEWALS_PER_LEASE):
            with suppress(Exception):  # the store may come back before the lease runs out
                asked = time.monotonic()
                _write_lease(path, number, _this_process())
                if _newest_lease(path)[0] == number:
                    renewed = asked

    def confirm() -> None:
        if time.monotonic() - renewed > 0.8 * LEASE_SECONDS:
            raise LostError(
                f"The lock on {path.parent.parent} ({path.name}) ran out: the store cannot be reached, or this "
                "process was paused. What was finished is kept; run again when that is put right."
            )

    thread = threading.Thread(target=renew, daemon=True)
    thread.start()
    try:
        yield confirm
    finally:
        released.set()
        thread.join(LEASE_SECONDS / _RENEWALS_PER_LEASE)
        with suppress(Exception):  # then it runs out
            if _newest_lease(path)[0] == number:  # or else the folder has been deleted
                _write_lease(path, number, {})


def _take_lease(path: UPath, wait: bool, while_waiting: Check) -> int:
    """Clocks differ between machines, so a lease has run out once it is seen not to change for its whole term."""
    make_folder(path)
    seen, since = _newest_lease(path), time.monotonic()
    while True:
        number, holder = seen
        if not _may_live(holder) or time.monotonic() - since > LEASE_SECONDS:
            with suppress(FileExistsError):
                _write_lease(path, number + 1, _this_process(), mode="create")
                if _newest_lease(path)[0] == number + 1:
                    (path / str(number)).unlink(missing_ok=True)
                    return number + 1
        while_waiting()
        time.sleep(_LOOK_SECONDS)
        if (now := _newest_lease(path)) != seen:
            seen, since = now, time.monotonic()
            if not wait and _may_live(now[1]):
                raise _busy(path)


def _newest_lease(path: UPath) -> tuple[int, dict[str, Any]]:
    # s3fs lists the folder itself, if its first lease appears during the listing.
    while numbers := [int(name) for name in map(posixpath.basename, path.fs.find(path.path)) if name.isdigit()]:
        with suppress(FileNotFoundError):  # taken over meanwhile
            return max(numbers), json.loads(path.fs.cat_file((path / str(max(numbers))).path) or "{}")
    return 0, {}


def _write_lease(path: UPath, number: int, holder: dict[str, Any], mode: str = "overwrite") -> None:
    path.fs.pipe_file((path / str(number)).path, json.dumps(holder).encode(), mode=mode)


def _this_process() -> dict[str, Any]:
    return {"machine": _machine(), "pid": os.getpid(), "renewed": time.time()}


def _machine() -> str:
    """Equal only where process numbers mean the same."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return socket.gethostname()


def _may_live(holder: dict[str, Any]) -> bool:
    if not holder or holder["machine"] != _machine():
        return bool(holder)
    try:
        return bool(psutil.Process(holder["pid"]).status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return bool(psutil.pid_exists(holder["pid"]))
