"""Initial and boundary perturbations from a random stream function psi, in plus and minus pairs.

    v' = k x grad(psi),   phi' = f psi,   Tv' = -(1/R) d(phi')/d(ln p),   ps' = density phi'

So they are free of divergence, geostrophic and hydrostatic. Relative humidity stays as it was.
"""

from datetime import datetime
from itertools import pairwise

import numpy as np

from ...settings.ensemble import Ensemble
from ...storage.stores.input_store import Frame
from ..model.constants import R_DRY
from ..model.dynamics.mesh import Mesh
from ..model.thermodynamics import saturation_humidity_field
from .pattern import Pattern, Scales, paired_stream

SCALES = Scales(length=600e3, seconds=24 * 3600.0)
# Independent layers: centre in Pa, and the deviation of each wind component there in m/s.
_LAYERS = ((95000.0, 1.7), (55000.0, 1.7), (28000.0, 2.0))
_LAYER_DEPTH = 0.33  # in ln(p)
# A driver's error grows with its range, and so do the perturbations of the boundaries.
_DOUBLING_SECONDS, _LARGEST_GROWTH = 48 * 3600.0, 2.5


class BalancedPerturbation:
    def __init__(self, mesh: Mesh, ensemble: Ensemble, cycle: datetime, member: int) -> None:
        self._mesh, self._key, self._size = mesh, (ensemble.seed, cycle, member, "balanced"), ensemble.initial_size

    def apply(self, frame: Frame, weights: dict[float, float]) -> Frame:
        """`weights` has the driver's times up to the last that makes this frame, and the share of each in it."""
        mesh, tile = self._mesh, self._mesh.decomposition.tile
        sign, stream = paired_stream(*self._key)
        pattern = Pattern(mesh.decomposition, mesh.plane.spacing, SCALES, stream, len(_LAYERS))
        psi = np.zeros((3, len(_LAYERS), *mesh.decomposition.tile_shape))
        for before, after in pairwise([0.0, *weights]):
            if after > before:
                pattern.advance(after - before)
            if weights[after]:
                psi += weights[after] * np.array([pattern.values(), *pattern.gradient()])
        seconds = sum(time * weight for time, weight in weights.items())
        centres, speeds = np.array(_LAYERS).T[:, :, None, None]
        size = sign * self._size * min(1 + seconds / _DOUBLING_SECONDS, _LARGEST_GROWTH) * speeds * SCALES.length
        geopotential = size * mesh.plane.coriolis[tile] * psi[0]
        psi_x, psi_y = (size * mesh.plane.map_factor[tile] * slope for slope in psi[1:])

        def profiles(pressure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            offset = np.log(pressure / centres) / _LAYER_DEPTH
            shape = np.exp(-(offset**2) / 2)
            return shape, -offset / _LAYER_DEPTH * shape

        lift = (geopotential * profiles(frame.surface_pressure)[0]).sum(axis=0)
        surface_pressure = frame.surface_pressure * np.exp(lift / (R_DRY * frame.temperature[-1]))
        u, v, temperature, vapour = (field.copy() for field in frame[:4])
        for k in range(mesh.levels.count):
            pressure = mesh.levels.pressure_of(k, surface_pressure)
            shape, slope = profiles(pressure)
            u[k] -= (psi_y * shape).sum(axis=0)
            v[k] += (psi_x * shape).sum(axis=0)
            # The level has moved with the surface pressure, into air of another temperature.
            moved = np.log(pressure / mesh.levels.pressure_of(k, frame.surface_pressure))
            up, down = max(k - 1, 0), min(k + 1, mesh.levels.count - 1)
            between = np.log(
                mesh.levels.pressure_of(down, surface_pressure) / mesh.levels.pressure_of(up, surface_pressure)
            )
            temperature[k] += (frame.temperature[down] - frame.temperature[up]) / between * moved
            temperature[k] -= (geopotential * slope).sum(axis=0) / R_DRY
            saturated, was = (saturation_humidity_field(t[k], pressure, True) for t in (temperature, frame.temperature))
            vapour[k] *= saturated / was
        return Frame(u, v, temperature, vapour, surface_pressure)
