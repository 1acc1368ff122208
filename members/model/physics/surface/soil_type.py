"""What a soil's texture and depth make of its water and heat."""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Array

_LOAM_SAND, _LOAM_CLAY, _LOAM_DEPTH = 0.40, 0.175, 1.5
_CLAYS = 0.02, 0.7  # the fits hold between these
_DEPTHS = 0.15, 3.0  # m; roots reach no deeper, wherever the bedrock lies


class SoilType(NamedTuple):
    wilting: Array | float  # water by volume, like the next two
    capacity: Array | float
    saturated: Array | float
    retention: Array | float  # Clapp and Hornberger's b
    warming: Array | float  # K m2/J over a daily cycle, when saturated
    force: Array | float  # ISBA's C1 when saturated
    restore: Array | float  # its C2 when half saturated
    drainage: Array | float  # its C3 over the depth
    root_zone: Array | float  # kg/m2 of water that would fill it

    def wetness(self, water: Array) -> Array:
        """0 at wilting, 1 at field capacity."""
        return (water - self.wilting) / (self.capacity - self.wilting)


LOAM = SoilType(0.155, 0.24, 0.451, 5.39, 4e-6, 0.191, 0.8, 0.2, 1000 * _LOAM_DEPTH)


def mapped_soil(sand: Array, clay: Array, depth: Array) -> SoilType:
    """The loam, changed in the proportions of Noilhan and Lacarrere's (1995) fits. It stays where the maps have NaN."""
    clay = np.where(np.isnan(clay), np.fmin(_LOAM_CLAY, 1 - sand), clay).clip(*_CLAYS)
    sand = np.minimum(np.nan_to_num(sand, nan=_LOAM_SAND), 1 - clay)
    depth = np.nan_to_num(depth, nan=_LOAM_DEPTH).clip(*_DEPTHS)
    fits = zip(LOAM, _fits(sand, clay, depth), _fits(_LOAM_SAND, _LOAM_CLAY, _LOAM_DEPTH), strict=True)
    return SoilType._make(np.asarray(loam * here / usual, np.float32) for loam, here, usual in fits)


def _fits(sand: Array | float, clay: Array | float, depth: Array | float) -> SoilType:
    """Each but for a constant factor."""
    return SoilType(
        wilting=clay**0.5,
        capacity=clay**0.3496,
        saturated=494.305 - 108 * sand,
        retention=3.501 + 13.7 * clay,
        warming=4.7021 - 1.557 * sand - 1.441 * clay,
        force=84.88 + 558 * clay,
        restore=clay**-0.954,
        drainage=clay**-1.043 / depth,
        root_zone=depth,
    )
