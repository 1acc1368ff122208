"""Fields at heights above the ground, and their means over layers. Arrays are without halos."""

import math
from collections.abc import Sequence

import numpy as np

from ..dynamics.geometry import Geometry
from ..kernels.compiler import Array
from ..state import interior
from .level import Level

_ANEMOMETER = 10.0  # m


class Heights:
    """`height` is that of the full levels."""

    def __init__(self, g: Geometry, height: Array) -> None:
        self._depth, self._thickness = interior(g.depth), interior(g.thickness)
        self._height = _above(height, np.full_like(height[0], _ANEMOMETER))

    def mean_at(self, metres: Sequence[float], *profiles: tuple[Array, Array]) -> list[Array]:
        """Of each field and its value near the ground, which holds up to 10 m."""
        lowness = -self._height
        levels = [Level(lowness, -max(height, _ANEMOMETER)) for height in metres]
        fields = (_above(*profile) for profile in profiles)
        return [np.mean([level(field) for level in levels], axis=0) for field in fields]

    def in_the_surface_layer(self, metres: float, *profiles: tuple[Array, Array]) -> list[Array]:
        """Likewise at one height, but linear in its logarithm, as the wind is there."""
        level = Level(-np.log(self._height), -math.log(metres))
        return [level(_above(*profile)) for profile in profiles]

    def mean_below(self, metres: float, *fields: Array) -> list[Array]:
        """Weighted by mass."""
        mass = self._thickness * np.clip((metres - self._height[:-1]) / self._depth + 0.5, 0, 1)
        return [(mass * field).sum(axis=0) / mass.sum(axis=0) for field in fields]


def _above(field: Array, near_the_ground: Array) -> Array:
    return np.concatenate([field, near_the_ground[None]])
