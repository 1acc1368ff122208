"""The scores over all lead times, in the units of the report: for the terminal, and for the top of the page."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...settings.cycle import format_time
from ...settings.field_names import parse_field
from ...storage.stores.score_files import Row, Tables
from .ledger import TRUTHS, Ledger
from .scores import ALL_LEADS
from .tallies import ENSEMBLE

HEADS = "Unit", "Cases", "Bias", "RMSE", "MAE", "CRPS", "Spread/RMSE", "Persistence", "Driver"
BESIDE = "Persistence and Driver: their RMSE, and in brackets the ensemble mean's on the same cases."


class Unit(NamedTuple):
    """Of errors, and of the values themselves."""

    name: str
    of_values: str
    factor: float = 1
    offset: float = 0


_UNITS = {"K": Unit("K", "°C", offset=-273.15), "Pa": Unit("hPa", "hPa", 0.01), "m s-1": Unit("m/s", "m/s")}


def unit_of(variable: str) -> Unit:
    stored = parse_field(variable).variable.units
    return _UNITS.get(stored, Unit(stored, stored))


def select(rows: list[Row], **wanted: Any) -> list[Row]:
    return [row for row in rows if wanted.items() <= row.items()]


def figure(value: float, decimals: int = 2) -> str:
    return "" if math.isnan(value) else f"{round(value, decimals) + 0:.{decimals}f}"


def heading(ledger: Ledger) -> str:
    cycles = sorted(ledger.scored_cycles)
    span = format_time(cycles[0])
    span = f"{len(cycles)} cycles from {span} to {format_time(cycles[-1])}" if cycles[1:] else f"cycle {span}"
    return f"Against {TRUTHS[ledger.against]}, {'SYNTHETIC, ' * bool(ledger.synthetic)}{span}"


def overall(ledger: Ledger, tables: Tables) -> Iterator[tuple[str, list[str]]]:
    """Each variable, with its cells under HEADS."""
    rows = select(tables["scores"], against=ledger.against, lead_hours=ALL_LEADS)
    for name in ledger.variables:
        if own := select(rows, variable=name):
            yield name, cells(own)


def cells(rows: list[Row]) -> list[str]:
    """Under HEADS, from the rows of one variable and lead time."""
    forecasts = {row["forecast"]: row for row in rows}
    own, unit = forecasts[ENSEMBLE], unit_of(rows[0]["variable"])

    def shown(row: Row, score: str) -> str:
        return figure(unit.factor * row[score])

    others = (forecasts.get(name) for name in ("persistence", "driver"))
    return [
        unit.name,
        str(own["cases"]),
        *(shown(own, score) for score in ("bias", "rmse", "mae", "crps")),
        figure(own["spread_to_rmse"]),
        *(f"{shown(row, 'rmse')} ({shown(row, 'ensemble_rmse')})" if row else "" for row in others),
    ]
