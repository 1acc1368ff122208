"""The terrain of a driver that gives surface pressure, but neither heights nor its ground.

Another terrain in its place puts every difference between the two, whether a shifted range or a lake's bed,
into the heights aloft, and 8 m there are 1 hPa. But the winds aloft tell the slopes of those heights:

    grad(g z + K) = -(f + vorticity) k x v - dv/dt

So the terrain is the one under which the heights fit the winds, in the mean over several times and levels.
"""

from collections.abc import Iterable

import numpy as np
from scipy import fft, ndimage

from ...storage.geography.terrain import sample_terrain
from ..model.constants import GRAVITY
from ..model.grid import Grid
from ..model.levels import Doubles
from ..model.rotation import coriolis_parameter
from .vertical import Sounding

_ABOVE_FRICTION = 1e4  # Pa over the highest ground
_LOWEST_LEVEL, _LAYER = 7e4, 3e4  # Pa: of the levels compared
_TRUSTED_BEYOND = 1000e3  # m; over such distances known terrain is surer than the balance
_LEAST_DOUBT = 5.0  # m, of known terrain where it is flat
_SMOOTH_ALOFT = 50e3  # m; heights have next to nothing finer


def balanced_terrain(grid: Grid, times: Iterable[tuple[float, Sounding, Doubles]]) -> Doubles:
    """From the seconds, sounding and surface pressure of one time or more."""
    guess = sample_terrain(grid.latitude, grid.longitude)[0]
    coriolis, factor = coriolis_parameter(grid.latitude), grid.map_factor
    seconds, winds, misfits, levels = [], [], [], np.array([], int)
    for second, sounding, pressure in times:
        levels = levels if levels.size else _free_levels(np.exp(sounding.log_pressure[:-1]), pressure.min())
        sounding.anchor_to_pressure(pressure, guess)
        u, v = sounding.u[levels], sounding.v[levels]
        curl = np.gradient(v / factor, grid.spacing, axis=2) - np.gradient(u / factor, grid.spacing, axis=1)
        spin = coriolis + factor**2 * curl
        energy = (GRAVITY * sounding.height[levels] + (u**2 + v**2) / 2).mean(axis=0)
        misfits.append(energy - _potential(*(grid.spacing / factor * (spin * w).mean(axis=0) for w in (v, -u))))
        winds.append(np.array([u.mean(axis=0), v.mean(axis=0)]))
        seconds.append(second)
    error = misfits[0] / GRAVITY
    if span := seconds[-1] - seconds[0]:
        acceleration = grid.spacing / factor * (winds[-1] - winds[0]) / span
        error = (np.trapezoid(misfits, seconds, axis=0) / span + _potential(*acceleration)) / GRAVITY
    # The winds give no absolute height. That comes from the seas and plains, where any two terrains agree.
    roughness = ndimage.uniform_filter((error - ndimage.uniform_filter(error, 7)) ** 2, 7)
    trust, reach = 1 / (_LEAST_DOUBT**2 + roughness), _TRUSTED_BEYOND / grid.spacing
    return guess - error + _smooth(trust * error, reach) / _smooth(trust, reach)


def remove_ripples(sounding: Sounding, pressure: Doubles, spacing: float) -> None:
    """Surface pressure is often stored to the nearest hPa, which one terrain cannot make up for at every time."""
    aloft = sounding.height[_free_levels(np.exp(sounding.log_pressure[:-1]), pressure.min())].mean(axis=0)
    cells = _SMOOTH_ALOFT / spacing
    rim = int(4 * cells) + 1
    smooth = _smooth(np.pad(aloft, rim, "reflect", reflect_type="odd"), cells)  # odd, to keep the slope at the sides
    sounding.height = sounding.height + smooth[rim:-rim, rim:-rim] - aloft


def _free_levels(pressures: Doubles, highest_ground: float) -> np.ndarray:
    lowest = pressures[pressures <= max(min(_LOWEST_LEVEL, highest_ground - _ABOVE_FRICTION), pressures[0])][-1]
    return np.flatnonzero((pressures <= lowest) & (pressures >= lowest - _LAYER))


def _potential(along_x: Doubles, along_y: Doubles) -> Doubles:
    """The field whose steps from point to point are nearest to these, by least squares."""
    x = np.pad((along_x[:, 1:] + along_x[:, :-1]) / 2, ((0, 0), (1, 1)))
    y = np.pad((along_y[1:] + along_y[:-1]) / 2, ((1, 1), (0, 0)))
    stiffness = _stiffness(along_x.shape)
    stiffness[0, 0] = np.inf
    return fft.idctn(-fft.dctn(np.diff(x, axis=1) + np.diff(y, axis=0)) / stiffness)


def _smooth(field: Doubles, cells: float) -> Doubles:
    """Nearly a Gaussian filter, at a cost that does not grow with its width."""
    return fft.idctn(fft.dctn(field) * np.exp(-_stiffness(field.shape) * cells**2 / 2))


def _stiffness(shape: tuple[int, ...]) -> Doubles:
    """Minus the Laplacian's eigenvalue for each cosine."""
    return np.add.outer(*(2 - 2 * np.cos(np.pi * np.arange(n) / n) for n in shape))
