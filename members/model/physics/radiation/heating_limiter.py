"""Keeps heating that is held for a whole interval from overshooting.

A layer of mass m and emissivity e comes to radiative balance in a time cp m / (8 e sigma T^3): 40 minutes for 20 m of
thick cloud. Where that is shorter than the interval, the layer keeps only what brings it to balance. It radiates the
rest, half up and half down, to layers that can hold it, to the ground and through the top. Energy is conserved, and
nothing changes in a column that has no such layer.
"""

from ...constants import CP_DRY, STEFAN_BOLTZMANN
from ...kernels.compiler import Array, kernel
from .blocks import ADDED, Block


@kernel
def limit_heating(
    block: Block,
    emissivity: Array,
    sunlit: Array,
    interval: float,
    work: Array,
    heating: Array,
    to_ground: Array,
    to_space: Array,
) -> None:
    """`sunlit` is the short-wave heating and `heating` the long-wave, which is changed. All are in W/m2."""
    layers, width = heating.shape
    for n in range(width):
        to_ground[n] = to_space[n] = 0.0
    for k in range(ADDED, layers):
        for n in range(width):
            t = block.temperature[k, n]
            intervals = interval * (8.0 * STEFAN_BOLTZMANN / CP_DRY) * emissivity[k, n] * t * t * t / block.mass[k, n]
            kept = 1.0 / max(intervals, 1.0)
            shed = 0.5 * (1.0 - kept) * (heating[k, n] + sunlit[k, n])
            caught = kept * emissivity[k, n]
            heating[k, n] += caught * to_ground[n] - 2.0 * shed
            to_ground[n] += shed - caught * to_ground[n]
            work[0, k, n], work[1, k, n] = shed, caught
    for k in range(layers - 1, ADDED - 1, -1):
        for n in range(width):
            shed, caught = work[0, k, n], work[1, k, n]
            heating[k, n] += caught * to_space[n]
            to_space[n] += shed - caught * to_space[n]
