"""Writing, replacing and removing, so that neither a reader nor a kill finds the work half done."""

import mimetypes
import posixpath
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from upath import UPath

from .heartbeat import beat

PAGE = "index.html"
_ZARR_ENTRY = "zarr.json"


def is_local(path: UPath) -> bool:
    return path.protocol in ("", "file", "local")


def is_on_s3(path: UPath) -> bool:
    return path.protocol in ("s3", "s3a")


def make_folder(path: UPath) -> None:
    if not is_on_s3(path):  # which has no folders, and would make a bucket
        path.mkdir(parents=True, exist_ok=True)


def write_whole(path: UPath, content: str | bytes) -> None:
    beat()
    make_folder(path.parent)
    data = content.encode() if isinstance(content, str) else content
    if not is_local(path):
        kind = is_on_s3(path) and mimetypes.guess_type(path.name)[0]  # without it a browser would not show a page
        path.fs.pipe_file(path.path, data, **{"ContentType": kind} if kind else {})
        return
    draft = Path(path.parent.path, f".{path.name}.{uuid4().hex}")
    try:
        draft.write_bytes(data)
        draft.replace(path.path)
    finally:
        draft.unlink(missing_ok=True)


def remove(path: UPath) -> None:
    """Its entry goes first, so that what is half removed never opens."""
    beat()
    if path.is_dir():
        for entry in (_ZARR_ENTRY, PAGE):
            (path / entry).unlink(missing_ok=True)
    if path.exists():
        path.fs.rm(path.path, recursive=True)


def draft_of(folder: UPath) -> UPath:
    return folder.with_name(f".{folder.name}.new")


def is_published(store: UPath) -> bool:
    """Whole or damaged, but not still being moved in from its draft."""
    return store.exists() and ((store / _ZARR_ENTRY).exists() or not draft_of(store).exists())


@contextmanager
def replacing(folder: UPath, spare: str | None = None) -> Iterator[UPath]:
    """A place to build a folder. Once it is whole its files move in, and last the entry, which readers open first.

    Old files are removed, but for those with `spare` in their path.
    """
    draft = draft_of(folder)
    remove(draft)
    try:
        make_folder(draft)
        yield draft
    except BaseException:
        remove(draft)
        raise
    if is_local(folder) and not folder.exists():
        Path(draft.path).rename(folder.path)
        return
    new, old = _files_in(draft), _files_in(folder)
    if stale := [folder.path + name for name in old - new if not (spare and spare in name)]:
        folder.fs.rm(stale)
    entries = {name for name in new if posixpath.basename(name) == _ZARR_ENTRY}
    for names in (new - entries, entries - {f"/{_ZARR_ENTRY}"}, {f"/{_ZARR_ENTRY}"}):
        _move(sorted(names), draft, folder)
    remove(draft)


def _files_in(folder: UPath) -> set[str]:
    root = folder.fs._strip_protocol(folder.path)
    return {name.removeprefix(root) for name in folder.fs.find(root)}


def _move(names: list[str], source: UPath, target: UPath) -> None:
    sources, targets = ([folder.path + name for name in names] for folder in (source, target))
    if is_local(target):
        for old, new in zip(sources, targets, strict=True):
            Path(new).parent.mkdir(parents=True, exist_ok=True)
            Path(old).replace(new)
    elif names:
        target.fs.copy(sources, targets)
