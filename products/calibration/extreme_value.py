"""The generalised extreme value distribution, truncated at zero.

With the shape k and t = (1 + k z)^(-1/k), the whole distribution is G = exp(-t), and the integral of 1 - G from z on is
I(t) = (gamma(1 - k, t) - (1 - G) t^-k) / k, with the lower incomplete gamma function. That of its square is
2 I(t) - 2^k I(2 t).
"""

from math import factorial

import numpy as np
from scipy.special import gamma, gammainc

from ...storage.stores.site import Doubles
from .distributions import Tail, Truncated

_NEARLY_GUMBEL = 1e-7  # the formulas divide by the shape
_HIGHEST_T = 40.0  # beyond it G is 0 to the last bit
_SERIES_BELOW, _TERMS = 0.3, 12  # for small t, the closed forms are differences of nearly equal numbers


class TruncatedGev(Truncated):
    has_shape = True

    def quantile(self, level: Doubles | float) -> Doubles:
        k = self._k()
        log_t = _log_t(self._z(0), k)
        kept_per_t = _survival_per_t(np.exp(log_t))
        survival = np.maximum((1 - level) * kept_per_t * np.exp(log_t), 1e-300)
        log_t += np.log((1 - level) * kept_per_t * -np.log1p(-survival) / survival)
        return np.maximum(self.location + self.scale * np.expm1(-k * log_t) / k, 0)

    def _k(self) -> Doubles:
        return np.where(np.abs(self.shape) < _NEARLY_GUMBEL, _NEARLY_GUMBEL, self.shape)

    def _tail(self, z: Doubles, zero: Doubles) -> Tail:
        z, zero, k = np.broadcast_arrays(z, zero, self._k())
        log_t, log_t0 = _log_t(z, k), _log_t(zero, k)
        t, t0, ratio = np.exp(log_t), np.exp(log_t0), np.exp(log_t - log_t0)
        kept, stretch = _survival_per_t(t0), np.exp(-k * log_t0)
        start = np.expm1(-k * np.log(_HIGHEST_T)) / k  # S is 1 up to here
        before, before_zero = np.maximum(start - z, 0), np.maximum(start - zero, 0)
        once = _integral(t0, k)
        twice = 2 * (once - _integral(2 * t0, k)) / np.maximum(t0, _SERIES_BELOW)
        small = t0 < _SERIES_BELOW
        twice[small] = sum(
            (2**n - 2) * (-t0[small]) ** (n - 2) / (factorial(n) * (n - k[small])) for n in range(2, _TERMS + 2)
        )
        is_above_the_end = 1 + k * z <= 0
        return Tail(
            np.where(is_above_the_end & (k < 0), 0, ratio * _survival_per_t(t) / kept),
            before + ratio * np.exp(-k * log_t) * _integral(t, k) / kept,
            before_zero + stretch * once / kept,
            before_zero + stretch * twice / kept**2,
            np.where((1 + k * zero <= 0) & (k < 0), 0, np.exp(-t0) / (stretch * kept)),
        )


def _log_t(z: Doubles, k: Doubles) -> Doubles:
    return np.minimum(-np.log1p(np.maximum(k * z, 1e-15 - 1)) / k, np.log(_HIGHEST_T))


def _survival_per_t(t: Doubles) -> Doubles:
    t = np.maximum(t, 1e-300)
    return -np.expm1(-t) / t


def _integral(t: Doubles, k: Doubles) -> Doubles:
    """I(t) / t^(1 - k)."""
    found, small = np.empty_like(t), t < _SERIES_BELOW
    a, b = t[small], k[small]
    total = np.zeros_like(a)
    for n in range(_TERMS, 0, -1):
        total = 1 / (factorial(n) * (n - b)) - a * total
    found[small] = total
    a, b = t[~small], k[~small]
    found[~small] = (gamma(1 - b) * gammainc(1 - b, a) * a ** (b - 1) - _survival_per_t(a)) / b
    return found
