"""Terrain that the core can run over: averaged to the grid, filtered, and limited in slope."""

import math

import numpy as np
from scipy import ndimage

from ...storage.site import Site
from ...storage.terrain import SPACING, sample_terrain
from ..dynamics.relaxation import davies_weight
from ..grid import Grid
from ..levels import Doubles

STEEPEST_SLOPE = 0.25  # 14 degrees
_SHAPIRO = np.array([-1, 4, 10, 4, -1]) / 16  # removes the 2 dx wave, and 2 % of the 8 dx wave


def make_site(grid: Grid) -> Site:
    samples = math.ceil(1.3 * grid.spacing / SPACING)
    offsets = ((np.arange(samples) + 0.5) / samples - 0.5) * grid.spacing
    elevation, land = sample_terrain(*grid.locate(*(np.add.outer(axis, offsets).ravel() for axis in (grid.y, grid.x))))
    by_cell = (len(grid.y), samples, len(grid.x), samples)
    elevation, land = elevation.reshape(by_cell), land.reshape(by_cell)
    height = smooth_terrain(elevation.mean(axis=(1, 3)), grid.spacing / grid.map_factor.max())
    deviation = np.sqrt(np.mean((elevation - height[:, None, :, None]) ** 2, axis=(1, 3)))
    geometry = grid.y, grid.x, grid.latitude, grid.longitude, grid.map_factor, grid.north_angle
    return Site(grid.grid_mapping, *geometry, height, deviation, land.mean(axis=(1, 3)))


def smooth_terrain(raw: Doubles, spacing: float) -> Doubles:
    height = raw
    for axis in (0, 1, 0, 1):
        height = ndimage.correlate1d(height, _SHAPIRO, axis)
    height = np.maximum(height, ndimage.minimum_filter(raw, size=5))  # the filter's ripples would dig into the sea
    # The driver knows nothing of fine terrain, so it fades out where the driver takes over.
    own = davies_weight((raw.shape[0], raw.shape[1]), (False, False))
    height = own * height + (1 - own) * ndimage.gaussian_filter(raw, 2)
    return limit_slope(height, spacing)


def steepness(height: Doubles, spacing: float) -> Doubles:
    """The slope between neighbours, at its steepest around each point."""
    padded = np.pad(height, 1, "edge")
    along_x = np.maximum(abs(padded[1:-1, 2:] - height), abs(padded[1:-1, :-2] - height))
    along_y = np.maximum(abs(padded[2:, 1:-1] - height), abs(padded[:-2, 1:-1] - height))
    return np.hypot(along_x, along_y) / spacing


def limit_slope(height: Doubles, spacing: float) -> Doubles:
    """Diffuse where it is too steep, keeping the mountains' volume."""
    while (steep := steepness(height, spacing) > STEEPEST_SLOPE).any():
        rate = 0.2 * ndimage.gaussian_filter(ndimage.binary_dilation(steep).astype(float), 1)
        change = np.zeros_like(height)
        for h, r, c in ((height, rate, change), (height.T, rate.T, change.T)):
            flux = (r[1:] + r[:-1]) / 2 * np.diff(h, axis=0)
            c[:-1] += flux
            c[1:] -= flux
        height = height + change
    return height
