"""Statistics over the first axis, which is the members'. Several of a kind are stacked along a new first axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...settings.products import Neighbourhood
from .neighbourhoods import over_discs

Values = NDArray[Any]


def mean(members: Values) -> Values:
    return np.asarray(members.mean(axis=0, dtype=np.float64))


def spread(members: Values) -> Values:
    if len(members) == 1:
        return np.full_like(members[0], np.nan)
    return np.sqrt(_squares_about(mean(members), members) / (len(members) - 1))


def percentiles(members: Values, wanted: Sequence[float]) -> Values:
    """As numpy's, which takes four times as long."""
    ordered, ranks = np.sort(members, axis=0), np.array(wanted) / 100 * (len(members) - 1)
    pairs = ((ordered[int(rank)], ordered[int(np.ceil(rank))], rank % 1) for rank in ranks)
    return np.array([lower + share * (upper - lower) for lower, upper, share in pairs])


def cluster_means(members: Values, clusters: Sequence[list[int]]) -> Values:
    """`clusters` holds each one's indices among the members."""
    return np.array([mean(members[own]) if own else np.full_like(members[0], np.nan) for own in clusters])


def cluster_share(members: Values, clusters: Sequence[list[int]]) -> Values:
    """The sum of squares between the clusters over the total one; NaN where all members agree."""
    centre = mean(members)
    between = sum(len(own) * (mean(members[own]) - centre) ** 2 for own in clusters if own)
    total = _squares_about(centre, members)
    return np.asarray(between / np.where(total > 0, total, np.nan))


def probability(happens: Values, neighbourhood: Neighbourhood | None = None, radius: float = 0) -> Values:
    """From booleans. Counts are whole numbers, so a chunk's edges leave no trace in the result."""
    if neighbourhood == "nearby":
        happens = over_discs(np.logical_or, happens, radius)
    counts, cases = happens.sum(axis=0, dtype=np.int32), np.int32(len(happens))
    if neighbourhood == "smoothed":
        return over_discs(np.add, counts, radius) / over_discs(np.add, np.full(counts.shape[-2:], cases), radius)
    return counts / cases


def category_shares(members: Values, categories: Sequence[float]) -> Values:
    return np.array([probability(members == category) for category in categories])


def mode(members: Values, categories: Sequence[float]) -> Values:
    """The first category stands for nothing, and needs a majority. Otherwise several kinds would split the vote."""
    shares = category_shares(members, categories)
    return np.where(shares[0] > 0.5, categories[0], np.array(categories[1:])[shares[1:].argmax(axis=0)])


def _squares_about(centre: Values, members: Values) -> Values:
    """A member at a time, to spare a copy of them all in float64."""
    return np.asarray(sum((member - centre) ** 2 for member in members))
