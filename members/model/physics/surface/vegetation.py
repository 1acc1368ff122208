"""What grows on the land. Where there is no map of it, it follows from warmth, soil water and the tree line."""

from typing import NamedTuple

import numpy as np

from ...kernels.compiler import Array

_TREE_LINE = (30, 47, 60, 70, 80), (3900, 2200, 1000, 300, -700)  # m, by latitude
_THINNING = 700.0  # m above it, over which all plants end
_PER_DEFICIT = 45.0  # per kg/kg of humidity below saturation at the leaf
_CLOSED = 5000.0  # s/m, a leaf's resistance in the dark
_SHADE = 0.5  # the ground that a leaf covers, per its area, if leaves point every way
_LEAF_AREAS = 0.1, 8.0
_SMOOTHEST = 1e-4  # m


class Vegetation(NamedTuple):
    cover: Array  # with green leaves
    leaf_area: Array  # per area of that cover
    standing: Array  # the share with plants in any season, which roughen the land and stick out of snow
    roughness: Array | None = None  # m, where a map gives it, and NaN elsewhere


def natural_vegetation(latitude: Array, height: Array, temperature: Array, wetness: Array) -> Vegetation:
    """`temperature` is the deep soil's, which gives the season as in Dickinson and others (1993)."""
    hardy = np.clip(1 - (height - np.interp(np.abs(latitude), *_TREE_LINE)) / _THINNING, 0, 1)
    standing = hardy * np.interp(wetness, (0, 0.25), (0.1, 1))
    green = activity(temperature)
    return Vegetation(*(f.astype(np.float32) for f in (standing * _in_leaf(green), 1 + 2.5 * green, standing)))


def mapped_vegetation(
    natural: Vegetation, temperature: Array, cover: Array, leaf_area: Array, roughness: Array
) -> Vegetation:
    """The natural one stays where the maps have NaN. Their leaf area is per area of land, as satellites give it."""
    cover = np.where(np.isnan(cover), -np.expm1(-_SHADE * leaf_area), cover)
    mapped = (
        cover,
        np.clip(leaf_area / np.maximum(cover, 0.01), *_LEAF_AREAS),
        np.minimum(cover / _in_leaf(activity(temperature)), 1),
    )
    fields = (
        np.where(np.isnan(own), usual, own).astype(np.float32) for own, usual in zip(mapped, natural[:3], strict=True)
    )
    return Vegetation(*fields)._replace(roughness=np.maximum(roughness, _SMOOTHEST))


def _in_leaf(green: Array) -> Array:
    return 0.6 + 0.3 * green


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
