"""One implicit step of vertical mixing. The upward flux of f through the bottom of layer k is

    local (f[k + 1] - f[k]) + lifted (f[lowest] - f[k])

The second term is ACM2 (Pleim 2007): thermals bring the lowest air to every layer, and the rest sinks.
"""

from typing import NamedTuple

import numpy as np

from ...constants import GRAVITY
from ...dynamics.mesh import Mesh
from ...kernels.compiler import Array, kernel, single
from ...kernels.stencils import columns, rows


class Exchange(NamedTuple):
    weight: Array  # of each layer, Pa
    local: Array  # kg/m2/s, like the next two; the ground's is 0
    lifted: Array
    drag: Array  # draws each layer's value to zero


class _Row(NamedTuple):
    """change[k] = alone[k] + by_next[k] change[k + 1] + by_lowest[k] change[lowest]. Level k is at index k + 1."""

    alone: Array
    by_next: Array
    by_lowest: Array
    flux: Array


class Diffusion:
    def __init__(self, mesh: Mesh, height: Array) -> None:
        self._height = height
        self._row = _Row(*np.zeros((len(_Row._fields), mesh.levels.count + 2, height.shape[-1]), np.float32))

    def __call__(self, field: Array, exchange: Exchange, seconds: float, share: float = 1, lapse: float = 0) -> None:
        """Mixes field + lapse z for `seconds`, and adds `share` of the change."""
        _diffuse(exchange, self._height, single(lapse), single(GRAVITY * seconds), single(share), self._row, field)


@kernel
def _diffuse(x: Exchange, height: Array, lapse: float, span: float, share: float, row: _Row, field: Array) -> None:
    """Thomas's algorithm, with one more column for the lowest level."""
    last = field.shape[0] - 1
    for j in rows(field):
        for k in range(last + 1):
            up, down, has_top = max(k - 1, 0), min(k + 1, last), 1.0 if k else 0.0
            for i in columns(field):
                here, z = field[k, j, i], height[k, j, i]
                local, lifted, drag = x.local[k, j, i], x.lifted[k, j, i], x.drag[k, j, i]
                flux = local * (field[down, j, i] - here + lapse * (height[down, j, i] - z))
                flux += lifted * (field[last, j, i] - here + lapse * (height[last, j, i] - z))
                local_above, lifted_above = has_top * x.local[up, j, i], has_top * x.lifted[up, j, i]
                above = local_above + lifted_above
                inverse = 1.0 / (
                    x.weight[k, j, i] / span + drag + local + lifted + local_above - above * row.by_next[k, i]
                )
                row.alone[k + 1, i] = inverse * (flux - row.flux[k, i] - drag * here + above * row.alone[k, i])
                row.by_next[k + 1, i] = inverse * local
                row.by_lowest[k + 1, i] = inverse * (lifted - lifted_above + above * row.by_lowest[k, i])
                row.flux[k + 1, i] = flux
        for i in columns(field):
            row.alone[last + 1, i] /= 1.0 - row.by_lowest[last + 1, i]
            field[last, j, i] += share * row.alone[last + 1, i]
        for k in range(last - 1, -1, -1):
            for i in columns(field):
                change = row.alone[k + 1, i] + row.by_next[k + 1, i] * row.alone[k + 2, i]
                row.alone[k + 1, i] = change = change + row.by_lowest[k + 1, i] * row.alone[last + 1, i]
                field[k, j, i] += share * change
