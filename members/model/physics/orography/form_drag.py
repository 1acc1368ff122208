"""Form drag of unresolved terrain, after Beljaars, Brown and Wood (2004):

    dV/dt = -c relief^2 z^-1.2 exp(-(z / depth)^1.5) |V| V

where the relief is that of relief.py. So the drag weakens as a finer grid takes over the hills.
Its work feeds the TKE, since it is done by the eddies in their wakes.
"""

import numpy as np

from ...constants import GRAVITY
from ...kernels.compiler import Array, kernel, single
from ...kernels.elementary import exp, log
from ...kernels.stencils import columns, rows
from ...state import Air

_COEFFICIENT = 2.2e-7
_DEEPEST, _LONGEST_HILL = 1500.0, 10e3  # m
_SHORT_SHARE = 0.45  # of the relief; the rest is too gentle to shed eddies


def drag_strength(relief: Array) -> Array:
    return _COEFFICIENT * (_SHORT_SHARE * relief) ** 2


def drag_depth(spacing: float) -> float:
    """A hill disturbs the air to a height in proportion to its length, and the grid has taken over the long ones."""
    return single(_DEEPEST * min(2 * spacing / _LONGEST_HILL, 1))


@kernel
def form_drag(air: Air, thickness: Array, height: Array, strength: Array, depth: float, drag: Array) -> None:
    """In kg/m2/s. `strength` is that of `drag_strength`."""
    for k in range(height.shape[0]):
        for j in rows(height):
            for i in columns(height):
                z, u, v = height[k, j, i], air.u[k, j, i], air.v[k, j, i]
                scaled = min(z / depth, 8.0)
                profile = exp(-1.2 * log(z) - scaled * np.sqrt(scaled))
                drag[k, j, i] = strength[j, i] * profile * np.sqrt(u * u + v * v) * thickness[k, j, i] * (1.0 / GRAVITY)
