import inspect
import re

import numpy as np
import pandas as pd
import pytest

import tatra
from tatra.cli.calibrate import calibrate as command
from tests.helpers import tatra_here
from tests.references import scoringrules

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
MEMBERS = ["member_1", "member_2", "member_3"]


@pytest.fixture(scope="module")
def pairs():
    """Synthetic: two stations, one of them 3 warmer than its forecast, with a few gaps."""
    rng, times = np.random.default_rng(0), pd.date_range("2024-01-01 06:00", periods=40).repeat(2)
    centre = rng.normal(20, 3, 80)
    values = {"observed": centre + np.tile([3, 0], 40) + rng.normal(size=80)}
    values |= {name: centre + rng.normal(0, 0.3, 80) for name in ("control", *MEMBERS)}
    frame = pd.DataFrame({"time": times, "station": [11518, 11934] * 40, "lead_hours": 30} | values)
    frame.loc[[5, 78, 79], "observed"] = frame.loc[[7, 60], "member_2"] = np.nan
    return frame.assign(**frame[list(values)].round(2))


@pytest.fixture(scope="module")
def expected(pairs):
    return tatra.calibrate(pairs)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"distribution": "censored-logistic", "training": "regional", "quantiles": "0.025,0.5"},
        {"distribution": "truncated-gev", "window_days": 12, "min_pairs": 10, "lead_hours": 54},
    ],
)
def test_the_numbers_are_the_commands(pairs, tmp_path, options):
    pairs.to_csv(tmp_path / "in.csv", index=False)
    flags = [word for name, value in options.items() for word in (f"--{name.replace('_', '-')}", value)]
    printed = tatra_here("calibrate", "in.csv", "--output", "out.csv", *flags, cwd=tmp_path).stdout
    written = pd.read_csv(tmp_path / "out.csv", parse_dates=["time"]).drop(columns="lead_hours")
    found = pairs.join(tatra.calibrate(pairs, **options)).dropna(subset="location").reset_index(drop=True)
    pd.testing.assert_frame_equal(found[written.columns], written, check_dtype=False, rtol=1e-7)
    assert f"CRPS: {found.crps.mean():.4g}\nCRPS of the raw ensemble: {found.raw_crps.mean():.4g}" in printed


def test_it_takes_the_commands_options_with_their_defaults():
    theirs, ours = (inspect.signature(function).parameters for function in (command, tatra.calibrate))
    assert theirs.keys() - ours.keys() == {"output", "encoding"}
    assert ",".join(map(str, ours["quantiles"].default)) == theirs["quantiles"].default
    assert all(ours[name].default == (theirs[name].default or None) for name in ours.keys() - {"pairs", "quantiles"})


def test_each_row_has_its_own_forecast_and_scores(pairs, expected):
    both = pairs.join(expected)
    assert both.location.isna().tolist() == [True] * 24 + [False] * 56
    assert both.crps[24:].isna().tolist() == [False] * 54 + [True] * 2
    both = both.dropna(subset="crps")
    crps = scoringrules.crps_normal(*both[["observed", "location", "scale"]].to_numpy().T, backend="numpy")
    np.testing.assert_allclose(both.crps, crps)
    assert both.crps.mean() < 0.7 * both.raw_crps.mean()


def _prague(frame):
    return frame.time.dt.tz_localize("UTC").dt.tz_convert("Europe/Prague")


