"""Takes out of a driver's wind the part that would fill or drain whole columns (Washington and Baumhefner 1975).

Real columns gain at one height nearly all that they lose at another. Interpolation to other levels and other terrain
spoils that balance, and half a metre a second through the sides is enough to hold the domain's pressure some hPa
off the driver's. So each column gets one extra wind, the weakest that makes its flow of mass free of divergence:

    v = v_driver - grad(chi) / M,   Laplacian(chi) = div(the integral of v_driver dp),   chi = 0 around the domain

where M is the column's weight.
"""

import numpy as np
from scipy import fft

from ...storage.stores.input_store import Frame
from ..model.decomposition import Decomposition
from ..model.levels import Doubles, Levels


def balance_mass_flow(frame: Frame, levels: Levels, map_factor: Doubles) -> None:
    flow_y, flow_x = _mass_flow(frame, levels) / map_factor
    _take_out(_divergent_part(flow_y, flow_x), frame, levels, map_factor)


def balance_perturbation(
    perturbed: Frame, balanced: Frame, levels: Levels, map_factor: Doubles, split: Decomposition
) -> None:
    """Only what it adds, so that opposite members stay opposite. All are tiles, and every rank must call it."""
    whole = split.gather((_mass_flow(perturbed, levels) - _mass_flow(balanced, levels)) / map_factor)
    _take_out(split.scatter(None if whole is None else _divergent_part(*whole)), perturbed, levels, map_factor)


def _mass_flow(frame: Frame, levels: Levels) -> Doubles:
    """Along y and x."""
    a, b = np.diff(levels.a), np.diff(levels.b)
    return np.array([_summed(a, wind) + frame.surface_pressure * _summed(b, wind) for wind in (frame.v, frame.u)])


def _take_out(flows: Doubles, frame: Frame, levels: Levels, map_factor: Doubles) -> None:
    for wind, flow in zip((frame.v, frame.u), flows, strict=True):
        wind -= (flow * map_factor / (frame.surface_pressure - levels.a[0])).astype(wind.dtype)


def _divergent_part(flow_y: Doubles, flow_x: Doubles) -> Doubles:
    outflow = np.gradient(flow_x, axis=1) + np.gradient(flow_y, axis=0)
    laplacian = np.add.outer(*(2 * np.cos(np.pi * np.arange(1, n + 1) / (n + 1)) - 2 for n in outflow.shape))
    chi = np.pad(fft.idstn(fft.dstn(outflow, 1) / laplacian, 1), 1)
    return np.array(np.gradient(chi))[:, 1:-1, 1:-1]


def _summed(weights: Doubles, field: Doubles) -> Doubles:
    return np.asarray(sum(weight * level for weight, level in zip(weights, field, strict=True)))
