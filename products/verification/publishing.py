"""The scores of each cycle go into its report, and those of several into a folder at the root."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from upath import UPath

from ...storage.stores.cycle import CycleFolder
from ...storage.stores.report_folder import SCORES
from ...storage.stores.score_files import Tables, write_scores
from .ledger import TRUTHS, Ledger
from .page import render_page
from .scores import tables_of
from .verifier import Verifier


class Scores(NamedTuple):
    ledgers: list[Ledger]  # those that hold anything
    tables: Tables
    folder: UPath


def publish_scores(
    verifier: Verifier, cycles: list[datetime], target: UPath | None, settled: Collection[datetime] = ()
) -> Scores | None:
    """None where nothing could be scored. Without a `target` each cycle is scored alone.

    The `settled` cycles count as they were last scored.
    """
    verifier.pair([cycle for cycle in cycles if cycle not in settled])
    totals: dict[str, Ledger] = {}
    own = None
    for cycle in cycles:
        ledgers = verifier.recall(cycle) if cycle in settled else verifier.score(cycle)
        if cycle not in settled and (folder := CycleFolder(verifier.root, cycle)).members.exists():
            links = {"Forecast": "../index.html"} if folder.report_page.exists() else {}
            own = _write(ledgers, folder.report / SCORES, links)
        for ledger in ledgers:
            totals.setdefault(ledger.against, Ledger(ledger.against, ledger.verification)).add(ledger)
    if not target:
        return own
    scores = _write([totals[name] for name in TRUTHS if name in totals], target, {})
    CycleFolder(verifier.root, cycles[0]).update_index()
    return scores


def _write(ledgers: list[Ledger], folder: UPath, links: dict[str, str]) -> Scores | None:
    if not (ledgers := [ledger for ledger in ledgers if ledger.has_forecasts]):
        return None
    tables = tables_of(ledgers)
    write_scores(folder, tables, render_page(ledgers, tables, links))
    return Scores(ledgers, tables, folder)
