"""What the models know of an ensemble."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...storage.stores.site import Doubles
from .columns import Columns


@dataclass(frozen=True)
class Ensembles(Columns):
    """A value for each forecast."""

    others: Doubles  # the mean without the control
    control: Doubles  # `others` where there is none
    mean: Doubles
    variance: Doubles
    difference: Doubles  # the mean absolute one between two members
    count: Doubles

    @classmethod
    def of(cls, members: NDArray[Any], has_control: bool) -> Self:
        """From (forecast, member), with any control first. NaN is a missing member, and each row needs one."""
        members = np.ascontiguousarray(members, float)
        is_known = ~np.isnan(members)
        count, total = is_known.sum(axis=1).astype(float), np.nansum(members, axis=1)
        mean = total / count
        is_apart = is_known[:, 0] & (count > 1) & has_control
        others = np.where(is_apart, (total - members[:, 0]) / np.maximum(count - 1, 1), mean)
        departures = members - mean[:, None]
        variance = np.nansum(departures**2, axis=1) / np.maximum(count - 1, 1)
        weights = 2 * np.arange(members.shape[1]) + 1 - count[:, None]
        difference = np.maximum(2 * np.nansum(weights * np.sort(departures), axis=1) / count**2, 0)
        return cls(others, np.where(is_apart, members[:, 0], others), mean, variance, difference, count)
