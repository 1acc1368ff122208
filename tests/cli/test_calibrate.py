"""`tatra calibrate`, on synthetic tables and on real ones."""

import gzip
import re
import time

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.stats import norm
from typer.testing import CliRunner

from tatra.cli import app
from tatra.settings.errors import InputError
from tests.references import scoringrules


@pytest.fixture
def table():
    """Two stations, one of them 3 K warmer than its forecast. The last day is not observed yet."""
    rng, times = np.random.default_rng(0), pd.date_range("2024-01-01 06:00", periods=60).repeat(2)
    centre = rng.normal(5, 4, 120)
    columns = {"time": times, "station": ["=Žilina", "007"] * 60, "lead_hours": 30}
    columns["observed"] = np.r_[(centre + np.tile([3, 0], 60) + rng.normal(size=120))[:-2], np.nan, np.nan]
    columns |= {name: centre + rng.normal(0, 0.3, 120) for name in ("control", "member_1", "member_2", "member_3")}
    return pd.DataFrame({name: np.round(v, 2) if np.asarray(v).dtype == float else v for name, v in columns.items()})


@pytest.fixture
def run(tmp_path):
    def calibrated(source, *flags, output=tmp_path / "out.csv"):
        if isinstance(source, pd.DataFrame):
            source = source.to_csv(index=False).encode()
        if isinstance(source, bytes):
            (tmp_path / "in.csv").write_bytes(source)
            source = tmp_path / "in.csv"
        words = ["calibrate", str(source), "--output", str(output), *flags]
        result = CliRunner().invoke(app, words, catch_exceptions=False)
        assert result.exit_code == 0, result.output
        return result.stdout, pd.read_csv(output, dtype={"station": str})

    return calibrated


def figure(printed, label):
    return float(re.search(rf"^{re.escape(label)}: (\S+)", printed, re.MULTILINE)[1])


def test_the_printed_scores_are_those_of_the_written_forecasts(run, table, tmp_path):
    printed, found = run(table, "--distribution", "normal")
    quantiles = ["q05", "q10", "q25", "q50", "q75", "q90", "q95"]
    assert list(found) == ["time", "station", "lead_hours", "location", "scale", *quantiles, "training"]
    assert (found.time.iloc[-1], set(found.station)) == ("2024-02-29T06:00:00", {"007", "'=Žilina"})
    assert found.training.value_counts().to_dict() == {"local": 2 * 39, "regional": 2 * 10}
    np.testing.assert_allclose(found.q90, norm.ppf(0.9, found.location, found.scale), atol=1e-5)
    found = found.assign(time=pd.to_datetime(found.time), station=found.station.str.lstrip("'"))
    both = found.merge(table, on=["time", "station"]).dropna()
    observed, members = both.observed.to_numpy(), both.filter(regex="control|member").to_numpy()
    crps = scoringrules.crps_normal(observed, both.location.to_numpy(), both.scale.to_numpy(), backend="numpy").mean()
    raw = scoringrules.crps_ensemble(observed, members, estimator="nrg", backend="numpy").mean()
    assert [figure(printed, "CRPS"), figure(printed, "CRPS of the raw ensemble")] == pytest.approx([crps, raw], 1e-3)
    assert figure(printed, "Skill against the raw ensemble (CRPSS)") == pytest.approx(1 - crps / raw, abs=1e-3)
    covered = 100 * both.observed.between(both.q10, both.q90).mean()
    assert figure(printed, "Coverage of the central 80 % interval") == pytest.approx(covered, abs=0.06)
    assert crps < 0.5 * raw and Image.open(tmp_path / "out-pit.png").width > 500


