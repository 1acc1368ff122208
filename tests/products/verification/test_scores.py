"""The scores against `scores` and `scoringrules`, on synthetic numbers."""

import json

import numpy as np
import pytest
import xarray as xr
from scores import continuous, probability, spatial

from tatra.products.verification.ledger import Ledger
from tatra.products.verification.scores import tables_of
from tatra.products.verification.summary import select
from tatra.settings.verification import Verification
from tests.helpers import CYCLE
from tests.references import scoringrules

EVENTS = Verification(above={"t2m": [281], "tp3h": [1]}, below={"t2m": [279]})


def sample(shape, members=7, seed=0, spread=0.6):
    random = np.random.default_rng(seed)
    signal = 280 + 2 * random.normal(size=shape)
    ensemble = signal[..., None] + spread * random.normal(size=(*shape, members))
    return ensemble.astype(np.float32), (signal + random.normal(size=shape)).astype(np.float32)


def ledger_of(*parts, name="t2m", **others):
    ledger = Ledger("stations", EVENTS)
    for n, (members, observed) in enumerate(parts, 1):
        ledger.enter(name, CYCLE, 60 * n, members, observed, others)
    return ledger


def overall(ledger, table="scores", forecast="ensemble", **wanted):
    return select(tables_of([ledger])[table], lead_hours="all", forecast=forecast, **wanted)


@pytest.mark.parametrize("size", [2, 17])
def test_errors_and_both_forms_of_crps_over_times_of_unequal_size(size):
    members, observed = sample((300,), size)
    [row] = overall(ledger_of((members[:40], observed[:40]), (members[40:], observed[40:])))
    ensemble, truth = (
        xr.DataArray(members.astype(float), dims=("n", "m")),
        xr.DataArray(observed.astype(float), dims="n"),
    )
    expected = {
        "bias": continuous.additive_bias(ensemble.mean("m"), truth),
        "rmse": continuous.rmse(ensemble.mean("m"), truth),
        "mae": continuous.mae(ensemble.mean("m"), truth),
        "crps": probability.crps_for_ensemble(ensemble, truth, "m", method="ecdf"),
        "crps_fair": scoringrules.crps_ensemble(
            truth.values, ensemble.values, estimator="fair", backend="numpy"
        ).mean(),
        "spread": np.sqrt(ensemble.var("m", ddof=1).mean()),
    }
    assert {name: row[name] for name in expected} == pytest.approx({k: float(v) for k, v in expected.items()}, abs=1e-9)


def test_missing_members_and_observations_cost_only_themselves():
    members, observed = sample((200,))
    members[:80, 2:5], observed[190:] = np.nan, np.nan
    [row] = overall(ledger_of((members, observed)))
    ensemble, truth = xr.DataArray(members[:190].astype(float), dims=("n", "m")), xr.DataArray(observed[:190], dims="n")
    assert row["cases"] == 190 and row["members"] == pytest.approx((80 * 4 + 110 * 7) / 190)
    assert row["crps"] == pytest.approx(float(probability.crps_for_ensemble(ensemble, truth, "m")))
    assert sum(rank["count"] for rank in overall(ledger_of((members, observed)), "ranks")) == pytest.approx(190)


def test_another_forecast_is_compared_on_its_own_cases_and_takes_none_from_the_ensemble():
    members, observed = sample((100,))
    driver = np.where(np.arange(100) < 30, observed + 2, np.nan)
    ledger = ledger_of((members, observed), driver=driver)
    [own], [driven], [alone] = (
        overall(ledger),
        overall(ledger, forecast="driver"),
        overall(ledger_of((members[:30], observed[:30]))),
    )
    assert (own["cases"], driven["cases"]) == (100, 30) and driven["ensemble_rmse"] == pytest.approx(alone["rmse"])
    assert (driven["bias"], driven["crps"]) == pytest.approx((2, 2), abs=1e-4) and np.isnan(driven["spread"])


