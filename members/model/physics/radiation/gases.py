"""A layer's optical depth by gases: a sum of terms, each an absorber's mass times powers of pressure and temperature.

The coefficients are all positive, so no state of the air gives a negative depth.
"""

import numpy as np

from ...constants import STANDARD_PRESSURE
from ...kernels.compiler import Array, kernel
from ...kernels.elementary import clip
from .blocks import Block

TERMS = 14
MIXED_TERMS = slice(7, 12)  # CO2, with methane, nitrous oxide and oxygen


@kernel
def absorber_terms(block: Block, terms: Array) -> None:
    for k in range(terms.shape[0]):
        for n in range(terms.shape[2]):
            p = block.pressure[k, n] * (1.0 / STANDARD_PRESSURE)
            root_p = np.sqrt(p)
            t = clip(block.temperature[k, n], 160.0, 330.0) * (1.0 / 250.0)
            warmth = (t * t) * (t * t)
            air, humidity = block.mass[k, n], clip(block.vapour[k, n], 0.0, 1.0)
            vapour = air * humidity
            # Lines, whose wings widen with pressure and whose weaker members grow with temperature.
            terms[k, 0, n] = vapour
            terms[k, 1, n] = vapour * p
            terms[k, 2, n] = vapour * p / warmth
            terms[k, 3, n] = vapour * p * warmth
            terms[k, 4, n] = vapour * root_p * warmth * warmth
            # The continuum, from collisions of vapour with itself.
            terms[k, 5, n] = vapour * humidity * p
            terms[k, 6, n] = vapour * humidity * p / (warmth * warmth)
            terms[k, 7, n] = air
            terms[k, 8, n] = air * root_p
            terms[k, 9, n] = air * p
            terms[k, 10, n] = air * root_p * warmth * warmth
            terms[k, 11, n] = air * p * warmth * warmth
            terms[k, 12, n] = block.ozone[k, n]
            terms[k, 13, n] = block.ozone[k, n] * root_p


@kernel
def gas_depth(terms: Array, coefficients: Array, depth: Array) -> None:
    """depth[point, layer, column], for each point of the k-distribution."""
    for k in range(terms.shape[0]):
        for point in range(coefficients.shape[0]):
            for n in range(terms.shape[2]):
                total = 1e-9
                for term in range(TERMS):
                    total += coefficients[point, term] * terms[k, term, n]
                depth[point, k, n] = total