def test_the_result_is_the_same_however_the_table_was_saved(run, table):
    expected, renamed = (
        run(table)[1],
        table.rename(columns=lambda name: f"{name[::-1]} (K)".replace("emit (K)", "when")),
    )
    european = table.to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y %H:%M", lineterminator="\r\n")
    shuffled = pd.concat([table, table[:9]]).sample(frac=1, random_state=0)[table.columns[::-1]]
    zoned = table.assign(time=(table.time + pd.Timedelta(hours=2)).dt.strftime("%Y-%m-%dT%H:%M+02:00"))
    mapped = "--time", "when", "--observed", "devresbo", "--members", "*_rebmem", "--control", "lortnoc"
    for source, *flags in (
        [f"Pairs of 2024\r\n\r\n{european}".encode("utf-16")],
        [gzip.compress(shuffled.to_csv(index=False, na_rep="-999").encode())],
        [zoned.to_csv(index=False).encode("cp1250"), "--encoding", "cp1250"],
        [renamed, *mapped, "--station", "noitats", "--lead-hours", "30"],
    ):
        pd.testing.assert_frame_equal(run(source, *flags)[1], expected, check_exact=True)


def test_time_observed_and_one_member_are_enough(run, table):
    printed, found = run(table[::2][["time", "observed", "member_1"]], "--quantiles", "0.025,0.5")
    assert list(found) == ["time", "location", "scale", "q2.5", "q50", "training"] and len(found) == 40
    assert "No lead time is given" in printed and figure(printed, "CRPS") < 0.8


@pytest.mark.parametrize(
    ("change", "flags", "message"),
    [
        (lambda t: t.drop(columns="observed"), [], "no column headed observed.*--observed NAME"),
        (lambda t: t.drop(columns="time"), [], "no column headed time.*--time NAME"),
        (lambda t: t.filter(regex="^[^m]"), [], r"no column headed member_\*.*--members"),
        (lambda t: t, ["--station", "wmo"], "no column headed wmo"),
        (lambda t: t[:12], [], "too few pairs.*--min-pairs"),
        (lambda t: t[:0], [], "no rows"),
        (lambda t: t.assign(member_2="warm"), [], "line 2: member_2 is 'warm'"),
        (lambda t: t.assign(lead_hours=-6), [], "line 2: lead_hours is -6"),
        (lambda t: t.assign(observed=-1), ["--distribution", "log-normal"], "line 2.*no values below 0"),
        (lambda t: t, ["--distribution", "gamma"], "Choose from: normal, "),
        (lambda t: t, ["--quantiles", "10,90"], "between 0 and 1"),
        (lambda t: t.to_csv().encode("cp1250"), ["--encoding", "klingon"], "no `klingon`"),
    ],
)
def test_bad_input_is_named_and_an_older_output_stays(run, table, tmp_path, change, flags, message):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(InputError, match=message):
        run(change(table), *flags)
    assert (tmp_path / "out.csv").read_text() == "old"


def test_the_input_is_never_overwritten(run, table, tmp_path):
    with pytest.raises(InputError, match="would overwrite the input"):
        run(table, output=tmp_path / "in.csv")
    assert "member_1" in pd.read_csv(tmp_path / "in.csv")


@pytest.mark.parametrize(
    ("file", "column", "distribution", "raw", "most"),
    [("tmin", "temp", "normal", 8.55, 1.7), ("precip", "rain", "censored-logistic", 2.39, 0.9 * 2.39)],
)
def test_innsbruck_out_of_sample(run, shared, file, column, distribution, raw, most):
    flags = "--observed", column, "--members", f"{column}fc.*", "--lead-hours", "30", "--distribution", distribution
    began = time.process_time()
    printed, found = run(shared / f"data/calibration/innsbruck_{file}_gefs11.csv.gz", *flags)
    assert time.process_time() - began < 60 and len(found) > 2700
    assert figure(printed, "CRPS of the raw ensemble") == pytest.approx(raw, abs=0.02)
    assert figure(printed, "CRPS") <= most and 72 < figure(printed, "Coverage of the central 80 % interval") < 88


@pytest.mark.parametrize("name", ["truncated-normal", "log-normal", "truncated-gev", "truncated-normal-network"])
def test_the_short_wind_set_beats_its_raw_ensemble(run, shared, name):
    flags = "--time", "vdate", "--observed", "MAXWSP10.obs", "--members", "MAXWSP10.*", "--lead-hours", "48"
    source = shared / "data/calibration/uwme_maxwind_t2_precip_2stations.csv.gz"
    printed, found = run(source, *flags, "--distribution", name)
    assert "with 8 members" in printed and found.q05.min() >= 0
    assert figure(printed, "CRPS") < figure(printed, "CRPS of the raw ensemble")
