"""Pairs that a window leaves out. The CRPS takes them calmly, but a fit's units and priors come from least squares."""

import numpy as np
from numpy.typing import NDArray

from ...storage.stores.site import Doubles

_USUAL_SHARE, _TIMES_THE_USUAL = 0.9, 10


def are_gross(forecast: Doubles, observed: Doubles, sizes: NDArray[np.intp]) -> NDArray[np.bool_]:
    """The windows' cases follow one another. A gross error lies far beyond the window's others, and beyond the range
    of its forecasts, which spares the few wet days of a dry spell.
    """
    firsts, window = np.cumsum(sizes) - sizes, np.arange(len(sizes)).repeat(sizes)

    def quantile(values: Doubles, level: float) -> Doubles:
        return values[np.lexsort((values, window))[firsts + (level * (sizes - 1)).astype(int)]][window]

    errors = observed - forecast
    departures = np.abs(errors - quantile(errors, 0.5))
    span = np.maximum.reduceat(forecast, firsts) - np.minimum.reduceat(forecast, firsts)
    return departures > np.maximum(_TIMES_THE_USUAL * quantile(departures, _USUAL_SHARE), span[window])
