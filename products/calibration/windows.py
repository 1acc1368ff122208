"""Which pairs a forecast may learn from. This is the one place that decides what was known when."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...settings.calibration import Calibration

Integers = NDArray[np.int64]

DAY = 86_400  # times are in seconds
_FEWEST_TIMES = 10  # one day's errors are alike at all stations, however many there are
_MOST_CASES = 10_000  # more add nothing to so few parameters


@dataclass(frozen=True)
class Windows:
    """Forecasts that may learn from the same pairs share a window."""

    of_forecast: Integers  # -1 where there are too few pairs
    _order: Integers
    _bounds: Integers  # (window, 2), in that order

    def __len__(self) -> int:
        return len(self._bounds)

    def __getitem__(self, window: int) -> Integers:
        """The indices of its pairs."""
        pairs = self._order[slice(*self._bounds[window])]
        if len(pairs) > _MOST_CASES:
            return pairs[np.sort(np.random.default_rng(0).choice(len(pairs), _MOST_CASES, replace=False))]
        return pairs


def fewest_times(settings: Calibration) -> int:
    return min(_FEWEST_TIMES, settings.min_pairs)


def choose_windows(
    valid: Integers,
    pair_keys: Sequence[NDArray[Any]],
    issued: Integers,
    forecast_keys: Sequence[NDArray[Any]],
    settings: Calibration,
) -> Windows:
    """Each forecast gets the pairs that have its keys and were valid before it was issued: those of the last
    `window_days`, and as many earlier ones as it takes to have enough.
    """
    pools = _numbered([np.concatenate(both) for both in zip(pair_keys, forecast_keys, strict=True)])
    own, wanted = pools[: len(valid)], pools[len(valid) :]
    if not len(valid):
        return Windows(np.full(len(issued), -1), valid, np.empty((0, 2), np.int64))
    times = np.unique(valid)

    def position(pool: Integers, time: Integers) -> Integers:
        return pool * (len(times) + 1) + np.searchsorted(times, time)

    order = np.argsort(positions := position(own, valid), kind="stable")
    positions = positions[order]
    firsts = np.flatnonzero(np.diff(positions, prepend=-1))  # of each time in each pool
    end = np.searchsorted(positions, position(wanted, issued))
    latest = np.searchsorted(firsts, end) - fewest_times(settings)
    latest = np.minimum(latest, np.searchsorted(firsts, end - settings.min_pairs, "right") - 1)
    enough = firsts[np.maximum(latest, 0)]
    has_enough = (latest >= 0) & (own[order[enough]] == wanted)
    start = np.minimum(enough, np.searchsorted(positions, position(wanted, issued - settings.window_days * DAY)))
    codes, shared = np.unique((start * (len(valid) + 1) + end)[has_enough], return_inverse=True)
    of_forecast = np.full(len(issued), -1)
    of_forecast[has_enough] = shared
    return Windows(of_forecast, order, np.column_stack(np.divmod(codes, len(valid) + 1)))


def _numbered(keys: list[NDArray[Any]]) -> Integers:
    numbers = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        values = np.unique(key)
        numbers = numbers * len(values) + np.searchsorted(values, key)
    return numbers
