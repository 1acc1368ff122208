import resource
import subprocess
import tracemalloc

import fsspec
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from compliance_checker.runner import CheckSuite, ComplianceChecker

from tatra.settings.errors import InputError
from tatra.storage.export import places
from tatra.storage.export.choices import choose_numbers
from tests.helpers import AT_CYCLE, TATRA

from .stores import Cycle


@pytest.mark.parametrize("flags", [(), ("--products",)])
def test_netcdf_holds_the_stores_bits(whole, flags):
    stored = whole.stored(bool(flags)).sel(member=[0, 1, 3]).load()
    with xr.open_dataset(whole.export("netcdf", *flags, status=3)) as found:
        assert set(found) == set(stored)
        for name, field in stored.variables.items():
            np.testing.assert_array_equal(
                found["place_name" if name == "place" else name].transpose(*field.dims), field
            )
        assert "SYNTHETIC" in found.title and list(found.members_used) == [0, 1, 3] and found.partial == 1


def assert_follows_cf(path):
    """With the checker's own table of standard names, since the file names no other."""
    CheckSuite.load_all_available_checkers()
    report = path.with_suffix(".txt")
    passed, crashed = ComplianceChecker.run_checker(str(path), ["cf:1.10"], 0, "strict", output_filename=str(report))
    assert passed and not crashed, report.read_text()


@pytest.mark.parametrize(
    "flags",
    [
        ("--variables", "t2m,tp,ptype,t,orography"),
        ("--products", "--variables", "ptype,t2m_[sc]*,tp3h_p*e,tp3h_*nearby"),
    ],
)
def test_each_kind_of_variable_passes_the_cf_checker(whole, flags):
    assert_follows_cf(whole.export("netcdf", *flags, status=3, output=whole.path / "out.nc"))


@pytest.mark.validation
@pytest.mark.parametrize("flags", [(), ("--products",)])
def test_every_variable_passes_the_cf_checker(whole, flags):
    assert_follows_cf(whole.export("netcdf", *flags, status=3, output=whole.path / "out.nc"))


def test_variables_members_hours_and_pressures_can_be_chosen(whole):
    flags = "--variables", "t, u1*", "--variables", "tp", "--members", "3,0", "--hours", "0-6/6", "--pressures", "500"
    stored = whole.stored().isel(member=[0, 3], time=[0, 2], pressure=[2])
    with xr.open_dataset(whole.export("netcdf", *flags)) as found:
        assert set(found) == {"t", "u10", "u100", "tp", "projection"}
        xr.testing.assert_equal(found.t.drop_vars("forecast_reference_time"), stored.t)
    assert choose_numbers("--hours", "0.17,0.5-1/0.5", np.arange(9) / 6) == [1, 3, 6]


def test_csv_holds_each_members_series_and_keeps_names_as_text(whole, monkeypatch):
    path, stored = whole.export("csv", status=3), whole.stored(True)
    table, content = pd.read_csv(path), path.read_bytes()
    assert list(table.place.unique()) == ['Žilina, "centre"', "'=1+1", "'@home"] and table.synthetic.all()
    assert list(table.member[:3]) == [0, 1, 3] and table.time[3] == "2025-10-15T03:00:00Z"
    for name in ("t2m", "tp3h", "wind100"):
        np.testing.assert_array_equal(table[name].astype("f4"), stored[f"{name}_at_places"].T.values.ravel())
    monkeypatch.setattr(places, "_VALUES_AT_ONCE", 1)
    assert whole.export("csv", status=3).read_bytes() == content


def test_csv_of_the_products_holds_the_statistics_of_those_series(whole):
    table, stored = pd.read_csv(whole.export("csv", "--products", status=3)), whole.stored(True)
    t2m, rain = stored.t2m_at_places, stored.tp3h_at_places
    for name, expected in {
        "t2m_spread": t2m.std("member", ddof=1),
        "t2m_percentile_90": t2m.quantile(0.9, "member"),
        "t2m_probability_below_273.15": (t2m < 273.15).mean("member"),
        "tp3h_probability_5": (rain > 5).where(rain.notnull()).mean("member"),
    }.items():
        np.testing.assert_allclose(table[name], expected.T.values.ravel(), rtol=1e-5)
    assert set(table.members) == {3} and table.tp3h_mean.isna().sum() == 3


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (("--members", "1-2"), "not complete: 2.*choose from: 0, 1, 3"),
        (("--members", "9"), "has no 9"),
        (("--members", "1", "--products"), "rest on all"),
        (("--hours", "4"), "no 4. Choose from: 0, 3, 6"),
        (("--hours", "noon"), "cannot read 'noon'"),
        (("--variables", "t2"), "no `t2`.*t2m"),
        (("--pressures", "850", "--products"), "--variables t850"),
    ],
)
def test_a_wrong_choice_is_named(whole, flags, message):
    with pytest.raises(InputError, match=message):
        whole.export("grib2", *flags)


def test_what_cannot_be_exported_or_written_is_refused(whole, tmp_path):
    with pytest.raises(InputError, match="no complete member"):
        Cycle(tmp_path, complete=[], variables=[]).export("netcdf")
    with pytest.raises(InputError, match="`tatra products`"):
        Cycle(tmp_path, variables=[]).export("csv")
    for output, message in ((tmp_path, "is a folder"), (tmp_path / "tatra.toml" / "a", "cannot write")):
        with pytest.raises(InputError, match=message):
            whole.export("csv", output=output)


@pytest.mark.parametrize("kind", ["grib2", "netcdf"])
def test_a_failed_export_leaves_the_old_file_and_nothing_else(tmp_path, kind):
    cycle, folder = Cycle(tmp_path, variables=["t2m", "tp"]), tmp_path / "out"
    old = cycle.export(kind, "--variables", "t2m", output=folder / "a").read_bytes()

    def fill_the_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    words = (
        TATRA,
        "export",
        cycle.config,
        *AT_CYCLE,
        "--format",
        kind,
        "--output",
        folder / "a",
        "--variables",
        "t2m,tp",
    )
    full = subprocess.run(words, capture_output=True, text=True, preexec_fn=fill_the_disk)
    assert full.returncode == 1 and "was not written" in full.stderr and "Traceback" not in full.stderr
    (cycle.folder.members / "tp/c/3/2/0/0").unlink()
    with pytest.raises(InputError, match="tp is missing or damaged"):
        cycle.export(kind, "--variables", "t2m,tp", output=folder / "a")
    assert [path.read_bytes() for path in folder.iterdir()] == [old]


def test_the_output_may_be_a_url(whole):
    whole.export("csv", output="memory://exports/a.csv", status=3)
    assert fsspec.filesystem("memory").cat("/exports/a.csv") == whole.export("csv", status=3).read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["grib2", "netcdf"])
def test_a_grid_of_several_chunks_is_written_a_field_at_a_time(tmp_path, kind):
    size = "domain.nx=301", "domain.ny=259", "domain.spacing_km=5", "forecast.hours=60"
    cycle = Cycle(tmp_path, *size, variables=["t2m"])
    cycle.export(kind, "--variables", "t2m", "--hours", "0")  # for the imports
    tracemalloc.start()
    path = cycle.export(kind, "--variables", "t2m")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < cycle.stored().t2m.nbytes / 3
    if kind == "netcdf":
        np.testing.assert_array_equal(xr.load_dataset(path).t2m, cycle.stored().t2m)
