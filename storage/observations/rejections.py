"""What quality control did not use, and why."""

import csv
import io
import math
from collections.abc import Iterable
from typing import Literal, NamedTuple, get_args

import numpy as np
from upath import UPath

from ..export.places import as_text
from ..plumbing.folders import write_whole
from .reports import Reports

Reason = Literal["range", "position", "height", "first guess", "neighbours", "duplicate"]


class Rejection(NamedTuple):
    station: str
    time: str  # UTC
    latitude: float
    longitude: float
    variable: str
    value: float
    reason: Reason
    detail: str
    source: str


def rejection(reports: Reports, n: int | np.integer, variable: str, reason: Reason, detail: str) -> Rejection:
    return Rejection(
        str(reports.station[n]),
        str(reports.time[n]),
        float(reports.latitude[n]),
        float(reports.longitude[n]),
        variable,
        float(getattr(reports, variable)[n]),
        reason,
        detail,
        str(reports.source[n]),
    )


def write_rejections(path: UPath, rejections: Iterable[Rejection]) -> None:
    """As CSV, by reason, so that the many harmless duplicates come last."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(Rejection._fields)
    for row in sorted(rejections, key=lambda row: (get_args(Reason).index(row.reason), row.station, row.time)):
        writer.writerow(as_text(cell) if isinstance(cell, str) else _number(cell) for cell in row)
    write_whole(path, text.getvalue().encode("utf-8-sig", "replace"))  # the mark is for spreadsheets


def _number(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.7g}"
