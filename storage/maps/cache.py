"""Maps that took long to average, kept for the next cycle."""

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from platformdirs import user_cache_path

from ..plumbing.groups import provenance
from ..stores.site import Doubles

_KEPT = 32


def cache_file(*identity: object) -> Path:
    digest = hashlib.sha256(repr((provenance(), identity)).encode()).hexdigest()
    return user_cache_path("tatra") / "terrain" / f"{digest[:32]}.npz"


def recall(path: Path) -> list[Doubles] | None:
    try:
        with np.load(path) as file:
            return list(file.values())
    except (OSError, ValueError, EOFError, BadZipFile):
        return None


def keep(path: Path, arrays: list[Doubles]) -> None:
    """A cache that cannot be written only costs time."""
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}.npz")
        np.savez(draft, *arrays)
        draft.replace(path)
        for old in sorted(path.parent.iterdir(), key=lambda file: file.stat().st_mtime)[:-_KEPT]:
            old.unlink()
