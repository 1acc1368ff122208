"""A prepared driver at its own times and between them.

A straight line between frames 6 h apart takes a quarter off a storm that crosses the boundary, and with it the warm,
moist air that feeds its rain. So frames are put in between, on the cubic through the four nearest.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ..storage.stores.input_store import Field, Frame, PreparedDriver, Tile

_LONGEST_GAP = 2 * 3600.0


class DriverSeries:
    def __init__(self, driver: PreparedDriver, tile: Tile) -> None:
        self._driver, self._tile, self._given = driver, tile, driver.seconds()
        self.seconds = self._given[:1]
        for start, end in pairwise(self._given):
            parts = math.ceil((end - start) / _LONGEST_GAP) if self._given[2:] else 1
            self.seconds += np.linspace(start, end, parts + 1)[1:].tolist()

    def frame(self, index: int) -> Frame:
        total: list[Field] = []
        for given, weight in self._weights(index, points=4).items():
            terms = (weight * field for field in self._driver.frame(given, self._tile))
            total = [a + b for a, b in zip(total, terms, strict=True)] if total else list(terms)
        frame = Frame._make(total)
        return frame._replace(vapour=np.maximum(frame.vapour, 0))

    def condensate(self, index: int) -> Iterator[tuple[str, Field]]:
        """On a straight line, since it comes and goes too fast for a curve. A kind must be there at both ends."""
        ends = [(w, dict(self._driver.condensate(n, self._tile))) for n, w in self._weights(index, points=2).items()]
        for name in ends[0][1].keys() & ends[-1][1].keys():
            yield name, np.sum([weight * kinds[name] for weight, kinds in ends], axis=0)

    def shares(self, index: int) -> dict[float, float]:
        """Of the driver's own times in a frame, from the first to the last that counts."""
        weights = self._weights(index, points=4)
        return {time: weights.get(n, 0.0) for n, time in enumerate(self._given[: max(weights) + 1])}

    def _weights(self, index: int, points: int) -> dict[int, float]:
        """Lagrange's, by the numbers of the nearest given frames."""
        now, times = self.seconds[index], self._given
        after = bisect_right(times, now)
        if times[after - 1] == now:
            return {after - 1: 1.0}
        near = range(max(after - points // 2, 0), min(after + points // 2, len(times)))
        return {n: math.prod((now - times[m]) / (times[n] - times[m]) for m in near if m != n) for n in near}
