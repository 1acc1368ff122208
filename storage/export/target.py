"""A file that appears whole or not at all."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from upath import UPath

from ...settings.errors import InputError, TatraError
from ..plumbing.folders import is_local, make_folder


@contextmanager
def drafting(output: str) -> Iterator[Path]:
    """A local file to write. Once it is whole it takes the place of any old one."""
    with _reporting(output, InputError):
        target = UPath(output)
        local = Path(target.path).expanduser().resolve() if is_local(target) else None
        if output.endswith("/") or ((local or target).exists() and not (local or target).is_file()):
            raise InputError(f"--output: {output} is a folder or a device. Give the name of a file.")
        make_folder(UPath(local.parent) if local else target.parent)
        draft = Path(local.parent if local else tempfile.gettempdir(), f".tatra-export-{uuid4().hex}")
        draft.touch()
    try:
        yield draft
        with _reporting(output, TatraError):
            if local:
                draft.replace(local)
            else:
                target.fs.put_file(str(draft), target.path)
    except OSError as error:
        raise TatraError(f"{output} was not written: {error}. Any older file is as it was.") from None
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _reporting(output: str, kind: type[TatraError]) -> Iterator[None]:
    try:
        yield
    except TatraError:
        raise
    except Exception as error:  # each file system has errors of its own
        cause = getattr(error, "strerror", None) or error
        raise kind(f"--output: cannot write {output}: {cause}. Check the path, and the right to write there.") from None
