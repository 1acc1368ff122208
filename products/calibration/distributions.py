"""Predictive distributions, each with its CRPS in closed form.

Below, z = (value - location) / scale, l is the z of zero, and S = 1 - F.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy.special import erfcx, expit, log_ndtr, logit, ndtr, ndtri, ndtri_exp, spence

from ...storage.stores.site import Doubles

_ROOT_2, _ROOT_PI = np.sqrt(2), np.sqrt(np.pi)


class Score(NamedTuple):
    """The CRPS, and its derivatives."""

    crps: Doubles
    by_location: Doubles
    by_scale: Doubles


@dataclass(frozen=True)
class Distribution(ABC):
    """One for each element of the arrays."""

    location: Doubles
    scale: Doubles
    shape: Doubles | float = 0.0
    has_shape: ClassVar[bool] = False
    lowest: ClassVar[float] = 0.0

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.location[rows], self.scale[rows], np.broadcast_to(self.shape, self.scale.shape)[rows])

    @property
    def parameters(self) -> dict[str, Any]:
        """For the user."""
        return {"location": self.location, "scale": self.scale} | ({"shape": self.shape} if self.has_shape else {})

    @abstractmethod
    def cdf(self, value: Doubles) -> Doubles: ...

    @abstractmethod
    def quantile(self, level: Doubles | float) -> Doubles: ...

    @abstractmethod
    def score(self, observed: Doubles) -> Score:
        """What a fit minimises, of observations that are `transformed` and not below `lowest`."""

    def crps(self, observed: Doubles) -> Doubles:
        return self.score(observed).crps

    @staticmethod
    def transformed(values: Doubles) -> Doubles:
        """To where the models are fitted."""
        return values

    def cdf_below(self, value: Doubles) -> Doubles:
        """Without the chance of the value itself."""
        return np.where(value > self.lowest, self.cdf(value), 0)

    def _z(self, value: Doubles | float) -> Doubles:
        return (value - self.location) / self.scale


class Normal(Distribution):
    lowest = -np.inf

    def cdf(self, value: Doubles) -> Doubles:
        return ndtr(self._z(value))

    def quantile(self, level: Doubles | float) -> Doubles:
        return self.location + self.scale * ndtri(level)

    def score(self, observed: Doubles) -> Score:
        z = self._z(observed)
        by_value, by_scale = 2 * ndtr(z) - 1, 2 * _density(z) - 1 / _ROOT_PI
        return Score(self.scale * (z * by_value + by_scale), -by_value, by_scale)


class LogNormal(Distribution):
    """Location and scale are the logarithm's."""

    def cdf(self, value: Doubles) -> Doubles:
        return ndtr(self._z_of_log(value))

    def quantile(self, level: Doubles | float) -> Doubles:
        return np.exp(self.location + self.scale * ndtri(level))

    def score(self, observed: Doubles) -> Score:
        z, mean = self._z_of_log(observed), np.exp(self.location + self.scale**2 / 2)
        by_location = 2 * mean * (ndtr(-self.scale / _ROOT_2) - ndtr(z - self.scale))
        by_scale = mean * (2 * _density(z - self.scale) - _ROOT_2 * _density(self.scale / _ROOT_2))
        return Score(observed * (2 * ndtr(z) - 1) + by_location, by_location, by_scale + self.scale * by_location)

    def _z_of_log(self, value: Doubles) -> Doubles:
        with np.errstate(divide="ignore"):
            return self._z(np.log(value))


