"""Ensemble model output statistics, fitted by minimum CRPS to many windows at once.

    centre = a + b ((1 - s) others + s control)
    width^power = c + d x

The search runs over a, log b, logit s, log c, log d and the shape's logit, in units of the window's typical error.
That keeps the weights positive. A weak normal prior on each holds it where a short window says little.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit, logit

from ...storage.stores.site import Doubles
from .columns import Columns
from .ensembles import Ensembles
from .families import Family
from .minimising import minimise

_PRIOR_DEVIATIONS = np.array([3, 0.5, 1.5, 1.5, 1.5, 1])
_CURVATURE = 1 / np.sqrt(np.pi)  # of a standard normal's expected CRPS in its location; a log-likelihood has 1
_LOWEST_SHAPE, _SHAPES = -0.278, 1 / 3 + 0.278  # between which the GEV is skewed to the right, with a finite skewness
_SHAPE_STEP = 1e-4  # the incomplete gamma function has no closed derivative by it
_TOLERANCE = 1e-3  # in the sum of the CRPS, in typical errors


@dataclass(frozen=True)
class Coefficients(Columns):
    """A value for each window."""

    a: Doubles
    b: Doubles
    s: Doubles
    c: Doubles
    d: Doubles
    shape: Doubles
    count: Doubles
    usual: Doubles  # the mean forecast
    level_variance: Doubles  # of the centre at that forecast, as far as the window can tell it
    slope_variance: Doubles

    def predict(self, family: Family, ensembles: Ensembles) -> Doubles:
        """Centre, width and shape, as rows. As in least squares, a new case has the fit's own error too."""
        forecast = ensembles.others + self.s * (ensembles.control - ensembles.others)
        variance = (self.c + self.d * family.predictor(ensembles)) ** (2 / family.power)
        variance *= self.count / np.maximum(self.count - 2, 1)
        variance += self.level_variance + self.slope_variance * (forecast - self.usual) ** 2
        return np.array([self.a + self.b * forecast, np.sqrt(variance), self.shape])


def fit(family: Family, ensembles: Ensembles, observed: Doubles, sizes: NDArray[np.intp]) -> Coefficients:
    """The windows' cases follow one another, and `sizes` counts them."""
    problem = _Problem(family, ensembles, observed, sizes)
    return problem.coefficients(minimise(problem.objective, problem.start, problem.curvature(), _TOLERANCE))


