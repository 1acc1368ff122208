"""index.html at output.root, which lists the cycles that have a report."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import jinja2
from upath import UPath

from ..plumbing.folders import PAGE, write_whole
from .report_folder import SCORES, Summary, read_summaries

_TEMPLATE = Path(__file__).with_name("cycle_index.html.jinja")

Pages = Callable[[], dict[datetime, str]]  # where each cycle's report would be, from the root


def write_index(root: UPath, pages: Pages) -> None:
    """With no lock: each writer looks again afterwards, so the last one leaves it right. A user's own page stays."""
    if read_summaries(root, [PAGE]) == [{}]:
        return
    written = None
    while (reports := _reports(root, pages())) != written:
        if reports:
            template = jinja2.Template(_TEMPLATE.read_text("utf-8"), autoescape=True)
            write_whole(root / PAGE, template.render(reports=reports, has_scores=(root / SCORES / PAGE).exists()))
        else:
            (root / PAGE).unlink(missing_ok=True)
        written = reports


def _reports(root: UPath, pages: dict[datetime, str]) -> list[tuple[datetime, str, Summary]]:
    """Newest first."""
    found = zip(pages.items(), read_summaries(root, list(pages.values())), strict=True)
    return sorted(((cycle, page, summary) for (cycle, page), summary in found if summary is not None), reverse=True)
