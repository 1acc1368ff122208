"""The boundary layer's depth, by the bulk Richardson number of Vogelezang and Holtslag (1996), and its scales."""

from typing import NamedTuple

import numpy as np

from ...constants import DRY_LAPSE_RATE, GRAVITY, VIRTUAL, VON_KARMAN
from ...dynamics.mesh import Mesh
from ...kernels.compiler import Array, inlined, kernel
from ...kernels.stencils import columns, rows
from ...state import LIQUID, VAPOUR, Air, interior
from ...thermodynamics import CONDENSATION_WARMING

_CRITICAL = 0.25
_TYPICAL_DEPTH, _DEEPEST = 1000.0, 5000.0  # m
_THERMAL_EXCESS = 3.0  # over the lowest level, in units of the surface flux over the thermals' speed


class BoundaryLayer(NamedTuple):
    depth: Array
    friction_velocity: Array
    convective_velocity: Array
    buoyancy_flux: Array  # from the surface, m2/s3; 0 where it is downward
    nonlocal_share: Array  # of the mixing


class BoundaryLayerFinder:
    def __init__(self, mesh: Mesh, nonlocal_mixing: bool) -> None:
        self._layer, self._nonlocal = BoundaryLayer._make(mesh.flat(len(BoundaryLayer._fields))), nonlocal_mixing
        self._excess, self._margin = mesh.flat(2)

    def __call__(self, air: Air, height: Array, friction_velocity: Array, buoyancy_flux: Array) -> BoundaryLayer:
        layer = BoundaryLayer._make(map(interior, self._layer))
        layer.friction_velocity[...], layer.buoyancy_flux[...] = friction_velocity, np.maximum(buoyancy_flux, 0)
        speed = np.cbrt(friction_velocity**3 + 0.6 * _TYPICAL_DEPTH * layer.buoyancy_flux)
        interior(self._excess)[...] = _THERMAL_EXCESS * layer.buoyancy_flux / speed
        _find_top(air, height, self._layer.friction_velocity, self._excess, self._margin, self._layer.depth)
        layer.convective_velocity[...] = np.cbrt(layer.buoyancy_flux * layer.depth)
        if self._nonlocal:
            # ACM2's 1 / (1 + k^(-2/3) (-h/L)^(-1/3) / 0.72), with -h/L = k (w*/u*)^3.
            layer.nonlocal_share[...] = layer.convective_velocity / (
                layer.convective_velocity + friction_velocity / (0.72 * VON_KARMAN)
            )
        return self._layer


@inlined
def mixed_temperature(air: Air, height: Array, k: int, j: int, i: int) -> float:
    """A virtual temperature that is uniform in a well-mixed layer, with or without cloud."""
    liquid = air.water[LIQUID, k, j, i]
    virtual = air.temperature[k, j, i] * (1.0 + VIRTUAL * (air.water[VAPOUR, k, j, i] + liquid))
    return virtual + DRY_LAPSE_RATE * height[k, j, i] - CONDENSATION_WARMING * liquid


@kernel
def _find_top(air: Air, height: Array, friction_velocity: Array, excess: Array, margin: Array, depth: Array) -> None:
    """`margin` is the shear's energy less the work against buoyancy: the top is where it first turns negative."""
    last = height.shape[0] - 1
    for j in rows(height):
        for i in columns(height):
            depth[j, i] = height[last, j, i]
            margin[j, i] = _CRITICAL * 100.0 * friction_velocity[j, i] * friction_velocity[j, i]
        for k in range(last - 1, -1, -1):
            rising = 0
            for i in columns(height):
                lowest = mixed_temperature(air, height, last, j, i)
                heavier = GRAVITY * (mixed_temperature(air, height, k, j, i) - lowest) / lowest - excess[j, i]
                du, dv = air.u[k, j, i] - air.u[last, j, i], air.v[k, j, i] - air.v[last, j, i]
                stirring = du * du + dv * dv + 100.0 * friction_velocity[j, i] * friction_velocity[j, i]
                before, now = margin[j, i], _CRITICAL * stirring - heavier * (height[k, j, i] - height[last, j, i])
                share = (1.0 if now > 0.0 else before / (before - now)) if before > 0.0 else 0.0
                depth[j, i] = min(depth[j, i] + share * (height[k, j, i] - height[k + 1, j, i]), _DEEPEST)
                margin[j, i] = now if before > 0.0 else before
                rising += margin[j, i] > 0.0
            if not rising:
                break
