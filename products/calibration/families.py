"""For each distribution, how EMOS ties it to the ensemble.

EMOS predicts a centre and a width, on the scale of the distribution's `transformed`:
width^power = c + d x, with x of the ensemble.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...settings.calibration import DistributionName
from ...storage.stores.site import Doubles
from .distributions import CensoredLogistic, Distribution, LogNormal, Normal, Score, TruncatedNormal
from .ensembles import Ensembles
from .extreme_value import TruncatedGev


@dataclass(frozen=True)
class Family:
    kind: type[Distribution]
    predictor: Callable[[Ensembles], Doubles]  # x
    dimension: int  # the power of the unit that x has
    power: int = 2
    scale_per_width: float = 1  # so that the width is about a standard deviation

    def summarise(self, members: NDArray[Any], has_control: bool) -> Ensembles:
        return Ensembles.of(self.kind.transformed(members), has_control)

    def distribution(self, centre: Doubles, width: Doubles, shape: Doubles | float) -> Distribution:
        return self.kind(centre, self.scale_per_width * width, shape)

    def score(self, centre: Doubles, width: Doubles, shape: Doubles | float, observed: Doubles) -> Score:
        """With the derivatives by the centre and the width."""
        crps, by_location, by_scale = self.distribution(centre, width, shape).score(observed)
        return Score(crps, by_location, self.scale_per_width * by_scale)


class ByMoments(Family):
    """The log-normal, whose mean is the centre. Within a width of zero the mean bends, so as to stay above it."""

    def distribution(self, centre: Doubles, width: Doubles, shape: Doubles | float) -> Distribution:
        mean = self._mean(centre, width)
        variance = np.log1p((width / mean) ** 2)
        return self.kind(np.log(mean) - variance / 2, np.sqrt(variance))

    def score(self, centre: Doubles, width: Doubles, shape: Doubles | float, observed: Doubles) -> Score:
        found, mean, radius = self.distribution(centre, width, 0), self._mean(centre, width), np.hypot(centre, width)
        crps, by_location, by_scale = found.score(observed)
        by_log_width = (by_scale / found.scale - by_location) * width**2 / (width**2 + mean**2)
        by_log_mean = by_location - by_log_width
        return Score(crps, by_log_mean / radius, by_log_width / width + by_log_mean * width / (2 * radius * mean))

    @staticmethod
    def _mean(centre: Doubles, width: Doubles) -> Doubles:
        return width / 2 * np.exp(np.arcsinh(centre / width))  # (centre + hypot(centre, width)) / 2


_TRUNCATED_NORMAL = Family(TruncatedNormal, lambda ensembles: ensembles.difference, 1)
FAMILIES: dict[DistributionName, Family] = {
    "normal": Family(Normal, lambda ensembles: ensembles.variance, 2),
    "truncated-normal": _TRUNCATED_NORMAL,
    "truncated-normal-network": _TRUNCATED_NORMAL,
    "log-normal": ByMoments(LogNormal, lambda ensembles: ensembles.variance, 2),
    "truncated-gev": Family(
        TruncatedGev, lambda ensembles: np.maximum(ensembles.mean, 0), 1, power=1, scale_per_width=np.sqrt(6) / np.pi
    ),
    "censored-logistic": Family(
        CensoredLogistic, lambda ensembles: ensembles.variance, 2, scale_per_width=np.sqrt(3) / np.pi
    ),
}
