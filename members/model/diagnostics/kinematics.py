"""Divergence and vorticity on a conformal map with the factor m, by centred differences:

divergence = m^2 (d(u/m)/dx + d(v/m)/dy)        vorticity = m^2 (d(v/m)/dx - d(u/m)/dy)
"""

import numpy as np

from ..decomposition import Decomposition, X, Y
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array
from ..state import interior


def divergence(mesh: Mesh, u: Array, v: Array) -> Array:
    """Of winds along the grid's axes, without halos. Every rank must call it."""
    split, per_metre = mesh.decomposition, interior(mesh.ground.per_metre)
    return per_metre**2 * (_difference(split, u / per_metre, X) + _difference(split, v / per_metre, Y))


def vorticity(mesh: Mesh, u: Array, v: Array) -> Array:
    return divergence(mesh, v, -u)


def _difference(split: Decomposition, field: Array, axis: int) -> Array:
    """Per grid length; one-sided at an open side."""
    padded = split.zeros(*field.shape[:-2])
    interior(padded)[...] = field
    split.exchange(padded)
    across = interior(np.roll(padded, -1, axis - 2) - np.roll(padded, 1, axis - 2))
    index = np.arange(split.shape[axis])[split.tile[axis]]
    is_mirrored = np.isin(index, [] if split.periodic[axis] else [0, split.shape[axis] - 1])
    return across * np.expand_dims(np.where(is_mirrored, 1, 0.5).astype(np.float32), 1 - axis)
