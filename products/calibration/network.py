"""A truncated normal whose location and scale come from a network with one hidden layer, trained by minimum CRPS.

The inputs are the control, the mean of the other members and the standard deviation. The exponentials of the two
outputs multiply the ensemble's mean and its typical error, so a network that has learnt nothing leaves those be.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize

from ...storage.stores.site import Doubles
from .distributions import TruncatedNormal
from .ensembles import Ensembles

_INPUTS, _HIDDEN, _OUTPUTS = 3, 25, 2
_SEED = 0
_DOUBT_BEYOND = 0.5  # as EMOS has of its slope
_MOST_ITERATIONS = 120
_FIRST = (_INPUTS + 1) * _HIDDEN  # the weights of the hidden layer, with its biases
# Of each weight from its start. The search is in these units, so the penalty is the same on all.
_PRIOR_DEVIATIONS = np.repeat([1, 0.1, 1], [_FIRST, _HIDDEN * _OUTPUTS, _OUTPUTS])
_START = np.zeros(len(_PRIOR_DEVIATIONS))
_START[:_FIRST] = np.random.default_rng(_SEED).normal(0, _INPUTS**-0.5, _FIRST)


@dataclass(frozen=True)
class Network:
    weights: Doubles
    unit: float  # the ensemble mean's typical error
    inputs: Doubles  # each one's lowest, highest, mean and standard deviation in training, as rows

    @classmethod
    def fit(cls, ensembles: Ensembles, observed: Doubles) -> Self:
        given, unit = _inputs(ensembles), float(np.sqrt(np.mean((observed - ensembles.mean) ** 2))) + 1e-6
        ranges = np.array([given.min(axis=0), given.max(axis=0), given.mean(axis=0), given.std(axis=0) + unit / 10])
        untrained = cls(_START, unit, ranges)
        cases = untrained._standardised(ensembles), untrained._base(ensembles.mean) / unit, observed / unit
        options = {"maxiter": _MOST_ITERATIONS, "ftol": 1e-6}
        found = minimize(loss, np.zeros_like(_START), cases, "L-BFGS-B", jac=True, options=options)
        return cls(_START + _PRIOR_DEVIATIONS * found.x, unit, ranges)

    def predict(self, ensembles: Ensembles) -> Doubles:
        """Location, scale and a shape of zero, as rows."""
        first, second, bias = _layers(self.weights)
        # Not by matrix products, whose last bits depend on how many forecasts come together.
        hidden = _elu((self._standardised(ensembles)[:, :, None] * first).sum(axis=1))
        location, scale = (np.exp((hidden * w).sum(axis=1) + b) for w, b in zip(second.T, bias, strict=True))
        # It knows nothing of a wind beyond its training: that part is passed on as it is, and widens the forecast.
        known = np.minimum(ensembles.mean, self.inputs[1, :2].max())
        beyond = ensembles.mean - known
        scale = np.hypot(self.unit * scale, _DOUBT_BEYOND * beyond)
        return np.array([self._base(known) * location + beyond, scale, 0 * scale])

    def _standardised(self, ensembles: Ensembles) -> Doubles:
        """Held within what it was trained on, and with a column of ones for the biases."""
        lowest, highest, mean, deviation = self.inputs
        given = (np.clip(_inputs(ensembles), lowest, highest) - mean) / deviation
        return np.column_stack([given, np.ones(len(given))])

    def _base(self, mean: Doubles) -> Doubles:
        return np.hypot(mean, self.unit)  # a forecast of calm must leave something to multiply


def loss(point: Doubles, inputs: Doubles, base: Doubles, observed: Doubles) -> tuple[float, Doubles]:
    """The sum of the CRPS and the prior's penalty, and its gradient by back-propagation."""
    first, second, bias = _layers(_START + _PRIOR_DEVIATIONS * point)
    hidden = _elu(inputs @ first)
    factor, scale = np.exp(np.clip(hidden @ second + bias, -8, 8)).T
    crps, by_location, by_scale = TruncatedNormal(base * factor, scale).score(observed)
    by_output = np.column_stack([by_location * base * factor, by_scale * scale])
    by_hidden = (by_output @ second.T) * (np.minimum(hidden, 0) + 1)
    gradient = np.concatenate([(inputs.T @ by_hidden).ravel(), (hidden.T @ by_output).ravel(), by_output.sum(axis=0)])
    stiffness = 1 / np.sqrt(np.pi)  # as in EMOS
    return float(crps.sum() + stiffness * point @ point / 2), _PRIOR_DEVIATIONS * gradient + stiffness * point


def _layers(weights: Doubles) -> tuple[Doubles, Doubles, Doubles]:
    return weights[:_FIRST].reshape(-1, _HIDDEN), weights[_FIRST:-_OUTPUTS].reshape(_HIDDEN, -1), weights[-_OUTPUTS:]


def _inputs(ensembles: Ensembles) -> Doubles:
    return np.column_stack([ensembles.control, ensembles.others, np.sqrt(ensembles.variance)])


def _elu(values: Doubles) -> Doubles:
    return np.maximum(values, 0) + np.exp(np.minimum(values, 0)) - 1
