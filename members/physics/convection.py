"""Convective adjustment after Betts and Miller.

Temperature relaxes to that of a parcel from the lowest level, and humidity to a fixed share of
saturation, up to the highest level where the parcel is buoyant and the column still has vapour to
spare. The larger of the warming and the drying is slowed to match the other, which keeps enthalpy;
so convection that runs out of vapour is shallow, and barely rains.
"""

from typing import NamedTuple

import numpy as np

from ..constants import GRAVITY, VIRTUAL
from ..dynamics.geometry import Geometry
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array, kernel, single, singles
from ..kernels.stencils import columns, rows
from ..state import VAPOUR, Air
from ..thermodynamics import CONDENSATION_WARMING, lift, saturation
from .options import Convection

_RESOLVED, _UNRESOLVED = 3e3, 10e3  # m of grid spacing
_LID = 1.5  # K; a parcel this much colder than the air around it stops


class _Work(NamedTuple):
    temperature: Array  # the reference profile
    humidity: Array
    parcel_temperature: Array
    parcel_vapour: Array
    rising: Array  # 1 or 0
    warming_so_far: Array  # integrals over pressure, from the ground to the parcel
    drying_so_far: Array
    warming: Array  # the same, to the top
    drying: Array
    top: Array


class ConvectionScheme:
    def __init__(self, mesh: Mesh, options: Convection, time_step: float) -> None:
        self._options = singles(options)
        unresolved = np.interp(mesh.plane.spacing, [_RESOLVED, _UNRESOLVED], [0, 1])
        self._share = single(unresolved * -np.expm1(-time_step / options.seconds))
        self._work = _Work._make([*mesh.full(2), *mesh.flat(8)])
        self._fallen = mesh.flat()

    def apply(self, air: Air, g: Geometry) -> Array:
        """Returns what reached the ground, in kg/m2."""
        if self._share:
            _follow_parcel(air, g, self._options, self._work)
            _adjust(air, self._share, self._work, self._fallen)
        return self._fallen


@kernel
def _follow_parcel(air: Air, g: Geometry, options: Convection, w: _Work) -> None:
    last = air.u.shape[0] - 1
    for j in rows(air.u):
        for i in columns(air.u):
            w.parcel_temperature[j, i] = air.temperature[last, j, i]
            w.parcel_vapour[j, i] = air.water[VAPOUR, last, j, i]
            w.warming_so_far[j, i] = w.drying_so_far[j, i] = w.warming[j, i] = w.drying[j, i] = 0.0
            w.rising[j, i], w.top[j, i] = 1.0, np.float32(last + 1)
    for k in range(last, -1, -1):
        below, level = min(k + 1, last), np.float32(k)
        for j in rows(air.u):
            for i in columns(air.u):
                temperature, vapour, had = air.temperature[k, j, i], air.water[VAPOUR, k, j, i], w.parcel_vapour[j, i]
                parcel, left = lift(w.parcel_temperature[j, i], had, g.pressure[below, j, i], g.pressure[k, j, i])
                w.parcel_temperature[j, i], w.parcel_vapour[j, i] = parcel, left
                lighter = parcel * (1.0 + VIRTUAL * left) - temperature * (1.0 + VIRTUAL * vapour)
                w.rising[j, i] *= 1.0 if lighter > -_LID else 0.0

                saturated, _ = saturation(temperature, g.pressure[k, j, i], 0.0)
                humidity = options.relative_humidity * saturated if left < had else min(vapour, left)
                w.temperature[k, j, i], w.humidity[k, j, i] = parcel, humidity
                warming = w.warming_so_far[j, i] + g.thickness[k, j, i] * (parcel - temperature)
                drying = w.drying_so_far[j, i] + g.thickness[k, j, i] * (vapour - humidity)
                w.warming_so_far[j, i], w.drying_so_far[j, i] = warming, drying
                if (left < had) & (w.rising[j, i] * lighter > 0.0) & (drying > 0.0):
                    w.top[j, i], w.warming[j, i], w.drying[j, i] = level, warming / CONDENSATION_WARMING, drying


@kernel
def _adjust(air: Air, share: float, w: _Work, fallen: Array) -> None:
    for k in range(air.u.shape[0]):
        level = np.float32(k)
        for j in rows(fallen):
            for i in columns(fallen):
                rain = share * max(min(w.warming[j, i], w.drying[j, i]), 0.0)
                fallen[j, i] = rain * (1.0 / GRAVITY)
                if (level >= w.top[j, i]) & (rain > 0.0):
                    air.temperature[k, j, i] += (
                        rain / w.warming[j, i] * (w.temperature[k, j, i] - air.temperature[k, j, i])
                    )
                    air.water[VAPOUR, k, j, i] += (
                        rain / w.drying[j, i] * (w.humidity[k, j, i] - air.water[VAPOUR, k, j, i])
                    )
