from datetime import datetime, timedelta

import numpy as np
import pytest
import xarray as xr

from tatra.settings.errors import InputError
from tatra.storage.stores.cycle import stored_cycles
from tatra.storage.stores.pairs import CyclePairs, Series, Stations, pairs_file, read_pairs, write_cycle_pairs

FIRST, LAST = datetime(2020, 1, 1), datetime(2020, 1, 1, 12)


def some_pairs(cycle, members=3):
    """Member m at hour h and station s says 100 m + 10 h + s. Three of the six are observed."""
    base = 10.0 * np.arange(3)[:, None] + np.arange(2)
    observed = np.where([[1, 0], [1, 1], [0, 0]], base + 0.5, np.nan)
    series = Series(base[..., None] + 100 * np.arange(members), observed, base * np.nan, base + 1)
    stations = Stations(np.array(["007", "Štrbské Pleso"]), *np.array([[48, 49], [17, 20], [130, 1322], [5, 9.5]]))
    return CyclePairs(cycle, np.arange(3) * 60, stations, {"t2m": series}, {"synthetic": 1})


def test_pairs_come_back_as_columns_with_absent_members_as_nan(tmp_path):
    root = str(tmp_path)
    write_cycle_pairs(root, some_pairs(FIRST, members=2))
    write_cycle_pairs(root, some_pairs(LAST))
    write_cycle_pairs(root, some_pairs(LAST + timedelta(hours=12)))
    pairs = read_pairs(root, "t2m", FIRST, LAST)
    assert pairs.cycle.tolist() == [FIRST] * 3 + [LAST] * 3
    assert ((pairs.time - pairs.cycle) / np.timedelta64(1, "h")).tolist() == pairs.lead_hours.tolist() == [0, 1, 1] * 2
    assert pairs.station.tolist() == ["007", "007", "Štrbské Pleso"] * 2
    assert pairs.observed.tolist() == [0.5, 10.5, 11.5] * 2
    assert pairs.elevation[2] == 1322
    np.testing.assert_array_equal(pairs.members[[2, 5]], [[11, 111, np.nan], [11, 111, 211]])
    assert pairs[pairs.lead_hours == 0].driver.tolist() == [1, 1]
    assert pairs.synthetic.all()
    assert not len(read_pairs(root, "msl", FIRST, LAST))
    assert not len(read_pairs(str(tmp_path / "nothing"), "t2m", FIRST, LAST))
    assert not stored_cycles(root)


def test_plain_xarray_opens_them(tmp_path):
    write_cycle_pairs(str(tmp_path), some_pairs(FIRST))
    pairs = xr.open_zarr(f"zip::{pairs_file(str(tmp_path), FIRST)}")
    assert pairs.attrs["format_version"] == 2
    assert pairs.t2m.units == "K"
    at = pairs.sel(station="007", time="2020-01-01T01")
    assert (at.t2m.values.tolist(), float(at.t2m_observed), float(at.latitude)) == ([10, 110, 210], 10.5, 48)


def test_a_file_cut_short_is_named(tmp_path):
    write_cycle_pairs(str(tmp_path), some_pairs(FIRST))
    file = pairs_file(str(tmp_path), FIRST)
    file.write_bytes(file.read_bytes()[:500])
    with pytest.raises(InputError, match=r"20200101T00\.zarr\.zip is damaged"):
        read_pairs(str(tmp_path), "t2m", FIRST, LAST)
