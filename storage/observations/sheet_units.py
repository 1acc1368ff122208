"""Which units the columns of a CSV file of reports are in."""

import re
from dataclasses import replace

import numpy as np

from ...settings.errors import InputError
from ...settings.observations import Observations
from ...settings.units import QUANTITIES, UNITS, conversion
from ..tables.cells import Complain
from ..tables.csv_files import Row, Sheet
from .reports import Reports

Conversions = dict[str, tuple[float, float]]  # a factor and an offset for each column

_UNIT_IN_NAME = {"tmpc": "degC", "dwpc": "degC", "tmpf": "degF", "dwpf": "degF", "sknt": "knots"}
_NO_KELVIN, _NO_PASCAL = 150, 1200  # what lies below is in another unit


def without_line_of_units(rows: list[Row]) -> list[Row]:
    """Loggers write one below the headings. Its units then count as the headings' own."""
    if not rows or any(re.search(r"\d\d", cell) for cell in rows[0].cells.values()):
        return rows
    units = {name: cell.strip("()[]-") for name, cell in rows[0].cells.items()}
    rows[0].sheet.units.update({name: unit for name, unit in units.items() if unit})
    return rows[1:]


def conversions_of(sheet: Sheet, observations: Observations, complain: Complain) -> Conversions:
    """Of the columns that can be read."""
    for name in observations.columns.keys() - sheet.headings.keys():
        heading = observations.columns[name]
        complain(InputError(f"{sheet.location} has no column headed {heading}. Correct observations.columns.{name}."))
    conversions: Conversions = {"latitude": (1, 0), "longitude": (1, 0)}
    for name in (name for name in QUANTITIES if name in sheet.headings):
        known = list(UNITS[QUANTITIES[name]])
        unit = _stated_unit(name, sheet, observations)
        if name == "gust" and not unit and "wind10" in conversions:
            conversions[name] = conversions["wind10"]
        elif found := conversion(name, unit or known[0]):
            conversions[name] = found
        else:
            remedy = f"Set observations.units.{name} to one of {', '.join(known)}"
            complain(InputError(f"{sheet.location}: {name} is in {unit!r}, which Tatra does not know. {remedy}."))
    if not sheet.headings.keys() & QUANTITIES.keys() - {"elevation"}:
        raise InputError(f'{sheet.location} has no column headed t2m. Name it, as in observations.columns.t2m = "TA".')
    return conversions


def with_unstated_units(reports: Reports, sheet: Sheet, observations: Observations, complain: Complain) -> Reports:
    """No pressure at sea level could be both Pa and hPa. But degC or degF is not guessed."""
    for name in ("t2m", "d2m"):
        given = getattr(reports, name)[np.isfinite(getattr(reports, name))]
        is_unstated = name in sheet.headings and not _stated_unit(name, sheet, observations)
        if is_unstated and len(given) and np.median(given) < _NO_KELVIN:
            remedy = f'Set observations.units.{name} to "degC" or "degF"'
            complain(InputError(f"{sheet.location}: {name} is about {np.median(given):.0f}, so not in K. {remedy}."))
    if _stated_unit("msl", sheet, observations):
        return reports
    return replace(reports, msl=np.where(reports.msl < _NO_PASCAL, 100 * reports.msl, reports.msl))


def _stated_unit(name: str, sheet: Sheet, observations: Observations) -> str:
    """A heading's own unit outranks the settings', which serve all files."""
    headed = sheet.units.get(name, "")
    in_name = _UNIT_IN_NAME.get(sheet.headings.get(name, "").lower(), "")
    return headed if conversion(name, headed) else in_name or observations.units.get(name) or headed
