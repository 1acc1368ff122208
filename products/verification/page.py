"""The page of scores: one file, without a script."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ...settings.cycle import utc_now
from ...settings.field_names import parse_field
from ...storage.plumbing.groups import provenance
from ...storage.stores.score_files import COLUMNS, Row, Tables
from ..report.document import template
from ..report.labels import moment, title_of
from .diagrams import charts_of, event_name
from .ledger import Ledger
from .scores import ALL_LEADS
from .summary import BESIDE, HEADS, cells, figure, heading, overall, select
from .tallies import ENSEMBLE


def render_page(ledgers: list[Ledger], tables: Tables, links: dict[str, str]) -> str:
    parts: dict[tuple[str, str], Tables] = defaultdict(lambda: {name: [] for name in COLUMNS})
    for name, rows in tables.items():
        for row in rows:
            parts[row["against"], row["variable"]][name].append(row)
    sections = [
        {
            "name": ledger.against,
            "heading": heading(ledger),
            "notes": ledger.notes,
            "variables": [_variable(name, row, parts[ledger.against, name]) for name, row in overall(ledger, tables)],
        }
        for ledger in ledgers
    ]
    return template("scores.html.jinja").render(
        sections=sections,
        summary=provenance(),
        synthetic=any(ledger.synthetic for ledger in ledgers),
        published=moment(utc_now()),
        links=links,
        tables=list(COLUMNS),
        heads=HEADS,
        beside=BESIDE,
    )


def _variable(name: str, overall_cells: list[str], tables: Tables) -> dict[str, Any]:
    leads = [row["lead_hours"] for row in select(tables["scores"], forecast=ENSEMBLE) if row["lead_hours"] != ALL_LEADS]
    return {
        "name": name,
        "title": title_of(parse_field(name)),
        "cells": overall_cells,
        "charts": charts_of(tables),
        "leads": {f"+{hours:g} h": cells(select(tables["scores"], lead_hours=hours)) for hours in leads},
        "events": dict(_events(select(tables["events"], lead_hours=ALL_LEADS))),
    }


def _events(rows: list[Row]) -> Iterator[tuple[str, list[str]]]:
    for own in select(rows, forecast=ENSEMBLE):
        alike = {row["forecast"]: row for row in select(rows, direction=own["direction"], threshold=own["threshold"])}
        others = (alike.get(name) for name in ("persistence", "driver"))
        scores = [
            str(own["happened"]),
            *(figure(own[score], 3) for score in ("brier", "reliability", "resolution")),
            *(figure(own[score]) for score in ("brier_skill", "roc_area")),
            *(f"{row['brier']:.3f} ({row['ensemble_brier']:.3f})" if row else "" for row in others),
        ]
        yield event_name(own), scores
