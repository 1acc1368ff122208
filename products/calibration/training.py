"""Models for forecasts, each from the pairs that were known when it was issued."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...settings.calibration import Calibration, DistributionName, Scope
from ...storage.stores.site import Doubles
from . import emos
from .columns import Columns
from .distributions import Distribution
from .ensembles import Ensembles
from .families import FAMILIES
from .gross_errors import are_gross
from .network import Network
from .windows import DAY, Integers, Windows, choose_windows

_NETWORK = "truncated-normal-network"
_CASES_AT_ONCE = 30_000  # which stay in the processor's cache


@dataclass(frozen=True)
class Labels(Columns):
    """Of forecasts. Times are in seconds."""

    issued: Integers
    lead: Integers
    station: Integers


class _Pool(NamedTuple):
    """Whose pairs are taken together."""

    scope: Scope
    by_hour: bool  # of the run: the same lead time of another run has another time of day, and other errors


@dataclass(frozen=True)
class History(Columns):
    """The pairs. Members and observations are `transformed`."""

    labels: Labels
    ensembles: Ensembles
    observed: Doubles


@dataclass(frozen=True)
class Calibrated:
    """Of the `rows` among the forecasts that had enough earlier pairs."""

    rows: NDArray[np.intp]
    distribution: Distribution
    training: NDArray[Any]  # local or regional


def calibrate(
    name: DistributionName, history: History, wanted: Labels, ensembles: Ensembles, settings: Calibration
) -> Calibrated:
    """Each forecast learns from the narrowest pool that has enough pairs."""
    predicted, training = np.empty((3, len(wanted.lead))), np.full(len(wanted.lead), "", "U8")
    for pool in _pools(name, settings):
        left = np.flatnonzero(training == "")
        models = _Models(name, history, wanted[left], pool, settings)
        rows = left[models.is_trained]
        predicted[:, rows] = models.predict(np.flatnonzero(models.is_trained), ensembles[rows])
        training[rows] = pool.scope
    rows = np.flatnonzero(training != "")
    return Calibrated(rows, FAMILIES[name].distribution(*predicted[:, rows]), training[rows])


class _Models:
    """One for each of the `wanted` forecasts that has enough pairs."""

    def __init__(
        self, name: DistributionName, history: History, wanted: Labels, pool: _Pool, settings: Calibration
    ) -> None:
        self._family, self._networks, self._emos = FAMILIES[name], list[Network](), list[emos.Coefficients]()
        known, valid = history.labels, history.labels.issued + history.labels.lead
        windows = choose_windows(valid, _keys(name, known, pool), wanted.issued, _keys(name, wanted, pool), settings)
        self._window, self.is_trained = windows.of_forecast, windows.of_forecast >= 0
        for batch in _batches(windows):
            pairs, sizes = _without_gross_errors(history, batch)
            if name == _NETWORK:
                each = np.split(pairs, np.cumsum(sizes)[:-1])
                self._networks += [Network.fit(history.ensembles[own], history.observed[own]) for own in each]
            else:
                self._emos.append(emos.fit(self._family, history.ensembles[pairs], history.observed[pairs], sizes))

    def predict(self, forecasts: NDArray[Any], ensembles: Ensembles) -> Doubles:
        """Centre, width and shape as rows, by the models of those forecasts, which must be trained."""
        windows, found = self._window[forecasts], np.empty((3, len(forecasts)))
        if self._emos:
            return emos.Coefficients.joined(self._emos)[windows].predict(self._family, ensembles)
        order = np.argsort(windows, kind="stable")
        for rows in filter(len, np.split(order, np.flatnonzero(np.diff(windows[order])) + 1)):
            found[:, rows] = self._networks[windows[rows[0]]].predict(ensembles[rows])
        return found


def _pools(name: DistributionName, settings: Calibration) -> list[_Pool]:
    """In the order in which they are tried. The network needs more pairs than one station has."""
    if name == _NETWORK:
        return [_Pool("regional", False)]
    scopes: list[Scope] = ["regional"] if settings.training == "regional" else ["local", "regional"]
    return [_Pool(scope, by_hour) for scope in scopes for by_hour in (True, False)]


def _keys(name: DistributionName, labels: Labels, pool: _Pool) -> list[Integers]:
    if name == _NETWORK:  # one for each day of the range
        return [np.maximum(labels.lead - 1, 0) // DAY]
    return [labels.lead, *[labels.station] * (pool.scope == "local"), *[labels.issued % DAY] * pool.by_hour]


def _batches(windows: Windows) -> Iterator[list[Integers]]:
    batch, size = [], 0
    for window in range(len(windows)):
        batch.append(windows[window])
        size += len(batch[-1])
        if size >= _CASES_AT_ONCE or window == len(windows) - 1:
            yield batch
            batch, size = [], 0


def _without_gross_errors(history: History, batch: list[Integers]) -> tuple[Integers, Integers]:
    """All the windows' pairs, and how many each has."""
    pairs, sizes = np.concatenate(batch), np.array(list(map(len, batch)))
    is_sound = ~are_gross(history.ensembles.mean[pairs], history.observed[pairs], sizes)
    return pairs[is_sound], np.add.reduceat(is_sound.astype(np.int64), np.cumsum(sizes) - sizes)
