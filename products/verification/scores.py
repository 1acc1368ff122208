"""From tallies to the tables of scores."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...settings.field_names import parse_field
from ...settings.verification import Event
from ...storage.stores.pairs import Floats
from ...storage.stores.score_files import COLUMNS, Row, Tables
from .ledger import Ledger
from .tallies import ENSEMBLE, Tally

ALL_LEADS = "all"  # but the start, which is no forecast
_FORECASTS = ENSEMBLE, "control", "persistence", "driver"


def tables_of(ledgers: list[Ledger]) -> Tables:
    tables: Tables = {name: [] for name in COLUMNS}
    for ledger in ledgers:
        for start, tally in _groups(ledger):
            for name, row in _rows(tally, start["forecast"], ledger.verification.events_of(start["variable"])):
                tables[name].append(start | row)
    return tables


def _groups(ledger: Ledger) -> Iterator[tuple[Row, Tally]]:
    for name in ledger.variables:
        leads = sorted({minutes for variable, minutes, _ in ledger.tallies if variable == name})
        groups: dict[Any, list[int]] = {minutes / 60: [minutes] for minutes in leads}
        for lead, chosen in (groups | {ALL_LEADS: [minutes for minutes in leads if minutes]}).items():
            start = {
                "against": ledger.against,
                "synthetic": int(any(ledger.cycles[name, minutes] & ledger.synthetic for minutes in chosen)),
                "variable": name,
                "unit": parse_field(name).variable.units,
                "lead_hours": lead,
            }
            for forecast in _FORECASTS:
                if tally := Tally.total(ledger.tallies.get((name, minutes, forecast), Tally()) for minutes in chosen):
                    yield start | {"forecast": forecast}, tally


def _rows(tally: Tally, forecast: str, events: list[Event]) -> Iterator[tuple[str, Row]]:
    own, ensemble = _errors(tally["errors", forecast]), _errors(tally["errors", ENSEMBLE])
    sample = {"cases": own["cases"], "members": own["members"]}
    yield "scores", own | {"ensemble_rmse": ensemble["rmse"], "ensemble_crps": ensemble["crps"]}
    if forecast == ENSEMBLE:
        counts = _ranks(tally.under("ranks", ENSEMBLE))
        for rank, count in enumerate(counts.tolist(), 1):
            yield "ranks", sample | {"rank": rank, "count": count}
    for event in events:
        if not (votes := tally.under("events", forecast, event)):  # a threshold that is newer than the kept sums
            continue
        outcomes = _outcomes(votes)
        named = event._asdict() | sample | {"cases": int(outcomes[1].sum())}
        beside = _brier(*_outcomes(tally.under("events", ENSEMBLE, event)))["brier"]
        yield "events", named | _brier(*outcomes) | {"ensemble_brier": beside}
        if forecast == ENSEMBLE:
            probability, cases, happened = outcomes
            for values in zip(probability, cases, happened, *_rates(cases, happened), strict=True):
                columns = "probability", "count", "happened", "hit_rate", "false_alarm_rate"
                yield "probabilities", named | dict(zip(columns, map(float, values), strict=True))
        of_ensemble = tally.under("fractions", ENSEMBLE, event)
        for width, sums in tally.under("fractions", forecast, event).items():
            both = {"fss": _fss(sums), "ensemble_fss": _fss(of_ensemble[width])}
            yield "fractions", named | {"width_points": width} | both


def _errors(sums: Floats) -> Row:
    cases, members, error, square, size, crps, several, fair, variance = sums.tolist()
    rmse, spread = math.sqrt(square / cases), math.sqrt(_ratio(variance, several))
    return {
        "cases": int(cases),
        "members": members / cases,
        "bias": error / cases,
        "rmse": rmse,
        "mae": size / cases,
        "crps": crps / cases,
        "crps_fair": _ratio(fair, several),
        "spread": spread,
        "spread_to_rmse": _ratio(spread, rmse),
    }


def _ranks(by_size: dict[int, Floats]) -> Floats:
    """A smaller ensemble's ranks are shared out among those of the largest that they overlap."""
    edges = np.linspace(0, 1, max(by_size) + 2)
    below = (np.interp(edges, np.linspace(0, 1, size + 2), [0, *counts.cumsum()]) for size, counts in by_size.items())
    return np.diff(np.sum(list(below), axis=0))


def _outcomes(by_size: dict[int, Floats]) -> tuple[Floats, Floats, Floats]:
    """Each probability that was forecast, rising, with how often it was, and how often the event then happened."""
    said = np.concatenate([np.arange(size + 1) / size for size in by_size])
    cases, happened = np.concatenate(list(by_size.values()), axis=1)
    probability, which = np.unique(said[cases > 0], return_inverse=True)
    cases, happened = (np.bincount(which, counts[cases > 0]).astype(float) for counts in (cases, happened))
    return probability, cases, happened


def _brier(probability: Floats, cases: Floats, happened: Floats) -> Row:
    """With Murphy's parts: brier = reliability - resolution + uncertainty, which is base_rate (1 - base_rate)."""
    weights, frequency, base = cases / cases.sum(), happened / cases, float(happened.sum() / cases.sum())
    brier = float(weights @ (frequency * (1 - probability) ** 2 + (1 - frequency) * probability**2))
    hits, false_alarms = (np.append(rate, 0) for rate in _rates(cases, happened))
    return {
        "happened": int(happened.sum()),
        "base_rate": base,
        "brier": brier,
        "reliability": float(weights @ (probability - frequency) ** 2),
        "resolution": float(weights @ (frequency - base) ** 2),
        "brier_skill": 1 - _ratio(brier, base * (1 - base)),
        "roc_area": -float(np.trapezoid(hits, false_alarms)) + 0,
    }


def _rates(cases: Floats, happened: Floats) -> tuple[Floats, Floats]:
    """Of hits and of false alarms, for one who acts at each probability or more."""
    hits, false_alarms = (counts[::-1].cumsum()[::-1] for counts in (happened, cases - happened))
    return hits / (hits[0] or np.nan), false_alarms / (false_alarms[0] or np.nan)


def _fss(sums: Floats) -> float:
    return 1 - _ratio(float(sums[1]), float(sums[2]) if sums[2] > 1e-12 else 0)


def _ratio(part: float, whole: float) -> float:
    return part / whole if whole else math.nan
