"""A table of past forecasts, each calibrated as it could have been when it was issued."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...settings.calibration import Calibration, DistributionName
from ...storage.tables.pair_table import PairTable
from .families import FAMILIES
from .training import Calibrated, History, Labels, calibrate


def calibrate_table(table: PairTable, name: DistributionName, settings: Calibration) -> Calibrated:
    family, zeros = FAMILIES[name], np.zeros(len(table.time), np.int64)
    lead = zeros if table.lead_hours is None else np.rint(table.lead_hours * 3600).astype(np.int64)
    station = zeros if table.station is None else np.unique(table.station, return_inverse=True)[1]
    labels = Labels(table.time.astype(np.int64) - lead, lead, station)
    ensembles = family.summarise(table.members, table.has_control)
    history = History(labels, ensembles, family.kind.transformed(table.observed))[~np.isnan(table.observed)]
    return calibrate(name, history, labels, ensembles, settings)


def output_columns(table: PairTable, calibrated: Calibrated, levels: list[float]) -> dict[str, NDArray[Any]]:
    labels = {"time": table.time, "station": table.station, "lead_hours": table.lead_hours}
    found: dict[str, Any] = {name: values[calibrated.rows] for name, values in labels.items() if values is not None}
    return found | forecast_columns(calibrated, levels)


def forecast_columns(calibrated: Calibrated, levels: list[float]) -> dict[str, NDArray[Any]]:
    quantiles = {f"q{100 * level:02.10g}": calibrated.distribution.quantile(level) for level in levels}
    return calibrated.distribution.parameters | quantiles | {"training": calibrated.training}