FORMS = {
    "zoned": (lambda f: f.assign(time=_prague(f)), {}),
    "mixed zones": (lambda f: f.assign(time=_prague(f).astype(object).where(f.index % 2 == 0, f.time)), {}),
    "nanoseconds": (lambda f: f.assign(time=f.time.astype("datetime64[ns]")), {}),
    "periods": (lambda f: f.assign(time=f.time.dt.to_period("h")), {}),
    "digits": (lambda f: f.assign(time=f.time.dt.strftime("%Y%m%d%H").astype(int)), {}),
    "day first": (lambda f: f.assign(time=f.time.dt.strftime("%d/%m/%Y %H:%M")), {}),
    "index": (lambda f: f.set_index("time"), {}),
    "index and column": (lambda f: f.set_index("time", drop=False), {}),
    "unnamed index": (lambda f: f.drop(columns="time").set_axis(pd.DatetimeIndex(_prague(f).array)), {}),
    "levels": (lambda f: f.set_index(["station", "lead_hours", "time"]), {}),
    "strings": (lambda f: f.astype(object).map(str), {}),
    "nullable": (lambda f: f.convert_dtypes(), {}),
    "nullable strings": (lambda f: f.astype("string"), {}),
    "objects": (lambda f: f.astype(object).where(f.notna(), None), {}),
    "categories": (lambda f: f.astype("category"), {}),
    "missing codes": (lambda f: f.fillna(-999), {}),
    "columns reversed": (lambda f: f[f.columns[::-1]].assign(member_mean=0, note="x"), {}),
    "usual headings": (lambda f: f.rename(columns={"time": "Valid Time", "observed": "obs (K)"}), {}),
    "timedelta": (lambda f: f.assign(lead_hours=pd.Timedelta(hours=30)), {}),
    "minutes": (lambda f: f.drop(columns="lead_hours").assign(**{"lead (min)": 1800}), {}),
    "one lead": (lambda f: f.assign(lead_hours=0), {"lead_hours": np.int64(30), "min_pairs": np.int64(20)}),
    "glob": (lambda f: f.rename(columns=lambda name: name.replace("member_", "fc.")), {"members": "fc.*"}),
    "numbered": (
        lambda f: f.set_axis(range(8), axis=1),
        {"time": 0, "station": 1, "lead_hours": "2", "observed": 3, "control": 4, "members": np.arange(4, 8)},
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_result_is_the_same_however_the_frame_holds_it(pairs, expected, form):
    change, options = FORMS[form]
    before = (frame := change(pairs)).copy(deep=True)
    found = tatra.calibrate(frame, **options)
    pd.testing.assert_frame_equal(found, expected.set_axis(frame.index), check_exact=True)
    pd.testing.assert_frame_equal(frame, before)


def test_rows_keep_their_order_even_repeated_or_without_members(pairs, expected):
    unobserved, empty = pairs.loc[[50]].assign(observed=np.nan), pairs.loc[[70], ["time", "station", "lead_hours"]]
    frame = pd.concat([pairs, pairs[40:45], unobserved, empty.set_axis([99])]).sample(frac=1, random_state=0)
    found = tatra.calibrate(frame)
    pd.testing.assert_frame_equal(found, expected.reindex(frame.index), check_exact=True)
    assert len(frame.assign(**found)) == len(frame)


def test_doubts_are_warnings(pairs):
    with pytest.warns(UserWarning) as caught:
        tatra.calibrate(pairs.drop(columns=["station", "lead_hours"]))
    clashing, no_lead = (str(each.message) for each in caught)
    assert "kept: 40" in clashing and "`station`" in clashing and "give `lead_hours`" in no_lead


def test_forecasts_that_are_not_observed_yet_have_no_scores(pairs):
    found = tatra.calibrate(pairs.assign(observed=pairs.observed[:24]))
    assert found.q50[24:].notna().all() and found.crps.isna().all()


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda f: "pairs.csv", {}, "pairs is a str. Give a pandas DataFrame"),
        (lambda f: f[:0], {}, "no rows"),
        (lambda f: f[:12], {}, "too few pairs.*lower min_pairs"),
        (lambda f: f.drop(columns="observed"), {}, "no column 'observed'.*observed=\"NAME\". It has time, station"),
        (lambda f: f.set_index("time").rename_axis("issued"), {}, "no column 'time'"),
        (lambda f: f.drop(columns=MEMBERS), {}, r"no column member_\*.*members="),
        (lambda f: f, {"station": "wmo"}, "station: the frame has no column 'wmo'"),
        (lambda f: f, {"members": ["member_1", "member_9"]}, "members: no column matches 'member_9'"),
        (lambda f: pd.concat([f, f.observed], axis=1), {}, "both 'observed' and 'observed'"),
        (lambda f: pd.concat([f, f.member_1], axis=1), {}, "both 'member_1' and 'member_1'"),
        (lambda f: f.assign(member_2="warm"), {}, "Row 0: member_2 is 'warm', which is no number"),
        (lambda f: f.assign(member_2=f.time), {}, "Row 0: member_2 is 2024-01-01 06:00:00, which is no number"),
        (lambda f: f.assign(observed=np.inf), {}, "observed is inf"),
        (lambda f: f.assign(**dict.fromkeys(["control", *MEMBERS])), {}, "columns are empty"),
        (lambda f: f.assign(time=f.time.where(f.index != 9)), {}, "Row 9: time is missing"),
        (lambda f: f.assign(time="soon"), {}, "time is 'soon', which is no time"),
        (lambda f: f.assign(time="01/02/2024"), {}, "day or its month first.*set date_order"),
        (lambda f: f, {"date_order": "dmy"}, "date_order is 'dmy'"),
        (lambda f: f.assign(lead_hours=-6), {}, "Row 0: lead_hours is -6"),
        (lambda f: f, {"lead_hours": np.nan}, "lead_hours is nan"),
        (lambda f: f.assign(observed=-1), {"distribution": "log-normal"}, "no values below 0"),
        (lambda f: f, {"distribution": "gamma"}, "^distribution: .*Choose from: normal"),
        (lambda f: f, {"quantiles": [10, 90]}, "^quantiles: .*between 0 and 1"),
        (lambda f: f, {"training": "global"}, "^training is 'global', but it should be 'local' or 'regional'"),
        (lambda f: f, {"window_days": 0}, "^window_days is 0"),
        (lambda f: f, {"min_pairs": 7.5}, "^min_pairs is 7.5"),
    ],
)
def test_a_mistake_is_named_by_its_argument(pairs, change, options, message):
    with pytest.raises(tatra.InputError, match=message) as error:
        tatra.calibrate(change(pairs), **options)
    assert not re.search(r"--\w|file", str(error.value))
