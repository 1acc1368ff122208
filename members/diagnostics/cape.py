"""Convective available potential energy of the lowest level's air, lifted pseudo-adiabatically."""

from ..constants import CP_DRY, KAPPA, LATENT_VAPORISATION, R_DRY, VIRTUAL
from ..kernels.compiler import Array, inlined, kernel
from ..kernels.elementary import power
from ..kernels.stencils import columns, rows
from ..state import VAPOUR, Air
from ..thermodynamics import saturation

_WARMING = LATENT_VAPORISATION / CP_DRY


@inlined
def _condense(temperature: float, vapour: float, pressure: float) -> tuple[float, float]:
    """One Newton step towards saturation, from above."""
    saturated, slope = saturation(temperature, pressure, 0.0)
    condensed = (vapour - saturated) / (1.0 + _WARMING * slope)
    return temperature + _WARMING * condensed, vapour - condensed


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
                p, start, vapour = pressure[k, j, i], parcel[0, j, i], parcel[1, j, i]
                cooling = power(p / pressure[k + 1, j, i], KAPPA)
                dry = start * cooling
                moist, left = _condense(dry, vapour, p)
                moist, left = _condense(moist, left, p)
                # The heat is released on the way up, and so cools with the parcel for half the way.
                moist, left = _condense(moist - 0.5 * (1.0 - cooling) * (moist - dry), left, p)
                saturated = left < vapour
                parcel[0, j, i], parcel[1, j, i] = (moist, left) if saturated else (dry, vapour)
                around = air.temperature[k, j, i] * (1.0 + VIRTUAL * air.water[VAPOUR, k, j, i])
                lighter = moist * (1.0 + VIRTUAL * left) - around
                cape[j, i] += R_DRY * max(lighter, 0.0) * log_thickness[k, j, i] if saturated else 0.0
