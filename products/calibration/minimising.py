"""BFGS on many small problems at once. scipy would spend a hundred times longer on each in Python than on its sums.

No problem's steps depend on another's, so its result has the same bits in any company.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ...storage.stores.site import Doubles

# Of the problems with these indices at these points: the values, and the gradients.
Objective = Callable[[NDArray[np.intp], Doubles], tuple[Doubles, Doubles]]

_MOST_TRIALS = 100
_LONGEST_STEP = 1.0
_SUFFICIENT = 1e-4  # Armijo's share of the decrease that the slope promises


def minimise(objective: Objective, start: Doubles, curvature: Doubles, tolerance: float) -> Doubles:
    """`start` is (problem, parameter), and `curvature` a guess at each Hessian. It ends where less than `tolerance`
    is left to gain.
    """
    point, inverse, active = start.copy(), np.linalg.inv(curvature).astype(float), np.arange(len(start))
    value, gradient = objective(active, point)
    reach = np.ones(len(start))
    for _ in range(_MOST_TRIALS):
        step = -_times(inverse[active], gradient[active])
        is_open = -_dot(step, gradient[active]) * reach[active] > 2 * tolerance
        active, step = active[is_open], step[is_open]
        if not len(active):
            break
        step *= (reach[active] / np.maximum(np.abs(step).max(axis=1) / _LONGEST_STEP, 1))[:, None]
        tried, slope = objective(active, point[active] + step)
        is_better = tried <= value[active] + _SUFFICIENT * _dot(step, gradient[active])
        is_better &= np.isfinite(slope).all(axis=1)
        reach[active] = np.where(is_better, 1, reach[active] / 3)
        moved, step, slope = active[is_better], step[is_better], slope[is_better]
        inverse[moved] = _updated(inverse[moved], step, slope - gradient[moved])
        point[moved] += step
        value[moved], gradient[moved] = tried[is_better], slope
    return point


def _updated(inverse: Doubles, step: Doubles, change: Doubles) -> Doubles:
    bend = _dot(step, change)
    weight = np.divide(1, bend, out=np.zeros_like(bend), where=bend > 1e-12)[:, None]  # no update unless it is convex
    image = _times(inverse, change)
    half = weight * ((1 + weight * _dot(change, image)[:, None]) * step / 2 - image)
    return inverse + half[:, :, None] * step[:, None, :] + step[:, :, None] * half[:, None, :]


def _dot(a: Doubles, b: Doubles) -> Doubles:
    return (a * b).sum(axis=-1)


def _times(matrices: Doubles, vectors: Doubles) -> Doubles:
    return _dot(matrices, vectors[:, None, :])
