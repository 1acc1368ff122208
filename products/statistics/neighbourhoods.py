"""Sums and extremes over the disc around each grid point. Only points of the array count."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray


def reach(radius: float) -> int:
    """How many points a disc spans to each side. The radius is in grid lengths, here and below."""
    return math.floor(radius + 1e-6)


def over_discs(combine: np.ufunc, values: NDArray[Any], radius: float) -> NDArray[Any]:
    """Along the last two axes, for booleans or counts. A disc is put together from rows that widen step by step."""
    most, (ny, nx) = reach(radius), values.shape[-2:]
    padded = np.pad(values, [(0, 0)] * (values.ndim - 2) + [(most, most)] * 2)
    row, width, disc = padded[..., most : most + nx].copy(), 0, np.zeros_like(values)
    for distance in range(most, -1, -1):
        while math.hypot(width + 1, distance) <= radius + 1e-6:
            width += 1
            for first in (most - width, most + width):
                combine(row, padded[..., first : first + nx], out=row)
        for first in {most - distance, most + distance}:
            combine(disc, row[..., first : first + ny, :], out=disc)
    return disc
