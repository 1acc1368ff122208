"""Optimal interpolation: the increment is B H' (H B H' + R)^-1 d, for departures d from the first guess.

Correlations end at a distance, so one sparse system serves the whole domain, which therefore has no seams.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from ...settings.observations import Analysis
from ...storage.stores.site import Doubles, Site
from .observation_operator import Points

_MOST_PAIRS = 8_000_000  # of stations within reach of each other; each takes 12 bytes
_ROWS_AT_ONCE = 256


class Departures(NamedTuple):
    points: Points
    values: Doubles  # observed minus first guess
    variance: Doubles  # of each observation's error

    def at(self, chosen: Any) -> "Departures":
        return Departures(self.points.at(chosen), self.values[chosen], self.variance[chosen])


def correlation(a: Points, b: Points, settings: Analysis) -> Doubles:
    """Wendland's function of distance, a Gaussian of height, and a ramp of the land's share.

    Each is positive definite, and so is their product.
    """
    reach = 1000 * settings.reach_km
    distance = np.minimum(np.sqrt(((a.y - b.y) / reach) ** 2 + ((a.x - b.x) / reach) ** 2), 1)
    product = np.square(np.square(1 - distance)) * (1 + 4 * distance)
    product *= np.exp(np.square(a.height - b.height) * (-1 / settings.height_scale_m**2))
    product *= 1 - (1 - settings.coast_correlation) * np.abs(a.land - b.land)
    return product


def increment(site: Site, departures: Departures, guess_error: float, settings: Analysis) -> Doubles:
    field = np.zeros(site.height.shape)
    if not (len(departures.values) and guess_error):
        return field
    reach = 1000 * settings.reach_km
    points, values, variance = _merge_crowds(departures, settings)
    matrix = _correlations(points, settings) + sparse.diags_array(variance / guess_error**2)
    weights, _ = cg(matrix, values, rtol=1e-7)
    rows = np.searchsorted(site.y, points.y[:, None] + [-reach, reach])
    columns = np.searchsorted(site.x, points.x[:, None] + [-reach, reach])
    # Single precision halves the time, and its rounding is far below the observations' errors.
    y, x, height, land = (a.astype(np.float32) for a in (site.y, site.x, site.height, site.land_fraction))
    stations = Points(*np.array(points, np.float32))
    for n, weight in enumerate(weights):
        near = slice(*rows[n]), slice(*columns[n])
        around = Points(y[near[0], None], x[near[1]], height[near], land[near])
        field[near] += weight * correlation(around, stations.at(n), settings)
    return field


def tree_of(points: Points) -> KDTree:
    return KDTree(np.column_stack(points[:2]))


def _correlations(points: Points, settings: Analysis) -> sparse.csr_array:
    tree, blocks = tree_of(points), []
    for first in range(0, tree.n, _ROWS_AT_ONCE):
        some = points.at(slice(first, first + _ROWS_AT_ONCE))
        pairs = tree_of(some).sparse_distance_matrix(tree, 1000 * settings.reach_km, output_type="ndarray")
        i, j = pairs["i"].astype(np.int32), pairs["j"].astype(np.int32)
        values = correlation(some.at(i), points.at(j), settings)
        blocks.append(sparse.csr_array((values, (i, j)), shape=(len(some.y), tree.n)))
    return sparse.vstack(blocks, format="csr")


def _merge_crowds(departures: Departures, settings: Analysis) -> Departures:
    """Where there are too many pairs, stations in one small box act as one, with the weight of them all."""
    merged, share, reach = departures, 0.02, 1000 * settings.reach_km
    while (tree := tree_of(merged.points)).count_neighbors(tree, reach) > _MOST_PAIRS:
        sides = share * np.array([reach, reach, 4 * settings.height_scale_m, 4])
        boxes = np.floor(np.column_stack(departures.points) / sides)
        box = np.unique(boxes, axis=0, return_inverse=True)[1].ravel()
        weight = 1 / departures.variance
        total = np.bincount(box, weight)
        *place, values = (np.bincount(box, weight * a) / total for a in (*departures.points, departures.values))
        merged, share = Departures(Points(*place), values, 1 / total), 1.25 * share
    return merged
