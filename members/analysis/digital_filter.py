"""Digital filter initialisation (Lynch and Huang 1992), with the Dolph-Chebyshev window (Lynch 1997).

The core steps backward and forward from a state, without physics, and the weighted mean of the states on the way
has lost its fast waves:   F(X) = sum over n of h(n) X(n dt).
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from ..model.integration import Model
from ..model.kernels.compiler import Array
from ..model.levels import Doubles
from ..model.state import VAPOUR, State


def dolph_weights(time_step: float, span: float) -> Doubles:
    """h(-M) to h(M). Waves with periods up to the span keep under a tenth of their size."""
    most = max(round(span / time_step / 2), 2)
    count = 2 * most + 1
    # The response is a Chebyshev polynomial, which is 1 where the band that is stopped begins.
    frequencies, edge = 2 * np.pi * np.arange(count) / count, np.pi / most
    response = np.polynomial.Chebyshev.basis(2 * most)(np.cos(frequencies / 2) / np.cos(edge / 2))
    return np.fft.fftshift(np.fft.ifft(response).real) / response[0]


def filter_change(model: Model, terms: list[tuple[int, State]], span: float, pulse: Callable[[], None]) -> list[Array]:
    """The sum of sign (F(X) - X) over the terms, for each of `filtered_fields`. The model's own state is left alone."""
    weights = dolph_weights(model.stepper.scheme.time_step, span)
    change = [np.zeros_like(field) for field in filtered_fields(model.state)]
    for (sign, state), direction in product(terms, (-1, 1)):
        with model.without_physics(state, direction) as run:
            run.diagnose()
            for weight in sign * weights[len(weights) // 2 + 1 :].astype(np.float32):
                pulse()
                run.step()
                for total, now, start in zip(change, filtered_fields(run.state), filtered_fields(state), strict=True):
                    total += weight * (now - start)
        del run  # before the next one is made
    return change


def filtered_fields(state: State) -> list[Array]:
    return [*state[:6], state.water[VAPOUR]]
