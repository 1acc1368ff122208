"""How much terrain a grid leaves unresolved. Along a line, the variance of real terrain goes as wavenumber^-1.9."""

import numpy as np
from scipy import ndimage

from ...levels import Doubles

VARIANCE_EXPONENT = 0.9  # the variance of all waves shorter than some length goes as that length to this power
SHORTEST_RESOLVED = 3.5  # in grid lengths
_MEASURED_OVER = 15e3  # m; smoothing over this distance removes what a grid of the next leaves unresolved
_LIKE_SPACING = 20e3


def unresolved_relief(height: Doubles, deviation: Doubles, spacing: float) -> Doubles:
    """The deviation of the true ground from the model's, in m.

    `deviation` measures it where the map is much finer than the grid. A coarser map hides it, so it is at least what
    the spectrum gives from the hills around.
    """
    width = _MEASURED_OVER / spacing
    around = (height - ndimage.gaussian_filter(height, width, mode="nearest")) ** 2 + deviation**2
    by_spectrum = min(spacing / _LIKE_SPACING, 1) ** VARIANCE_EXPONENT * ndimage.gaussian_filter(around, width)
    return np.sqrt(np.maximum(by_spectrum, ndimage.gaussian_filter(deviation**2, min(width, 1))))


def exposure(height: Doubles, relief: Doubles) -> Doubles:
    """1 where a cell stands above those around it by its own relief or more, and 0 on even slopes and in valleys."""
    return np.clip((height - ndimage.gaussian_filter(height, 2, mode="nearest")) / np.maximum(relief, 1), 0, 1)
