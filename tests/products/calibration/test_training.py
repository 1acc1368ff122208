"""Fits to simulated pairs."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from tatra.products.calibration import emos, network
from tatra.products.calibration.distributions import TruncatedNormal
from tatra.products.calibration.families import FAMILIES
from tatra.products.calibration.rolling import calibrate_table
from tatra.products.calibration.windows import DAY, choose_windows, fewest_times
from tatra.settings.calibration import Calibration
from tatra.storage.tables.pair_table import PairTable

EMOS = [name for name in FAMILIES if "network" not in name]


def simulated_members(rng, count, lowest=1.0):
    centre, spread = rng.uniform(lowest, 12, (count, 1)), rng.uniform(0.1, 2, (count, 1))
    return np.abs(centre + spread * rng.normal(size=(count, 8)))


def drawn(name, members, a, b, s, c, d, shape, rng):
    """By the paper's formulas and scipy's distributions."""
    members = np.sqrt(members) if name == "censored-logistic" else members
    centre = a + b * ((1 - s) * members[:, 1:].mean(axis=1) + s * members[:, 0])
    variance, chance = c + d * members.var(axis=1, ddof=1), rng.random(len(members))
    if name == "truncated-normal":
        scale = np.sqrt(c + d * np.abs(members[:, None] - members[..., None]).mean(axis=(1, 2)))
        return stats.truncnorm.ppf(chance, -centre / scale, np.inf, centre, scale)
    if name == "log-normal":
        mean = (centre + np.sqrt(centre**2 + variance)) / 2
        return stats.lognorm.ppf(
            chance, np.sqrt(np.log1p(variance / mean**2)), 0, mean**2 / np.sqrt(variance + mean**2)
        )
    if name == "truncated-gev":
        whole = stats.genextreme(-shape, centre, np.sqrt(6) / np.pi * (c + d * members.mean(axis=1)))
        return whole.isf(chance * whole.sf(0))
    if name == "censored-logistic":
        return np.maximum(stats.logistic.ppf(chance, centre, np.sqrt(3 * variance) / np.pi), 0)
    return stats.norm.ppf(chance, centre, np.sqrt(variance))


@pytest.mark.parametrize(
    ("name", "truth"),
    [
        ("normal", (-4, 1.3, 0.4, 0.5, 1.5, 0)),
        ("truncated-normal", (-1, 0.8, 0.3, 1, 2, 0)),
        ("log-normal", (1, 0.8, 0.5, 0.6, 0.8, 0)),
        ("truncated-gev", (-0.5, 0.9, 0.35, 0.5, 0.15, 0.12)),
        ("censored-logistic", (-1.5, 1.2, 0.6, 0.2, 2, 0)),
    ],
)
def test_known_parameters_are_recovered(name, truth):
    rng, family = np.random.default_rng(2), FAMILIES[name]
    members = simulated_members(rng, 40_000)
    found = emos.fit(family, family.summarise(members, True), drawn(name, members, *truth, rng), np.array([40_000]))
    fitted = np.ravel([found.a, found.b, found.s, found.c, found.d, found.shape])
    np.testing.assert_allclose(fitted, truth, rtol=0.08, atol=0.02)


@pytest.mark.parametrize("name", EMOS)
def test_the_search_ends_where_scipys_does(name):
    rng, family, sizes = np.random.default_rng(3), FAMILIES[name], np.array([20, 51, 300])
    members = simulated_members(rng, sizes.sum())
    problem = emos._Problem(
        family, family.summarise(members, True), drawn(name, members, 1, 0.7, 0.2, 1, 0.3, 0.1, rng), sizes
    )
    ours = emos.minimise(problem.objective, problem.start, problem.curvature(), emos._TOLERANCE)
    for n in range(len(sizes)):

        def value(point, n=n):
            return problem.objective(np.array([n]), point[None])[0][0]

        assert value(ours[n]) - optimize.minimize(value, ours[n], options={"gtol": 1e-3}).fun < 0.03


def test_the_networks_gradient_is_the_difference_of_its_loss():
    rng = np.random.default_rng(4)
    cases = rng.normal(size=(30, 4)), rng.uniform(1, 5, 30), rng.uniform(0, 6, 30)
    point = rng.normal(size=(3 + 1) * 25 + (25 + 1) * 2)
    expected = optimize.approx_fprime(point, lambda at: network.loss(at, *cases)[0], 1e-7)
    np.testing.assert_allclose(network.loss(point, *cases)[1], expected, atol=1e-4)


def test_the_network_learns_a_bend_that_emos_cannot():
    rng, family = np.random.default_rng(5), FAMILIES["truncated-normal"]
    ensembles = family.summarise(simulated_members(rng, 6000), True)
    truth = TruncatedNormal(2 + 0.25 * (ensembles.mean - 5) ** 2, 0.3 + 0.5 * np.sqrt(ensembles.variance))
    observed = truth.quantile(rng.random(6000))
    past, new = (ensembles[:4000], observed[:4000]), ensembles[4000:]

    learnt = TruncatedNormal(*network.Network.fit(*past).predict(new)).crps(observed[4000:]).mean()
    line = emos.fit(family, *past, np.array([4000]))[np.zeros(2000, int)].predict(family, new)
    assert learnt < 1.05 * truth.crps(observed)[4000:].mean()
    assert learnt < 0.5 * TruncatedNormal(*line).crps(observed[4000:]).mean()


@settings(max_examples=60, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(0, 30), st.integers(0, 1)), max_size=80),
    st.integers(1, 20),
    st.integers(5, 14),
)
def test_a_window_is_the_shortest_that_covers_its_days_and_has_enough_earlier_pairs(pairs, days, fewest):
    valid, keys = np.array(pairs, np.int64).reshape(-1, 2).T
    issued, wanted = np.indices((33, 3)).reshape(2, -1)
    chosen = Calibration(window_days=days, min_pairs=fewest)
    windows = choose_windows(valid * DAY, [keys], issued * DAY, [wanted], chosen)
    for day, key, window in zip(issued, wanted, windows.of_forecast, strict=True):
        spans = (np.flatnonzero((keys == key) & (valid < day) & (valid >= day - back)) for back in range(days, 60))
        enough = (s for s in spans if len(s) >= fewest and len(set(valid[s])) >= fewest_times(chosen))
        assert (sorted(windows[window]) if window >= 0 else []) == list(next(enough, []))


def table_of(days, stations, leads, error, seed=6):
    """`error` is a function of the day, the station's number and the lead time."""
    rng = np.random.default_rng(seed)
    day, station, lead = (a.ravel() for a in np.meshgrid(days, range(stations), leads, indexing="ij"))
    members = simulated_members(rng, len(day), 6)
    observed = members.mean(axis=1) + error(day, station, lead) + 0.3 * rng.normal(size=len(day))
    time = np.datetime64("2024-01-01", "s") + np.rint(86400 * day + 3600 * lead).astype("timedelta64[s]")
    return PairTable(time, station.astype(str), lead.astype(float), observed, members, True, [])


