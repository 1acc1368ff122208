"""Against scipy's distributions, numerical integration and scoringrules."""

import numpy as np
import pytest
from scipy import integrate, special, stats

from tatra.products.calibration.distributions import CensoredLogistic, LogNormal, Normal, TruncatedNormal
from tatra.products.calibration.ensembles import Ensembles
from tatra.products.calibration.extreme_value import TruncatedGev
from tatra.products.calibration.families import FAMILIES
from tests.references import scoringrules


def truncated_gev(x, location, scale, shape):
    whole = stats.genextreme(-shape, location, scale)
    return 1 - whole.sf(x) / whole.sf(0)


REFERENCE_CDF = {
    Normal: lambda x, m, s, _: stats.norm.cdf(x, m, s),
    TruncatedNormal: lambda x, m, s, _: -np.expm1(special.log_ndtr((m - x) / s) - special.log_ndtr(m / s)),
    LogNormal: lambda x, m, s, _: stats.lognorm.cdf(x, s, scale=np.exp(m)),
    TruncatedGev: truncated_gev,
    CensoredLogistic: lambda x, m, s, _: stats.logistic.cdf(np.sqrt(x), m, s),
}
CASES = [
    *((Normal, m, s, 0) for m, s in ((0, 1), (-7, 4))),
    *((TruncatedNormal, m, s, 0) for m, s in ((5, 2), (0.1, 3), (-3, 1), (-40, 1), (30, 0.5))),
    *((LogNormal, m, s, 0) for m, s in ((1.5, 0.3), (-1, 1.2))),
    *((TruncatedGev, m, s, k) for m, s in ((6, 2), (0.5, 1.5), (-3, 1), (30, 1)) for k in (-0.27, 0, 1e-3, 0.33)),
    *((CensoredLogistic, m, s, 0) for m, s in ((2, 0.4), (0, 1), (-2, 0.5))),
]
OBSERVED = np.array([0, 0.3, 4, 11, 45])
each_case = pytest.mark.parametrize(("kind", "location", "scale", "shape"), CASES)


def made(kind, location, scale, shape):
    return kind(np.full(len(OBSERVED), float(location)), np.full(len(OBSERVED), float(scale)), float(shape))


@each_case
def test_the_closed_crps_is_the_integral(kind, location, scale, shape):
    forecast, steps = made(kind, location, scale, shape), np.geomspace(1e-9, 1e6, 400)
    knots = np.unique(np.r_[-steps, 0, steps, OBSERVED, np.linspace(0, 50, 1001)])
    knots = knots[knots >= kind.lowest]
    nodes, weights = np.polynomial.legendre.leggauss(8)
    half = np.diff(knots)[:, None] / 2
    x = knots[:-1, None] + half * (1 + nodes)
    with np.errstate(over="ignore"):
        cdf = REFERENCE_CDF[kind](x, location, scale, shape)
    expected = [(half * weights * (cdf - (x >= value)) ** 2).sum() for value in OBSERVED]
    np.testing.assert_allclose(forecast.crps(OBSERVED), expected, rtol=1e-6, atol=1e-9)


@each_case
def test_quantiles_invert_the_distribution_function(kind, location, scale, shape):
    forecast, levels = made(kind, location, scale, shape), np.array([0.001, 0.1, 0.5, 0.9, 0.999])
    values = forecast.quantile(levels)
    expected = np.maximum(levels, forecast.parameters.get("probability_zero", 0))
    np.testing.assert_allclose(REFERENCE_CDF[kind](values, location, scale, shape), expected, atol=1e-6)
    np.testing.assert_allclose(forecast.cdf(values), expected, atol=1e-6)


def test_what_a_fit_of_rain_minimises_is_the_crps_of_the_square_root():
    def squared_error(x, step):
        return (special.expit((x - 0.5) / 0.7) - step) ** 2

    expected = [
        integrate.quad(squared_error, 0, root, (0,))[0] + integrate.quad(squared_error, root, np.inf, (1,))[0]
        for root in np.sqrt(OBSERVED)
    ]
    np.testing.assert_allclose(made(CensoredLogistic, 0.5, 0.7, 0).score(np.sqrt(OBSERVED)).crps, expected, rtol=1e-7)


def test_scoringrules_agrees():
    y = OBSERVED + 0.1
    for kind, expected in {
        Normal: scoringrules.crps_normal(y, 1.5, 0.8, backend="numpy"),
        LogNormal: scoringrules.crps_lognormal(y, 1.5, 0.8, backend="numpy"),
        TruncatedNormal: scoringrules.crps_tnormal(y, 1.5, 0.8, 0.0, backend="numpy"),
    }.items():
        np.testing.assert_allclose(made(kind, 1.5, 0.8, 0).crps(y), expected, rtol=1e-8)


@pytest.mark.parametrize("name", FAMILIES)
def test_the_derivatives_are_the_differences(name):
    rng, family, step = np.random.default_rng(1), FAMILIES[name], 1e-5
    centre, width, observed = rng.uniform(-1, 9, 200), rng.uniform(0.5, 3, 200), rng.gamma(2, 2, 200)
    found = family.score(centre, width, 0.15, observed)
    for slope, (along, across) in ((found.by_location, (step, 0)), (found.by_scale, (0, step))):
        up, down = (family.score(centre + s * along, width + s * across, 0.15, observed).crps for s in (1, -1))
        np.testing.assert_allclose(slope, (up - down) / (2 * step), atol=1e-6)


def test_an_ensembles_summary_skips_missing_members_and_keeps_the_control_apart():
    found = Ensembles.of(np.array([[1, 2, 6], [np.nan, 2, 6], [1, np.nan, np.nan]]), has_control=True)
    assert (found.control.tolist(), found.others.tolist()) == ([1, 4, 1], [4, 4, 1])
    np.testing.assert_allclose([found.variance, found.difference], [[7, 8, 0], [20 / 9, 2, 0]])
