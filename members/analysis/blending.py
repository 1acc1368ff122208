"""Spectral blending: the driver's long waves and the first guess's short ones.

    X = guess + L(driver - guess),   L = 1 / (1 + (k / k_cut)^6)

L acts on the cosine transform, which needs no periodic field (Denis, Cote and Laprise 2002).
"""

import numpy as np
from scipy import fft

from ..model.decomposition import Decomposition
from ..model.kernels.compiler import Array

_ORDER = 6  # waves of twice or half the length are 98 % the one's or the other's


class Blender:
    def __init__(self, split: Decomposition, spacing: float, cut_off: float) -> None:
        """`cut_off` is the wavelength that is shared equally."""
        self._split = split
        along_y, along_x = (cut_off * np.arange(points) / (2 * points * spacing) for points in split.shape)
        self._passed = 1 / (1 + np.hypot(along_y[:, None], along_x) ** _ORDER)

    def __call__(self, driver: Array, guess: Array) -> Array:
        """Tiles without halos, indexed (level, y, x)."""
        return guess + self._split.on_whole_planes(self._long_waves, driver - guess)

    def _long_waves(self, plane: Array) -> Array:
        return fft.idctn(self._passed * fft.dctn(plane.astype(float))).astype(np.float32)
