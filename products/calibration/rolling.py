"""A table of past forecasts, each calibrated as it could have been when it was issued."""

from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...settings.calibration import Calibration, DistributionName
from ...storage.pair_table import PairTable
from .distributions import Distribution
from .families import FAMILIES
from .training import History, Labels, Models, Pool, scopes


@dataclass(frozen=True)
class Calibrated:
    """Of the table's `rows` that had enough earlier pairs."""

    rows: NDArray[np.intp]
    distribution: Distribution
    training: NDArray[Any]  # local or regional

    def columns(self, table: PairTable, levels: list[float]) -> dict[str, NDArray[Any]]:
        labels = {"time": table.time, "station": table.station, "lead_hours": table.lead_hours}
        found: dict[str, Any] = {name: values[self.rows] for name, values in labels.items() if values is not None}
        found |= self.distribution.parameters
        found |= {f"q{100 * level:02.10g}": self.distribution.quantile(level) for level in levels}
        return found | {"training": self.training}


def calibrate_table(table: PairTable, name: DistributionName, settings: Calibration) -> Calibrated:
    family, zeros = FAMILIES[name], np.zeros(len(table.time), np.int64)
    lead = zeros if table.lead_hours is None else np.rint(table.lead_hours * 3600).astype(np.int64)
    station = zeros if table.station is None else np.unique(table.station, return_inverse=True)[1]
    labels = Labels(table.time.astype(np.int64) - lead, lead, station)
    ensembles = family.summarise(table.members, table.has_control)
    history = History(labels, ensembles, family.kind.transformed(table.observed))[~np.isnan(table.observed)]
    predicted, training = np.empty((3, len(zeros))), np.full(len(zeros), "", "U8")
    for scope, by_hour in product(scopes(name, settings), (True, False)):
        left = np.flatnonzero(training == "")
        models = Models(name, history, labels[left], Pool(scope, by_hour), settings)
        rows = left[models.is_trained]
        predicted[:, rows], training[rows] = models.predict(np.flatnonzero(models.is_trained), ensembles[rows]), scope
    rows = np.flatnonzero(training != "")
    return Calibrated(rows, family.distribution(*predicted[:, rows]), training[rows])
