"""Convective available potential energy and inhibition of the lowest level's air, lifted pseudo-adiabatically."""

from ..constants import R_DRY, VIRTUAL
from ..kernels.compiler import Array, kernel
from ..kernels.stencils import columns, rows
from ..state import VAPOUR, Air
from ..thermodynamics import lift


@kernel
def surface_based_cape(air: Air, pressure: Array, log_thickness: Array, parcel: Array, cape: Array, cin: Array) -> None:
    """`parcel` is work space for two planes.

    Only saturated, buoyant layers count for CAPE. CIN is the net work of lifting the air to the first of them.
    """
    last = pressure.shape[0] - 1
    for j in rows(cape):
        for i in columns(cape):
            parcel[0, j, i], parcel[1, j, i] = air.temperature[last, j, i], air.water[VAPOUR, last, j, i]
            cape[j, i], cin[j, i] = 0.0, 0.0
    for k in range(last - 1, -1, -1):
        for j in rows(cape):
            for i in columns(cape):
                vapour = parcel[1, j, i]
                moist, left = lift(parcel[0, j, i], vapour, pressure[k + 1, j, i], pressure[k, j, i])
                parcel[0, j, i], parcel[1, j, i] = moist, left
                around = air.temperature[k, j, i] * (1.0 + VIRTUAL * air.water[VAPOUR, k, j, i])
                work = R_DRY * (moist * (1.0 + VIRTUAL * left) - around) * log_thickness[k, j, i]
                cape[j, i] += max(work, 0.0) if left < vapour else 0.0
                cin[j, i] += 0.0 if cape[j, i] > 0.0 else work
    for j in rows(cape):
        for i in columns(cape):
            cin[j, i] = min(cin[j, i], 0.0) if cape[j, i] > 0.0 else 0.0