@pytest.mark.parametrize(("direction", "compare", "threshold"), [("above", np.greater, 281), ("below", np.less, 279)])
def test_brier_score_its_parts_and_the_roc(direction, compare, threshold):
    members, observed = sample((500,))
    observed[:20] = threshold  # which is not beyond it
    ledger = ledger_of((members, observed))
    [row], curve = (overall(ledger, table, direction=direction) for table in ("events", "probabilities"))
    said, seen = (
        xr.DataArray(compare(members, threshold).mean(axis=1)),
        xr.DataArray(1.0 * compare(observed, threshold)),
    )
    assert row["brier"] == pytest.approx(float(probability.brier_score(said, seen)))
    uncertainty = row["base_rate"] * (1 - row["base_rate"])
    assert row["brier"] == pytest.approx(row["reliability"] - row["resolution"] + uncertainty)
    assert row["brier_skill"] == pytest.approx(1 - row["brier"] / float(seen.var()))
    roc = probability.roc_curve_data(said, seen, [point["probability"] for point in curve])
    assert row["roc_area"] == pytest.approx(float(roc.AUC))
    for point in curve:
        at = roc.sel(threshold=point["probability"])
        assert (point["hit_rate"], point["false_alarm_rate"]) == pytest.approx((float(at.POD), float(at.POFD)))
        assert point["happened"] / point["count"] == pytest.approx(float(seen[said == point["probability"]].mean()))


def test_ranks_agree_with_scores_and_a_perfect_ensemble_has_the_spread_of_theory():
    members, observed = sample((20_000,), spread=1)
    ledger = ledger_of((members, observed))
    expected = probability.rank_histogram(xr.DataArray(members, dims=("n", "m")), xr.DataArray(observed, dims="n"), "m")
    assert [row["count"] / 20_000 for row in overall(ledger, "ranks")] == pytest.approx(expected.values, abs=2e-4)
    assert overall(ledger)[0]["spread_to_rmse"] == pytest.approx(np.sqrt(7 / 8), abs=0.02)


def test_dry_members_and_a_dry_gauge_share_all_ranks():
    traces = np.random.default_rng(0).uniform(0, 0.01, (8000, 7))
    ranks = overall(ledger_of((traces, np.zeros(8000)), name="tp3h"), "ranks")
    assert [row["count"] for row in ranks] == pytest.approx([1000] * 8, rel=0.1)


def test_fractions_skill_score_over_two_times():
    parts = [sample((20, 31), seed=seed) for seed in (1, 2)]
    rows = overall(ledger_of(*parts), "fractions", "control", direction="above")
    said, seen = (
        xr.DataArray(list(each), dims=("t", "y", "x")) for each in zip(*((m[..., 0], o) for m, o in parts), strict=True)
    )
    assert [row["width_points"] for row in rows] == [1, 3, 5, 9, 17]
    for row in rows:
        window = (row["width_points"],) * 2
        expected = spatial.fss_2d(said, seen, event_threshold=281, window_size=window, spatial_dims=("y", "x"))
        assert row["fss"] == pytest.approx(float(expected))


def test_the_ensemble_s_fractions_are_of_its_probabilities():
    members, observed = sample((9, 9))
    said, seen = (members > 281).mean(axis=-1), observed > 281
    point, *_, whole = overall(ledger_of((members, observed)), "fractions", direction="above")
    assert point["fss"] == pytest.approx(2 * (said * seen).sum() / (said**2 + seen).sum())
    assert whole["fss"] == pytest.approx(2 * said.mean() * seen.mean() / (said.mean() ** 2 + seen.mean() ** 2))


def test_kept_sums_give_the_same_scores_and_none_for_a_threshold_that_is_new():
    ledger = ledger_of(sample((9, 9)), driver=sample((9, 9), seed=1)[1])
    record = json.loads(json.dumps(ledger.as_record()))
    assert repr(tables_of([Ledger.of_record("stations", EVENTS, record)])) == repr(tables_of([ledger]))
    changed = Ledger.of_record("stations", Verification(above={"t2m": [281, 285]}, below={"t2m": []}), record)
    assert [row["threshold"] for row in overall(changed, "events")] == [281]
