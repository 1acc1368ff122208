"""Davies boundaries at open sides and a sponge under the top: both draw the state towards a host's."""

import copy
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....settings.rim import FADING_POINTS
from ..decomposition import X, Y
from ..kernels.compiler import Array, kernel, single
from ..kernels.stencils import columns, rows
from ..levels import Doubles
from ..state import State
from .mesh import Mesh

RIM = FADING_POINTS  # points over which the host fades out, inside the three that are its alone

# The host at a time in seconds: its state before, its state after, and the share of the way between.
Host = Callable[[float], tuple[State, State, float]]


class Sponge(NamedTuple):
    depth: Doubles  # per level: 0 at its base and below, 1 at the top
    seconds: float  # the relaxation time at the top


def davies_weight(shape: tuple[int, int], periodic: tuple[bool, bool], rim: int = RIM) -> Doubles:
    """The model's own share of the state: 0 at open sides, 1 inside."""
    along = []
    for axis in (Y, X):
        inward = np.minimum(np.arange(shape[axis]), np.arange(shape[axis])[::-1])
        host = np.cos(np.pi / 2 * np.clip((inward - 2) / rim, 0, 1)) ** 4
        along.append(np.ones(shape[axis]) if periodic[axis] else 1 - host)
    return np.outer(*along)


class Relaxation:
    def __init__(self, mesh: Mesh, time_step: float, host: Host, sponge: Sponge | None, rim: int = RIM) -> None:
        split = mesh.decomposition
        self._host = host
        self.keep = split.cut(davies_weight(split.shape, split.periodic, rim))
        self._undamped = np.ones(mesh.levels.count, np.float32)
        rate = np.sin(np.pi / 2 * sponge.depth) ** 2 / sponge.seconds if sponge else 0
        self._damped = (self._undamped / (1 + time_step * rate)).astype(np.float32)
        self._relaxed_rows = self.keep.min(axis=1) < 1

    def holding(self, state: State) -> "Relaxation":
        """The same, towards a host that stays in this state."""
        held = copy.copy(self)
        held._host = lambda _: (state, state, 0.0)
        return held

    def apply(self, state: State, seconds: float) -> None:
        before, after, share = self._host(seconds)
        for name, *fields in zip(State._fields, state, before, after, strict=True):
            if name == "tke":  # a host has none, and it adjusts to the wind within minutes
                continue
            # Mass and water are left out of the sponge, which would not conserve them.
            by_level = self._undamped if name in ("reduced_log_pressure", "water") else self._damped
            for field, early, late in zip(*fields, strict=True) if name == "water" else [fields]:
                _relax(early, late, single(share), self.keep, self._relaxed_rows, by_level, field)


@kernel
def _relax(
    before: Array, after: Array, share: float, keep: Array, relaxed_rows: Array, by_level: Array, field: Array
) -> None:
    for k in range(field.shape[0]):
        for j in rows(field):
            if by_level[k] < 1.0 or relaxed_rows[j]:
                for i in columns(field):
                    host = before[k, j, i] + share * (after[k, j, i] - before[k, j, i])
                    own = keep[j, i] * by_level[k]
                    field[k, j, i] = field[k, j, i] if own == 1.0 else host + own * (field[k, j, i] - host)
