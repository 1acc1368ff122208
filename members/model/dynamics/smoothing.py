"""The sixth-order horizontal filter, which removes what the grid cannot resolve."""

from typing import NamedTuple

import numpy as np

from ..kernels.compiler import Array, kernel, single
from ..kernels.elementary import as_float, clip
from ..kernels.stencils import columns, rows, sixth_difference
from ..levels import Doubles
from ..state import State
from .mesh import Mesh

FORECAST_STRENGTH = 0.3
_ENTRIES = 1024


class Profile(NamedTuple):
    """A horizontally uniform atmosphere, from the top down."""

    pressure: Doubles
    temperature: Doubles


class Smoothing:
    """`strength` is the share of a 2 dx wave that one step removes.

    Temperature is filtered as a departure from `background`, or sloping levels would mix it vertically.
    """

    def __init__(self, mesh: Mesh, strength: float, background: Profile) -> None:
        self._split, self._strength = mesh.decomposition, single(strength)
        log_pressure, spacing = np.linspace(np.log(mesh.levels.a[0]), np.log(1.1e5), _ENTRIES, retstep=True)
        self._table = np.interp(log_pressure, np.log(background.pressure), background.temperature).astype(np.float32)
        self._standard_entry = ((np.log(mesh.column.pressure) - log_pressure[0]) / spacing).astype(np.float32)
        self._entries_per_log = single(1 / spacing)

    def apply(self, state: State, log_pressure: Array, scratch: Array) -> None:
        if not self._strength:
            return
        fields = state[:5]
        for field, copy in zip(fields, scratch, strict=True):
            if field is state.temperature:
                _subtract_profile(state, log_pressure, self._table, self._standard_entry, self._entries_per_log, copy)
            else:
                copy[...] = field
        self._split.exchange(scratch)
        for field, copy in zip(fields, scratch, strict=True):
            _filter(copy, self._strength, field)


@kernel
def _subtract_profile(
    state: State, log_pressure: Array, table: Array, standard_entry: Array, entries_per_log: float, out: Array
) -> None:
    last = as_float(table.shape[0] - 2)
    for k in range(out.shape[0]):
        for j in rows(out):
            for i in columns(out):
                place = clip(standard_entry[k] + entries_per_log * log_pressure[k, j, i], 0.0, last)
                entry = np.int32(place) if place > 0.0 else np.int32(0)
                background = table[entry] + (place - np.float32(entry)) * (table[entry + 1] - table[entry])
                out[k, j, i] = state.temperature[k, j, i] + state.latent_warming[k, j, i] - background


@kernel
def _filter(rough: Array, strength: float, field: Array) -> None:
    for k in range(field.shape[0]):
        for j in rows(field):
            for i in columns(field):
                field[k, j, i] += strength * sixth_difference(rough, k, j, i)
