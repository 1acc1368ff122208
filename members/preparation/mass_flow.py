"""Takes out of a driver's wind the part that would fill or drain whole columns (Washington and Baumhefner 1975).

Real columns gain at one height nearly all that they lose at another. Interpolation to other levels and other terrain
spoils that balance, and half a metre a second through the sides is enough to hold the domain's pressure some hPa
off the driver's. So each column gets one extra wind, the weakest that makes its flow of mass free of divergence:

    v = v_driver - grad(chi) / M,   Laplacian(chi) = div(the integral of v_driver dp),   chi = 0 around the domain

where M is the column's weight.
"""

import numpy as np
from scipy import fft

from ...storage.input_store import Frame
from ..levels import Doubles, Levels


def balance_mass_flow(frame: Frame, levels: Levels, map_factor: Doubles) -> None:
    weight = frame.surface_pressure - levels.a[0]
    flow_x, flow_y = (
        (_summed(np.diff(levels.a), wind) + frame.surface_pressure * _summed(np.diff(levels.b), wind)) / map_factor
        for wind in (frame.u, frame.v)
    )
    outflow = np.gradient(flow_x, axis=1) + np.gradient(flow_y, axis=0)
    laplacian = np.add.outer(*(2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1)) - 2 for n in outflow.shape))
    chi = np.pad(fft.idstn(fft.dstn(outflow, 1) / laplacian, 1), 1)
    for wind, axis in ((frame.u, 1), (frame.v, 0)):
        wind -= (np.gradient(chi, axis=axis)[1:-1, 1:-1] * map_factor / weight).astype(wind.dtype)


def _summed(weights: Doubles, field: Doubles) -> Doubles:
    return np.asarray(sum(weight * level for weight, level in zip(weights, field, strict=True)))