class CensoredLogistic(Distribution):
    """Of the amount's square root, which tames its skew. What would lie below zero is the chance of exactly zero."""

    @staticmethod
    def transformed(values: Doubles) -> Doubles:
        return np.sqrt(np.maximum(values, 0))

    @property
    def parameters(self) -> dict[str, Any]:
        return super().parameters | {"probability_zero": expit(self._z(0))}

    def cdf(self, value: Doubles) -> Doubles:
        return expit(self._z(self.transformed(value)))

    def quantile(self, level: Doubles | float) -> Doubles:
        return np.maximum(self.location + self.scale * logit(level), 0) ** 2

    def score(self, observed: Doubles) -> Score:
        z, zero = self._z(observed), self._z(0)
        dry = expit(zero)
        crps = observed / self.scale + 2 * _softplus(-z) - _softplus(-zero) - (1 - dry)
        return _from_standard(self.scale, crps, z, 2 * expit(z) - 1, zero, -(dry**2))

    def crps(self, observed: Doubles) -> Doubles:
        z, zero = self._z(self.transformed(observed)), self._z(0)
        beyond = _softplus_integral(-z) + (z - zero) * _softplus(-z)
        return observed + 2 * self.scale**2 * (2 * beyond - _softplus_integral(-zero) - _softplus(-zero))


class Tail(NamedTuple):
    """Of a standard distribution that is truncated at l."""

    survival: Doubles  # S(z)
    beyond: Doubles  # the integral of S from z on
    mean: Doubles  # the integral of S from l on
    squared: Doubles  # that of S squared
    hazard: Doubles  # the density at l


class Truncated(Distribution):
    """Cut at zero, with the rest scaled up to one."""

    @abstractmethod
    def _tail(self, z: Doubles, zero: Doubles) -> Tail: ...

    def cdf(self, value: Doubles) -> Doubles:
        return 1 - self._tail(self._z(value), self._z(0)).survival

    def score(self, observed: Doubles) -> Score:
        z, zero = self._z(observed), self._z(0)
        tail = self._tail(z, zero)
        before = tail.mean - tail.beyond
        crps = observed / self.scale - 2 * before + tail.squared
        by_zero = 2 * tail.hazard * (tail.squared - before)
        return _from_standard(self.scale, crps, z, 1 - 2 * tail.survival, zero, by_zero)


class TruncatedNormal(Truncated):
    def quantile(self, level: Doubles | float) -> Doubles:
        z = -ndtri_exp(np.log1p(-level) + log_ndtr(-self._z(0)))
        return np.maximum(self.location + self.scale * z, 0)

    def _tail(self, z: Doubles, zero: Doubles) -> Tail:
        z, zero = np.broadcast_arrays(z, zero)
        with np.errstate(all="ignore"):
            kept = ndtr(-zero)
            survival, density, hazard = ndtr(-z) / kept, _density(z) / kept, _density(zero) / kept
            pairs = ndtr(-_ROOT_2 * zero) / kept**2
        if (far := zero > 5).any():  # where those quotients would end as 0 / 0
            a, b = z[far] / _ROOT_2, zero[far] / _ROOT_2
            decay, scaled = np.exp((b - a) * (b + a)), erfcx(b)
            hazard[far] = _ROOT_2 / _ROOT_PI / scaled
            survival[far], density[far] = decay * erfcx(a) / scaled, decay * hazard[far]
            pairs[far] = 2 * erfcx(zero[far]) / scaled**2
        return Tail(survival, density - z * survival, hazard - zero, 2 * hazard - zero - pairs / _ROOT_PI, hazard)


def _from_standard(scale: Doubles, crps: Doubles, z: Doubles, by_z: Doubles, zero: Doubles, by_zero: Doubles) -> Score:
    """From the CRPS at a scale of one, and its derivatives by z and l."""
    return Score(scale * crps, -by_z - by_zero, crps - z * by_z - zero * by_zero)


def _density(z: Doubles) -> Doubles:
    return np.exp(-z * z / 2) / (_ROOT_2 * _ROOT_PI)


def _softplus(z: Doubles) -> Doubles:
    return np.maximum(z, 0) + np.log1p(np.exp(-np.abs(z)))


def _softplus_integral(z: Doubles) -> Doubles:
    """Up to z, which is the dilogarithm -Li2(-exp z)."""
    below = -spence(1 + np.exp(-np.abs(z)))
    return np.where(z < 0, below, np.pi**2 / 6 + z * z / 2 - below)
