"""What grows on the land. With no map of it, it follows from warmth, soil water and the tree line."""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Array

_TREE_LINE = (30, 47, 60, 70, 80), (3900, 2200, 1000, 300, -700)  # m, by latitude
_THINNING = 700.0  # m above it, over which all plants end
_PER_DEFICIT = 45.0  # per kg/kg of humidity below saturation at the leaf
_CLOSED = 5000.0  # s/m, a leaf's resistance in the dark


class Vegetation(NamedTuple):
    cover: Array  # with green leaves
    leaf_area: Array  # per area of that cover
    standing: Array  # the share with plants in any season, which roughen the land and stick out of snow


def natural_vegetation(latitude: Array, height: Array, temperature: Array, wetness: Array) -> Vegetation:
    """`temperature` is the deep soil's, which gives the season as in Dickinson and others (1993)."""
    hardy = np.clip(1 - (height - np.interp(np.abs(latitude), *_TREE_LINE)) / _THINNING, 0, 1)
    standing = hardy * np.interp(wetness, (0, 0.25), (0.1, 1))
    green = activity(temperature)
    return Vegetation._make(f.astype(np.float32) for f in (standing * (0.6 + 0.3 * green), 1 + 2.5 * green, standing))


def activity(temperature: Array) -> Array:
    """0 at freezing, and 1 from 25 C."""
    return np.maximum(1 - 0.0016 * np.maximum(298 - temperature, 0) ** 2, 0)


def canopy_resistance(
    least: float, leaf_area: Array, sunlight: Array, wetness: Array, temperature: Array, deficit: Array
) -> Array:
    """Jarvis's form, as in Noilhan and Planton (1989): stomata close in the dark, the cold, dry soil and dry air."""
    light = 0.011 * sunlight / leaf_area
    opening = (light + least / _CLOSED) / (1 + light) * np.clip(wetness, 0, 1) * activity(temperature)
    return least * (1 + _PER_DEFICIT * np.maximum(deficit, 0)) / (leaf_area * np.maximum(opening, 1e-4))