def corrections(table, **chosen):
    found = calibrate_table(table, "normal", Calibration(**chosen))
    correction = np.full(len(table.time), np.nan)
    correction[found.rows] = found.distribution.location - table.members[found.rows].mean(axis=1)
    return correction


@pytest.mark.parametrize(("name", "training"), [*((name, "local") for name in FAMILIES), ("normal", "regional")])
def test_no_forecast_depends_on_an_observation_from_its_issue_on(name, training):
    table, chosen = table_of(range(13), 2, [24, 60], lambda *_: 1), Calibration(training=training, min_pairs=5)
    issued, now = table.time - (3600 * table.lead_hours).astype("timedelta64[s]"), np.datetime64("2024-01-10")
    changed = replace(table, observed=table.observed + 5 * (table.time >= now))
    before, after = (calibrate_table(each, name, chosen) for each in (table, changed))
    is_same = before.distribution.quantile(0.7) == after.distribution.quantile(0.7)
    assert is_same.tolist() == (issued[before.rows] <= now).tolist() and 8 < is_same.sum() < len(is_same)


def test_stations_lead_times_and_hours_of_the_run_are_trained_apart_unless_regional():
    table = table_of(np.arange(80) / 2, 2, [6, 30], lambda day, station, lead: 4 * station + lead / 6 - 4 * (day % 1))
    local, regional = (corrections(table, training=scope).reshape(40, 2, 2, 2)[30:] for scope in ("local", "regional"))
    expected = np.array([0, -2])[:, None, None] + np.array([0, 4])[:, None] + [1, 5]
    np.testing.assert_allclose(local.mean(axis=0), expected, atol=0.25)
    np.testing.assert_allclose(regional.mean(axis=(0, 2)), expected.mean(axis=1), atol=0.4)


def test_the_window_forgets_after_51_days():
    found = corrections(table_of(range(120), 1, [12], lambda day, *_: 5 * (day < 40)))
    assert found[25:40].mean() == pytest.approx(5, abs=0.3) and abs(found[91:]).max() < 0.3


@pytest.mark.parametrize("name", FAMILIES)
def test_a_calm_dry_spell_does_not_silence_a_storm(name):
    table = table_of(range(26), 1, [12], lambda *_: 0)
    table.members[:], table.observed[:] = 0, 0
    table.members[-1] = np.linspace(15, 25, 8)
    low, median, high = (calibrate_table(table, name, Calibration()).distribution.quantile(q) for q in (0.1, 0.5, 0.9))
    assert high[:-1].max() < 0.01 and low[-1] < 20 < high[-1] < 200 and median[-1] > 10


@pytest.mark.parametrize("name", FAMILIES)
def test_one_gross_error_does_little_harm(name):
    table = table_of(range(60), 1, [12], lambda *_: 1)
    table.observed[20] = 999
    found = calibrate_table(table, name, Calibration())
    assert found.distribution.crps(table.observed[found.rows])[-20:].mean() < 0.4  # without it 0.18; raw 0.7
