"""Form drag of unresolved terrain, after Beljaars, Brown and Wood (2004):

    dV/dt = -c relief^2 z^-1.2 exp(-(z / 1500 m)^1.5) |V| V

where the relief is the deviation of the terrain at wavelengths from 2 to 20 km.
"""

import numpy as np
from scipy import ndimage

from ...constants import GRAVITY
from ...kernels.compiler import Array, kernel
from ...kernels.elementary import exp, log
from ...kernels.stencils import columns, rows
from ...levels import Doubles
from ...state import Air

COEFFICIENT = 2.2e-7
_MEASURED_OVER, _SHORT_SHARE = 15e3, 0.45


def relief(height: Doubles, deviation: Doubles, spacing: float) -> Doubles:
    """That band's share of the variance within a cell and around it, by a spectrum of k^-1.9."""
    width = _MEASURED_OVER / spacing
    variance = (height - ndimage.gaussian_filter(height, width, mode="nearest")) ** 2 + deviation**2
    return _SHORT_SHARE * min(2 * width, 1) ** 0.45 * np.sqrt(ndimage.gaussian_filter(variance, width))


@kernel
def form_drag(air: Air, thickness: Array, height: Array, strength: Array, drag: Array) -> None:
    """In kg/m2/s. `strength` is c relief^2."""
    for k in range(height.shape[0]):
        for j in rows(height):
            for i in columns(height):
                z, u, v = height[k, j, i], air.u[k, j, i], air.v[k, j, i]
                scaled = min(z * (1.0 / 1500.0), 8.0)
                profile = exp(-1.2 * log(z) - scaled * np.sqrt(scaled))
                drag[k, j, i] = strength[j, i] * profile * np.sqrt(u * u + v * v) * thickness[k, j, i] * (1.0 / GRAVITY)
