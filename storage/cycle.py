"""A cycle's folder: where its parts lie, who may write them, and how far its members are."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import datetime
from pathlib import Path

import filelock
from upath import UPath

from ..settings.errors import InputError


class CycleFolder:
    def __init__(self, root: str, cycle: datetime) -> None:
        try:
            self.root = UPath(root)
            self.is_local = self.root.protocol in ("", "file", "local")
            if self.is_local:
                self.root = UPath(Path(self.root.path).resolve())
            self.root.exists()
        except (ValueError, ImportError, OSError) as error:
            raise InputError(f"output.root: cannot open {root}: {error}. Choose another location.") from None
        if self.is_local and "::" in self.root.path:  # Zarr would write to what comes before it
            raise InputError(f"output.root: fsspec reads the `::` in {self.root.path} as a chain. Rename that folder.")
        self.path = self.root / f"{cycle:%Y%m%dT%H}"
        self.input = self.path / "input.zarr"
        self.members = self.path / "members.zarr"
        self.state = self.path / "state.zarr"
        self.products = self.path / "products.zarr"
        self.report = self.path / "report"
        self.report_page = self.report / "index.html"
        self.logs = self.path / "logs"

    def check_writable(self) -> None:
        """Without making anything."""
        if not self.is_local:
            return
        nearest = next(Path(str(folder)) for folder in (self.path, *self.path.parents) if folder.exists())
        try:
            tempfile.TemporaryFile(dir=nearest).close()
        except OSError as error:
            raise InputError(
                f"output.root: cannot write in {nearest}: {error.strerror}. Choose another folder, "
                "as with --set output.root=FOLDER."
            ) from None

    @contextmanager
    def lock(self, name: str, wait: bool = True) -> Iterator[None]:
        """Between processes on a file system; it ends with its holder. Object stores have no locks."""
        if not self.is_local:
            yield
            return
        lock = filelock.FileLock(str(self.path / ".locks" / name), timeout=-1 if wait else 0)
        try:
            lock.acquire()
        except filelock.Timeout:
            raise InputError(f"Another process is working on {self.path} ({name}). Wait for it to end.") from None
        try:
            yield
        finally:
            lock.release()

    def discard(self) -> None:
        """Remove all that Tatra wrote here, unless a member, the preparation or the products are under way."""
        with ExitStack() as locks:
            others = {"preparation", "products"} | {lock.name for lock in self.path.glob(".locks/member *")}
            for name in sorted(others):
                locks.enter_context(self.lock(name, wait=False))
            for part in (self.products, self.report, self.members, self.state, self.input, self.logs):
                remove(part)

    def remove_if_empty(self) -> None:
        if self.path.exists() and all(part.name == ".locks" for part in self.path.iterdir()):
            remove(self.path)

    def write_log(self, name: str, lines: list[str]) -> None:
        self.logs.mkdir(parents=True, exist_ok=True)
        (self.logs / f"{name}.log").write_text("".join(f"{line}\n" for line in lines), encoding="utf-8")

    def read_log(self, name: str) -> list[str]:
        path = self.logs / f"{name}.log"
        return path.read_text(encoding="utf-8").splitlines() if path.exists() else []

    def write_progress(self, member: int, share: float | None) -> None:
        self.logs.mkdir(parents=True, exist_ok=True)
        self._progress(member).write_text(json.dumps({"share": share}))

    def read_progress(self, member: int, unreadable: float | None = None) -> float | None:
        """The share of its range that a member has run; None if it has not started, or failed."""
        try:
            share: float | None = json.loads(self._progress(member).read_text())["share"]
        except (OSError, ValueError):  # not there, or being written
            return unreadable
        return share

    def _progress(self, member: int) -> UPath:
        return self.logs / f"member-{member:02}.json"


def remove(path: UPath) -> None:
    if path.exists():
        path.fs.rm(path.path, recursive=True)


@contextmanager
def replacing(folder: UPath) -> Iterator[UPath]:
    """A place to build a folder, which takes the old one's place only when it is whole."""
    draft, old = (folder.with_name(f".{folder.name}.{suffix}") for suffix in ("new", "old"))
    remove(draft)
    try:
        yield draft
        remove(old)
        if folder.exists():
            folder.fs.mv(folder.path, old.path, recursive=True)
        folder.fs.mv(draft.path, folder.path, recursive=True)
        remove(old)
    finally:
        remove(draft)
