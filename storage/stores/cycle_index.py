"""index.html at output.root, which lists the cycles that have a report."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import jinja2
from upath import UPath

from ...settings.nests import NESTS
from ..plumbing.folders import PAGE, write_whole
from .report_folder import SCORES, Summary, read_summaries

_TEMPLATE = Path(__file__).with_name("cycle_index.html.jinja")

Pages = Callable[[], dict[datetime, list[str]]]  # where each cycle's reports would be, from the root; the best first


def write_index(root: UPath, pages: Pages) -> None:
    """With no lock: each writer looks again afterwards, so the last one leaves it right. A user's own page stays."""
    if read_summaries(root, [PAGE]) == [{}]:
        return
    written = None
    while (reports := _reports(root, pages())) != written:
        if reports:
            template = jinja2.Template(_TEMPLATE.read_text("utf-8"), autoescape=True)
            nests = sorted(page.parent.name for page in (root / NESTS).glob(f"*/{PAGE}"))
            has_scores = (root / SCORES / PAGE).exists()
            write_whole(root / PAGE, template.render(reports=reports, nests=nests, has_scores=has_scores))
        else:
            (root / PAGE).unlink(missing_ok=True)
        written = reports


def _reports(root: UPath, pages: dict[datetime, list[str]]) -> list[tuple[datetime, str, Summary]]:
    """Newest first."""
    sought = [(cycle, page) for cycle, its_pages in pages.items() for page in reversed(its_pages)]
    found = zip(sought, read_summaries(root, [page for _, page in sought]), strict=True)
    best = {cycle: (cycle, page, summary) for (cycle, page), summary in found if summary is not None}
    return sorted(best.values(), reverse=True)
