"""report/, which replaces an earlier one at a stroke, on any file system.

Each edition keeps its data in a folder of its own, and the page, one file, then makes it current. The last edition's
data stays, for readers who have its page open.
"""

import html
import json
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any
from uuid import uuid4

from upath import UPath

from ..plumbing.folders import PAGE, remove, write_whole

Summary = dict[str, Any]

SCORES = "verification"  # the folder of scores, in a report and at the root
STILLS = {"rain": "Mean precipitation", "rain-probability": "Probability of rain", "temperature": "Mean temperature"}

_SUMMARY = re.compile(rb'<meta name="tatra" content="([^"]*)">')
_HEAD_BYTES = 2048


class Edition:
    def __init__(self, report: UPath) -> None:
        self.name, self._report = f"data-{uuid4().hex[:10]}", report
        self.stills: dict[str, bytes] = {}  # PNG, by a key of STILLS
        self.page = ""

    def write(self, name: str, script: str) -> None:
        write_whole(self._report / self.name / f"{name}.js", script)

    def write_picture(self, name: str, png: bytes) -> None:
        write_whole(self._report / self.name / f"{name}.png", png)


@contextmanager
def new_edition(report: UPath) -> Iterator[Edition]:
    edition, [last] = Edition(report), read_summaries(report, [PAGE])
    try:
        yield edition
    except BaseException:
        remove(report / edition.name)
        raise
    files: dict[UPath, str | bytes] = {still_in(report, name): image for name, image in edition.stills.items()}
    files[report / PAGE] = edition.page
    for path, content in files.items():
        write_whole(path, content)
    kept = {SCORES, edition.name, (last or {}).get("edition"), *(path.name for path in files)}
    for stale in [part for part in report.iterdir() if part.name not in kept]:
        remove(stale)


def still_in(report: UPath, name: str) -> UPath:
    return report / f"{name}.png"


def read_summaries(folder: UPath, pages: list[str]) -> list[Summary | None]:
    """What each page says of itself in its head: None if it is absent, and nothing if it says nothing."""
    paths = [(folder / page).path for page in pages]
    return [_summary(head) for head in folder.fs.cat_ranges(paths, [0] * len(paths), [_HEAD_BYTES] * len(paths))]


def _summary(head: bytes | Exception) -> Summary | None:
    if isinstance(head, FileNotFoundError | NotADirectoryError | PermissionError):
        return None
    if isinstance(head, Exception):
        raise head
    with suppress(ValueError):
        if found := _SUMMARY.search(head):
            return dict(json.loads(html.unescape(found[1].decode())))
    return {}
