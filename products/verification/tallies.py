"""Sums from which every score follows. They add up over times and cycles, so memory does not grow with those."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...settings.verification import Event
from ...storage.stores.pairs import Floats

ENSEMBLE = "ensemble"
WIDTHS = 1, 3, 5, 9, 17, 33, 65  # of the fractions' squares, in grid points


class Tally(dict[tuple[Any, ...], Floats]):
    """Under a kind, a forecast and more:

    errors:                       cases, members, error, its square and its size, CRPS;
                                  and of cases with two members or more, their count, fair CRPS and variance
    ranks, members:               the cases with each rank
    events, event, members:       by how many members have the event, the cases, and those in which it happened
    fractions, event, width:      squares, their squared differences, and the worst that those could be
    """

    def add(self, key: tuple[Any, ...], sums: Any) -> None:
        self[key] = self.get(key, 0) + np.asarray(sums, float)

    @classmethod
    def total(cls, tallies: Iterable[Self]) -> Self:
        total = cls()
        for tally in tallies:
            for key, sums in tally.items():
                total.add(key, sums)
        return total

    def as_record(self) -> list[Any]:
        return [[[list(p) if isinstance(p, Event) else p for p in key], sums.tolist()] for key, sums in self.items()]

    @classmethod
    def of_record(cls, record: list[Any]) -> Self:
        return cls(
            {tuple(Event(*p) if isinstance(p, list) else p for p in key): np.array(sums) for key, sums in record}
        )

    def under(self, *start: Any) -> dict[Any, Floats]:
        """By the last part of their keys."""
        return {key[-1]: sums for key, sums in self.items() if key[:-1] == start}


def count_all(name: str, members: Floats, observed: Floats, known: NDArray[np.bool_], events: list[Event]) -> Tally:
    """But the ranks. At stations or on a grid, with the members last and NaN for a missing one."""
    tally = _count_cases(name, members[known], observed[known], events)
    if observed.ndim == 2:
        tally.update(_count_fractions(name, members, observed, known, events))
    return tally


def count_ranks(members: Floats, observed: Floats, random: np.random.Generator) -> Tally:
    """An observation that equals some members takes any of their ranks with equal chance."""
    tally, sizes = Tally(), np.isfinite(members).sum(axis=1)
    below, equal = ((compare(members, observed[:, None])).sum(axis=1) for compare in (np.less, np.equal))
    ranks = below + random.integers(equal + 1)
    for size in np.unique(sizes).tolist():
        tally.add(("ranks", ENSEMBLE, size), np.bincount(ranks[sizes == size], minlength=size + 1))
    return tally


def _count_cases(name: str, members: Floats, observed: Floats, events: list[Event]) -> Tally:
    tally, sizes = Tally(), np.isfinite(members).sum(axis=1)
    for size in np.unique(sizes).tolist():
        values, truth = np.sort(members[sizes == size], axis=1)[:, :size], observed[sizes == size]
        tally.add(("errors", name), _errors(values.astype(float), truth.astype(float)))
        for event in events:
            votes = happens(event, values).sum(axis=1)
            counts = [np.bincount(votes, weights, size + 1) for weights in (None, happens(event, truth))]
            tally.add(("events", name, event, size), counts)
    return tally


def _count_fractions(
    name: str, members: Floats, observed: Floats, known: NDArray[np.bool_], events: list[Event]
) -> Tally:
    """Over every square that lies within the grid and is known at half its points or more."""
    tally, widths = Tally(), [width for width in WIDTHS if width <= min(observed.shape)]
    sizes, counts = _in_squares(known, widths), np.maximum(np.isfinite(members).sum(axis=-1), 1)
    for event in events:
        seen = _in_squares(known & happens(event, observed), widths)
        shares = _in_squares(known * happens(event, members).sum(axis=-1) / counts, widths)
        for width, size, *sums in zip(widths, sizes, seen, shares, strict=True):
            full = 2 * size >= width**2
            truth, said = (each[full] / size[full] for each in sums)
            differences, worst = np.sum((said - truth) ** 2), np.sum(said**2 + truth**2)
            tally.add(("fractions", name, event, width), [full.sum(), differences, worst])
    return tally


def happens(event: Event, values: Floats) -> NDArray[np.bool_]:
    """In the stores' precision, so that a report of exactly the threshold is not beyond it."""
    compare = np.greater if event.direction == "above" else np.less
    return np.asarray(compare(values.astype(np.float32, copy=False), np.float32(event.threshold)))


def _errors(members: Floats, observed: Floats) -> list[float]:
    """Of sorted members. CRPS = mean |x - y| - sum over pairs |x - x'| / m², and the fair form has m (m - 1)."""
    count, size = members.shape
    departures = members - observed[:, None]
    error, distance = departures.mean(axis=1), np.abs(departures).mean(axis=1).sum()
    gaps = (departures @ (2 * np.arange(size) - size + 1)).sum()
    sums = [count, count * size, error.sum(), (error**2).sum(), np.abs(error).sum(), distance - gaps / size**2]
    if size == 1:
        return [*sums, 0, 0, 0]
    return [*sums, count, distance - gaps / (size * (size - 1)), departures.var(axis=1, ddof=1).sum()]


def _in_squares(values: NDArray[Any], widths: list[int]) -> list[Floats]:
    total = np.pad(values.cumsum(axis=0, dtype=float).cumsum(axis=1), [(1, 0), (1, 0)])
    return [total[w:, w:] - total[:-w, w:] - total[w:, :-w] + total[:-w, :-w] for w in widths]
