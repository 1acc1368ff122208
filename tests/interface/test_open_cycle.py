import json
import shutil
from pathlib import Path

import fsspec
import numpy as np
import pytest
import xarray as xr
import zarr
from upath import UPath

import tatra
from tatra.storage.plumbing.groups import FORMAT_VERSION
from tatra.storage.stores.cycle import CycleFolder
from tests.helpers import CYCLE


@pytest.fixture
def copy(published, tmp_path):
    """Of the members it has the values of t2m alone, which spares thousands of files."""

    def left_out(folder, names):
        field = Path(folder)
        is_field = field.parent.name == "members.zarr" and (field / "c/0/0").is_dir()
        return ["c"] if is_field and field.name != "t2m" else {"state.zarr", "input.zarr"} & set(names)

    return shutil.copytree(published, tmp_path / published.name, ignore=left_out)


def test_it_gives_what_is_stored_and_writes_nothing(published):
    def listing():
        return {path: path.stat().st_mtime_ns for path in published.parent.rglob("*")}

    before, cycle = listing(), tatra.open_cycle(published)
    assert (cycle.time, cycle.folder, cycle.state, cycle.failures) == (CYCLE, str(published), "complete", {})
    assert cycle.report == str(published / "report" / "index.html")
    members = cycle.members
    xr.testing.assert_identical(members.isel(time=-1, member=0), _plain(published).isel(time=-1, member=0))
    np.testing.assert_allclose(cycle.products.t2m_mean, members.t2m.mean("member"), atol=0.02)
    assert eval(repr(cycle)).folder == cycle.folder and listing() == before


def _plain(folder):
    return xr.open_zarr(folder / "members.zarr", chunks=None)


def test_a_folder_may_be_spelt_in_any_way(published, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(published.parent))
    monkeypatch.chdir(published)
    (tmp_path / "latest").symlink_to(published)
    spellings = f"{published}/", ".", Path("..", published.name), f"~/{published.name}/", f"file://{published}"
    cycles = [tatra.open_cycle(each) for each in (*spellings, UPath(published), tmp_path / "latest")]
    monkeypatch.chdir(tmp_path)
    assert {(cycle.folder, cycle.time) for cycle in cycles} == {(str(published), CYCLE)}


def test_a_url_opens(copy):
    (memory := fsspec.filesystem("memory")).put(str(copy), "/opened/storm", recursive=True)
    try:
        cycle = tatra.open_cycle("memory://opened/storm/")
        np.testing.assert_array_equal(cycle.members.t2m, _plain(copy).t2m)
        assert cycle.report == "memory://opened/storm/report/index.html" and "t2m_mean" in cycle.products
    finally:
        memory.rm("/opened", recursive=True)


@pytest.mark.parametrize("name", ["the storm [copy]", "19991226T00"])
def test_a_renamed_folder_keeps_its_time(copy, name):
    cycle = tatra.open_cycle(renamed := copy.rename(copy.with_name(name)))
    assert (cycle.time, cycle.folder, cycle.state) == (CYCLE, str(renamed), "complete")
    np.testing.assert_array_equal(cycle.members.t2m[0], _plain(renamed).t2m[0])


@pytest.mark.parametrize(
    ("path", "said"),
    [
        ("{cycle}/members.zarr", "is a part of a cycle. Open {cycle}, "),
        ("{cycle}/report/index.html", "is a part of a cycle. Open {cycle}, "),
        ("{root}", "is not a cycle's folder. Open one of the cycles in {root}; the newest is {cycle}."),
        ("{root}/20251016T00", "20251016T00 does not exist. Open one of the cycles in {root}; the newest is {cycle}."),
        ("{empty}/runs/20251015T00", "does not exist. Give a cycle's folder"),
        ("{empty}", "is not a cycle's folder. Give a cycle's folder"),
        ("nosuch://runs/20251015T00", "folder: cannot open nosuch://"),
    ],
)
def test_a_wrong_folder_gets_the_remedy(published, tmp_path, path, said):
    places = {"cycle": published, "root": published.parent, "empty": tmp_path}
    with pytest.raises(tatra.InputError) as error:
        tatra.open_cycle(path.format(**places))
    assert said.format(**places) in str(error.value) and not list(tmp_path.iterdir())


def test_an_incomplete_member_never_appears_and_its_failure_is_named(copy):
    cycle, complete = tatra.open_cycle(copy), zarr.open_array(copy / "members.zarr/complete", mode="r+")
    complete[1] = 0
    CycleFolder(str(copy.parent), CYCLE).write_record("member-01", {"failure": "It became unstable."})
    assert cycle.members.member.values.tolist() == [0, 2] and cycle.failures == {1: "It became unstable."}
    np.testing.assert_array_equal(cycle.members.t2m, _plain(copy).t2m[[0, 2]])
    complete[...] = 0
    with pytest.raises(tatra.InputError, match="no complete member"):
        _ = cycle.members


def test_a_cycle_that_has_stored_nothing_yet_opens(tmp_path):
    (tmp_path / "20251015T00").mkdir()
    cycle = tatra.open_cycle(tmp_path / "20251015T00")
    assert (cycle.time, cycle.state, cycle.report, cycle.failures) == (CYCLE, "absent", None, {})
    with pytest.raises(tatra.InputError, match="has no products"):
        _ = cycle.products


def test_values_are_read_when_they_are_used_and_lost_ones_are_refused(copy):
    t2m = tatra.open_cycle(copy).members.t2m
    (copy / "members.zarr/t2m/c/1/4/0/0").unlink()
    assert t2m.isel(time=3).mean("member").notnull().all()
    with pytest.raises(tatra.InputError, match=r"members.zarr/t2m is missing or damaged"):
        t2m.isel(time=4).mean("member").load()


def test_a_damaged_store_is_named_and_the_other_still_opens(copy):
    (copy / "members.zarr/zarr.json").write_text("{")
    cycle = tatra.open_cycle(copy)
    assert cycle.state == "failed" and "t2m_mean" in cycle.products
    with pytest.raises(tatra.InputError, match=r"members.zarr is missing or damaged"):
        _ = cycle.members
    (copy / "products.zarr/zarr.json").write_text("")
    with pytest.raises(tatra.InputError, match=r"products.zarr is damaged"):
        _ = tatra.open_cycle(copy).products
    with pytest.raises(tatra.InputError, match=r"members.zarr is missing or damaged"):
        tatra.open_cycle(copy.rename(copy.with_name("storm")))


def test_a_newer_format_is_refused(copy):
    entry = json.loads((path := copy / "members.zarr/zarr.json").read_text())
    entry["attributes"]["format_version"] = FORMAT_VERSION + 1
    path.write_text(json.dumps(entry))
    with pytest.raises(tatra.InputError, match=f"format version {FORMAT_VERSION + 1}.*Upgrade Tatra"):
        tatra.open_cycle(copy)