class _Problem:
    def __init__(self, family: Family, ensembles: Ensembles, observed: Doubles, sizes: NDArray[np.intp]) -> None:
        self._family, self._sizes = family, sizes

        def mean(values: Doubles) -> Doubles:
            return _sums(values, sizes) / sizes

        # The search starts from least squares under the same prior.
        self._usual, self._level = mean(ensembles.mean), mean(observed)
        x, y = ensembles.mean - self._usual.repeat(sizes), observed - self._level.repeat(sizes)
        least = (1e-6 * (1 + np.abs(self._level))) ** 2
        pull = (mean((y - x) ** 2) + least) / sizes / _PRIOR_DEVIATIONS[1] ** 2
        slope = np.maximum((mean(x * y) + pull) / (mean(x * x) + pull), 0.05)
        self._unit = np.sqrt(mean((y - slope.repeat(sizes) * x) ** 2) + least)
        self._squares = _sums(x * x, sizes)

        unit, predictor = self._unit.repeat(sizes), family.predictor(ensembles)
        self._reference = mean(predictor) + (self._unit / 2) ** family.dimension  # above zero without any spread
        others, lead = (ensembles.others - self._usual.repeat(sizes)) / unit, (ensembles.control - ensembles.others)
        self._cases = np.array([others, lead / unit, predictor / self._reference.repeat(sizes), observed / unit])
        share = logit(1 / np.maximum(mean(ensembles.count), 2))
        half, zero = np.full(len(sizes), np.log(0.5)), np.zeros(len(sizes))
        priors = [self._level / self._unit, zero, share, np.log(1 - mean(self._cases[2]) / 2), half, zero]
        self._prior = np.column_stack(priors[: 5 + family.kind.has_shape])
        self._stiffness = _CURVATURE / _PRIOR_DEVIATIONS[: self._prior.shape[1]] ** 2
        self.start = self._prior.copy()
        self.start[:, 1] = np.log(slope)

    def objective(self, windows: NDArray[np.intp], point: Doubles) -> tuple[Doubles, Doubles]:
        sizes, is_wanted = self._sizes[windows], np.zeros(len(self._sizes), bool)
        is_wanted[windows] = True
        cases = self._cases if is_wanted.all() else self._cases.compress(is_wanted.repeat(self._sizes), axis=1)
        centre, width, of_centre, of_width = self._linked(point, cases, sizes)
        shape = self._shape(point).repeat(sizes) if self._family.kind.has_shape else 0.0
        crps, by_centre, by_width = self._family.score(centre, width, shape, cases[3])
        slopes = [by_centre * each for each in of_centre] + [by_width * each for each in of_width]
        if self._family.kind.has_shape:
            further = self._shape(point + _SHAPE_STEP).repeat(sizes)
            slopes.append((self._family.score(centre, width, further, cases[3]).crps - crps) / _SHAPE_STEP)
        away = point - self._prior[windows]
        gradient = np.column_stack([_sums(each, sizes) for each in slopes]) + self._stiffness * away
        return _sums(crps, sizes) + (self._stiffness * away**2).sum(axis=1) / 2, gradient

    def curvature(self) -> Doubles:
        """The Hessian to expect at the start, were the errors normal."""
        _, width, of_centre, of_width = self._linked(self.start, self._cases, self._sizes)
        found = np.tile(np.diag(self._stiffness), (len(self._sizes), 1, 1))
        for first, slopes, weight in ((0, of_centre, _CURVATURE / width), (3, of_width, _CURVATURE / width / 2)):
            for i, j in np.ndindex(len(slopes), len(slopes)):
                found[:, first + i, first + j] += _sums(weight * slopes[i] * slopes[j], self._sizes)
        if self._family.kind.has_shape:
            found[:, 5, 5] += self._sizes / 200
        return found

    def coefficients(self, point: Doubles) -> Coefficients:
        b, span = np.exp(point[:, 1]), self._unit**self._family.power
        widths = self._linked(point, self._cases, self._sizes)[1]
        variance = self._unit**2 * _sums(widths**2, self._sizes) / self._sizes
        return Coefficients(
            a=self._unit * point[:, 0] - b * self._usual,
            b=b,
            s=expit(point[:, 2]),
            c=span * np.exp(point[:, 3]),
            d=span * np.exp(point[:, 4]) / self._reference,
            shape=self._shape(point) if self._family.kind.has_shape else np.zeros(len(point)),
            count=self._sizes.astype(float),
            usual=self._usual,
            level_variance=variance / self._sizes,
            slope_variance=1 / (self._squares / variance + _PRIOR_DEVIATIONS[1] ** -2),
        )

    def _linked(
        self, point: Doubles, cases: Doubles, sizes: NDArray[np.intp]
    ) -> tuple[Doubles, Doubles, list[Doubles | float], list[Doubles]]:
        """Centre and width, and their derivatives by their own parameters."""
        a, s = point[:, 0].repeat(sizes), expit(point[:, 2]).repeat(sizes)
        b, c, d = (np.exp(point[:, n].copy()).repeat(sizes) for n in (1, 3, 4))
        from_control, from_spread = b * s * cases[1], d * cases[2]
        varying, total = b * cases[0] + from_control, c + from_spread
        width = np.sqrt(total) if self._family.power == 2 else total
        rate = width / (self._family.power * total)
        return a + varying, width, [1.0, varying, (1 - s) * from_control], [rate * c, rate * from_spread]

    @staticmethod
    def _shape(point: Doubles) -> Doubles:
        return _LOWEST_SHAPE + _SHAPES * expit(point[:, 5])


def _sums(values: Doubles, sizes: NDArray[np.intp]) -> Doubles:
    return np.add.reduceat(values, np.cumsum(sizes) - sizes)
