"""Pressure at sea level.

Under plains, the missing air warms downwards at the standard lapse rate. Under mountains that would print the terrain
on the isobars, so each layer of it is a membrane stretched between the air around them at the same height, as in
Mesinger's reduction. The pressure of mountain waves is real but not synoptic, and is then smoothed away.
"""

import math

import numpy as np
from scipy import ndimage

from ..constants import STANDARD_LAPSE_RATE, STANDARD_PRESSURE
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array
from ..levels import LAPSE_EXPONENT
from .level import Level
from .pressure_levels import Columns

_LAYER = 250.0  # m
_SMOOTHING = 15e3  # m, a Gaussian's deviation; it leaves a fifth of a 50 km wave and nine tenths of a 200 km one
_PLAIN, _MOUNTAINS = 50.0, 200.0  # m, the terrain's deviation over that distance
_SHORE = 100.0  # m; the smoothing fades out below this height, since at sea there is nothing to reduce
_PASSES = 12  # of relaxation, on each of the ever coarser grids


def sea_level_pressure(mesh: Mesh, columns: Columns, height: Array) -> Array:
    """`height` is that of the levels above the ground. Every rank must call it."""
    split, terrain = mesh.decomposition, columns.terrain
    width = _SMOOTHING / mesh.plane.spacing
    plain = _extrapolated(columns, 0)
    ruggedness = _ruggedness(mesh.plane.height, width)
    if not ruggedness.any():
        return plain
    ruggedness = ruggedness[split.tile]

    floors = _LAYER * np.arange(max(math.ceil(mesh.plane.height.max() / _LAYER), 0) + 2)
    depth = -(height + terrain)
    log_pressure = np.array([_log_pressure_at(columns, depth, float(floor)) for floor in floors])
    is_buried = (terrain > floors[:-1, None, None]) & (ruggedness > 0)
    layers = split.on_whole_planes(_membrane, np.where(is_buried, np.nan, -np.diff(log_pressure, axis=0)))
    total = log_pressure[-1] + layers[-1]
    for n in range(len(layers) - 2, -1, -1):
        if np.isnan(layers[n]).any():  # the whole domain lies above this layer
            layers[n] = 1 / (1 / layers[n + 1] + LAPSE_EXPONENT)
        total += layers[n]

    [smooth] = split.on_whole_planes(lambda plane: _smoothed(plane, width), total[None])
    total += ruggedness * np.clip(terrain / _SHORE, 0, 1) * (smooth - total)
    return np.where((ruggedness > 0) & (terrain > 0), STANDARD_PRESSURE * np.exp(total), plain)


def _extrapolated(columns: Columns, altitude: float) -> Array:
    warmer = 1 + STANDARD_LAPSE_RATE * (columns.terrain - altitude) / columns.ground_temperature
    return columns.surface_pressure * warmer ** (1 / LAPSE_EXPONENT)


def _log_pressure_at(columns: Columns, depth: Array, altitude: float) -> Array:
    below_the_levels = np.log(_extrapolated(columns, altitude) / STANDARD_PRESSURE)
    return np.where(-altitude > depth[-1], below_the_levels, Level(depth, -altitude)(columns.log_pressure))


def _ruggedness(terrain: Array, width: float) -> Array:
    """0 on plains, however high, and 1 in mountains."""
    mean, square = (ndimage.gaussian_filter(field, width, mode="nearest") for field in (terrain, terrain**2))
    deviation = np.sqrt(np.maximum(square - mean**2, 0))
    return np.clip((deviation - _PLAIN) / (_MOUNTAINS - _PLAIN), 0, 1).astype(np.float32)


def _membrane(plane: Array) -> Array:
    """Fills the NaN by relaxing Laplace's equation, from the same on a grid half as fine."""
    is_gap = np.isnan(plane)
    if is_gap.all() or not is_gap.any():
        return plane
    rows, columns = plane.shape
    padded = np.pad(plane, [(0, rows % 2), (0, columns % 2)], "edge")
    corners = np.array([padded[j::2, i::2] for j, i in np.ndindex(2, 2)])
    with np.errstate(invalid="ignore"):
        coarse = np.nansum(corners, axis=0) / np.isfinite(corners).sum(axis=0, dtype=np.float32)
    filled = np.where(is_gap, _membrane(coarse).repeat(2, axis=0).repeat(2, axis=1)[:rows, :columns], plane)
    for _ in range(_PASSES):
        np.copyto(filled, ndimage.uniform_filter(filled, 3, mode="nearest"), where=is_gap)
    return filled


def _smoothed(plane: Array, width: float) -> Array:
    reach = math.ceil(4 * width)
    padded = np.pad(plane, reach, "reflect", reflect_type="odd")  # which keeps the gradient at the sides
    return ndimage.gaussian_filter(padded, width)[reach:-reach, reach:-reach]
