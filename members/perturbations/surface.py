"""Stochastic surface physics: the land's tendencies are multiplied by 1 + a random pattern."""

import numpy as np

from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array
from .pattern import Pattern, Scales

DEVIATION = 0.25
SCALES = Scales(length=500e3, seconds=2 * 3600.0)
_CLIPPED_AT = 3.0  # deviations, so that no tendency changes its sign


class SurfaceFactor:
    def __init__(self, mesh: Mesh, time_step: float, stream: np.random.Generator) -> None:
        self._pattern = Pattern(mesh.decomposition, mesh.plane.spacing, SCALES, stream)
        self._time_step, self._step = time_step, 0

    def __call__(self, step: int) -> Array:
        while self._step < step:
            self._pattern.advance(self._time_step)
            self._step += 1
        return (1 + DEVIATION * np.clip(self._pattern.values()[0], -_CLIPPED_AT, _CLIPPED_AT)).astype(np.float32)
