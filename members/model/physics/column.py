"""What the schemes share within a step: the levels' heights, and work space that they use in turn."""

from typing import NamedTuple

from ..dynamics.geometry import Geometry
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array, kernel
from ..kernels.stencils import columns, rows

_WORK_FIELDS = 8


class Columns(NamedTuple):
    height: Array  # of full levels, above the ground
    work: Array
    cumulus: Array  # its cover, from the convection to the condensation

    def measure(self, g: Geometry) -> None:
        _stack(g.depth, self.height)


def empty_columns(mesh: Mesh) -> Columns:
    return Columns(mesh.full(), mesh.work[:_WORK_FIELDS], mesh.work[_WORK_FIELDS])


@kernel
def _stack(depth: Array, height: Array) -> None:
    last = depth.shape[0] - 1
    for j in rows(depth):
        for i in columns(depth):
            height[last, j, i] = 0.5 * depth[last, j, i]
    for k in range(last - 1, -1, -1):
        for j in rows(depth):
            for i in columns(depth):
                height[k, j, i] = height[k + 1, j, i] + 0.5 * (depth[k, j, i] + depth[k + 1, j, i])
