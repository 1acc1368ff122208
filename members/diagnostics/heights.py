"""Fields at heights above the ground, and their means over layers. Arrays are without halos."""

from collections.abc import Sequence

import numpy as np

from ..dynamics.geometry import Geometry
from ..kernels.compiler import Array
from ..state import interior

_ANEMOMETER = 10.0  # m


class Heights:
    """`height` is that of the full levels."""

    def __init__(self, g: Geometry, height: Array) -> None:
        self._depth, self._thickness = interior(g.depth), interior(g.thickness)
        self._base = height - self._depth / 2
        self._log_height = np.log(_above(height, np.full_like(height[0], _ANEMOMETER)))

    def mean_at(self, metres: Sequence[float], *profiles: tuple[Array, Array]) -> list[Array]:
        """Of each field and its value near the ground, which holds up to 10 m. Linear in ln(height)."""
        log_height, weights = self._log_height, np.zeros_like(self._log_height)
        for target in np.log(np.maximum(metres, _ANEMOMETER), dtype=np.float32):
            upper = np.clip((log_height[:-1] > target).sum(axis=0, keepdims=True) - 1, 0, None)
            above, below = (np.take_along_axis(log_height, upper + n, axis=0) for n in (0, 1))
            share = np.clip((above - target) / (above - below), 0, 1)
            for level, weight in ((upper, 1 - share), (upper + 1, share)):
                np.put_along_axis(weights, level, np.take_along_axis(weights, level, axis=0) + weight, axis=0)
        return [(weights * _above(*profile)).sum(axis=0) / len(metres) for profile in profiles]

    def mean_below(self, metres: float, *fields: Array) -> list[Array]:
        """Weighted by mass."""
        mass = self._thickness * np.clip((metres - self._base) / self._depth, 0, 1)
        return [(mass * field).sum(axis=0) / mass.sum(axis=0) for field in fields]


def _above(field: Array, near_the_ground: Array) -> Array:
    return np.concatenate([field, near_the_ground[None]])
