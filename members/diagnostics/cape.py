"""Convective available potential energy of the lowest level's air, lifted pseudo-adiabatically."""

from ..constants import R_DRY, VIRTUAL
from ..kernels.compiler import Array, kernel
from ..kernels.stencils import columns, rows
from ..state import VAPOUR, Air
from ..thermodynamics import lift


@kernel
def surface_based_cape(air: Air, pressure: Array, log_thickness: Array, parcel: Array, cape: Array) -> None:
    """`parcel` is work space for two planes. Only saturated, buoyant layers count."""
    last = pressure.shape[0] - 1
    for j in rows(cape):
        for i in columns(cape):
            parcel[0, j, i], parcel[1, j, i] = air.temperature[last, j, i], air.water[VAPOUR, last, j, i]
            cape[j, i] = 0.0
    for k in range(last - 1, -1, -1):
        for j in rows(cape):
            for i in columns(cape):
                vapour = parcel[1, j, i]
                moist, left = lift(parcel[0, j, i], vapour, pressure[k + 1, j, i], pressure[k, j, i])
                parcel[0, j, i], parcel[1, j, i] = moist, left
                around = air.temperature[k, j, i] * (1.0 + VIRTUAL * air.water[VAPOUR, k, j, i])
                lighter = moist * (1.0 + VIRTUAL * left) - around
                cape[j, i] += R_DRY * max(lighter, 0.0) * log_thickness[k, j, i] if left < vapour else 0.0
