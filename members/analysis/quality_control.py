"""Reports against the first guess and against their neighbours.

A front in the wrong place, or a first guess that is too cold everywhere, makes several stations depart alike.
So a report that its neighbours bear out is kept, unless its departure is gross.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...settings.observations import Analysis
from ...storage.observations.rejections import Reason
from ...storage.stores.site import Doubles
from .optimal_interpolation import Departures, correlation, tree_of

_CANDIDATES, _NEIGHBOURS = 24, 8  # the nearest, and the best correlated of these
_LEAST_CORRELATION = 0.05
_JURY, _WITNESSES = 3, 2  # the neighbours that it takes to reject a report, and to save one
_AGREEMENT = 1.5  # standard deviations of the difference between two stations
_GROSS = 3  # times the tolerance


class Verdict(NamedTuple):
    station: int  # its index
    reason: Reason
    expected: float  # the departure
    allowed: float  # on either side of it


def judge(departures: Departures, guess_error: float, settings: Analysis) -> list[Verdict]:
    """The reports to reject."""
    values, variance = departures.values, departures.variance
    if not len(values):
        return []
    allowed = settings.tolerance * np.sqrt(guess_error**2 + variance)
    is_gross = np.abs(values) > _GROSS * allowed
    others, alike = _neighbours(departures, ~is_gross, settings)
    count = np.isfinite(alike).sum(axis=1)
    apart = 2 * guess_error**2 * (1 - alike)  # the variance of the first guess's error from one to the other
    spread = np.sqrt(variance[:, None] + variance[others] + apart)
    witnesses = (np.abs(values[:, None] - values[others]) <= _AGREEMENT * spread).sum(axis=1)
    is_alone = witnesses < np.clip(count, 1, _WITNESSES)

    is_far = is_gross | (is_alone & (np.abs(values) > allowed))
    verdicts = [Verdict(int(n), "first guess", 0, allowed[n]) for n in np.flatnonzero(is_far)]
    for n in np.flatnonzero(is_alone & ~is_far & (count >= _JURY)):
        jury = others[n, : count[n]]
        expected = float(np.median(values[jury]))
        of_median = np.pi / 2 * variance[jury].mean() / count[n]
        leeway = settings.tolerance * np.sqrt(variance[n] + of_median + apart[n, : count[n]].mean() / 2)
        if abs(values[n] - expected) > leeway:
            verdicts.append(Verdict(int(n), "neighbours", expected, leeway))
    return verdicts


def _neighbours(
    departures: Departures, may_serve: NDArray[np.bool_], settings: Analysis
) -> tuple[NDArray[np.intp], Doubles]:
    """Each station's, the best first, and their correlations with it, which are NaN where it has no more."""
    points, own = departures.points, np.arange(len(may_serve))[:, None]
    tree = tree_of(points)
    others = tree.query(tree.data, range(1, min(_CANDIDATES + 1, tree.n) + 1))[1]
    alike = correlation(points.at(own), points.at(others), settings)
    alike[(others == own) | ~may_serve[others] | (alike < _LEAST_CORRELATION)] = np.nan
    best = np.argsort(-alike, axis=1, kind="stable")[:, :_NEIGHBOURS]
    return others[own, best], alike[own, best]
