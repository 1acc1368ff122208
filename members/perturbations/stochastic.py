"""Stochastic physics: tendencies are multiplied by 1 + a random pattern, at the surface or in the upper air."""

from collections.abc import Callable

import numpy as np

from ..model.dynamics.geometry import Geometry
from ..model.dynamics.mesh import Mesh
from ..model.dynamics.stepper import Condensation
from ..model.integration import MoistForcing
from ..model.kernels.compiler import Array
from ..model.state import VAPOUR, Air, interior
from .pattern import Pattern, Scales

# In deviations, and in all: no tendency changes its sign.
_CLIPPED_AT, _LARGEST = 3.0, 0.95
# SPPT fades in from the ground, where it would upset the surface's balance, and out in the stratosphere.
_TAPER = (300, 1300, 14000, 18000), (0, 1, 1, 0)  # by height in m


class RandomFactor:
    """For each step's number, on the tile."""

    def __init__(self, mesh: Mesh, time_step: float, deviation: float, scales: Scales, stream: np.random.Generator):
        self._pattern = Pattern(mesh.decomposition, mesh.plane.spacing, scales, stream)
        self._time_step, self._step = time_step, 0
        self._deviation, self._limit = deviation, min(_CLIPPED_AT * deviation, _LARGEST)

    def __call__(self, step: int) -> Array:
        while self._step < step:
            self._pattern.advance(self._time_step)
            self._step += 1
        return (1 + np.clip(self._deviation * self._pattern.values()[0], -self._limit, self._limit)).astype(np.float32)


class PerturbedTendencies:
    """SPPT (Buizza, Miller and Palmer 1999): scales what the physics does to wind, temperature and vapour."""

    def __init__(self, mesh: Mesh, physics: MoistForcing, factor: Callable[[int], Array]) -> None:
        self._physics, self._factor, self._before = physics, factor, interior(mesh.work[-4:])
        half = mesh.levels.standard_half_height()
        self._taper = np.interp((half[1:] + half[:-1]) / 2, *_TAPER).astype(np.float32)

    @property
    def foresee(self) -> Condensation:
        return self._physics.foresee

    def __call__(self, air: Air, g: Geometry, step: int) -> None:
        fields = [interior(field) for field in (air.u, air.v, air.temperature, air.water[VAPOUR])]
        for copy, field in zip(self._before, fields, strict=True):
            copy[...] = field
        self._physics(air, g, step)
        pattern, vapour = self._factor(step) - 1, fields[-1]
        for k in np.flatnonzero(self._taper):
            extra = self._taper[k] * pattern
            # Heat goes with the vapour, so where that would run out, neither is perturbed.
            extra[vapour[k] + extra * (vapour[k] - self._before[-1, k]) < 0] = 0
            for field, before in zip(fields, self._before, strict=True):
                field[k] += extra * (field[k] - before[k])
