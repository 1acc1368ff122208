import numpy as np
import pytest
import xarray as xr
import zarr

from tatra.products.publish import publish
from tatra.products.statistics.ensemble import make_statistics
from tests.helpers import AT_CYCLE, NO_STATES, copy_of, forecast, members_of, sets, tatra_here


@pytest.fixture(scope="module")
def published(finished, tmp_path_factory):
    folder = copy_of(finished, tmp_path_factory.mktemp("published #1 ü"))
    publish(folder)
    return folder


def test_statistics_are_xarrays_over_all_members(published):
    members, products = members_of(published), xr.open_zarr(str(published.products))
    fields = {
        "t2m": members.t2m,
        "msl": members.msl,
        "gust": members.gust,
        "wind10": np.hypot(members.u10, members.v10),
        "tp3h": members.tp - members.tp.shift(time=3),
        "t850": members.t.sel(pressure=850),
    }
    for name, field in fields.items():
        field = field.astype(float)
        expected = {"mean": field.mean("member"), "spread": field.std("member", ddof=1), "min": field.min("member")}
        for statistic, values in (expected | {"max": field.max("member")}).items():
            assert products[f"{name}_{statistic}"].dims == ("time", "y", "x")
            np.testing.assert_allclose(products[f"{name}_{statistic}"], values, rtol=1e-6, atol=1e-7)
    probability = products.tp3h_probability
    assert probability.dims == ("tp3h_threshold", "time", "y", "x")
    assert probability.tp3h_threshold.values.tolist() == [0.1, 1, 5, 10]
    assert probability[:, :3].isnull().all()
    np.testing.assert_allclose(probability[0, 3:], (fields["tp3h"][:, 3:] > 0.1).mean("member"), rtol=1e-6)
    assert ((probability > 0) & (probability < 1)).any()
    assert products.attrs["format_version"] == 2 and "SYNTHETIC" in products.attrs["title"]


def test_an_unfinished_member_is_left_out_and_the_exit_status_says_so(config, finished, tmp_path):
    folder = copy_of(finished, tmp_path)
    zarr.open_array(str(folder.members / "complete"))[1] = 0
    changes = sets(f"output.root={tmp_path}", "products.defaults=false", "products.fields.t2m={}")
    assert tatra_here("products", config, *AT_CYCLE, *changes).returncode == 3
    products = xr.open_zarr(str(folder.products))
    np.testing.assert_allclose(products.t2m_mean, members_of(folder).t2m[[0, 2]].mean("member"), rtol=1e-6)
    assert products.attrs["members_used"] == [0, 2] and products.t2m_mean.member_count == 2
    assert "made without member 1" in folder.report_page.read_text()


def test_one_member_with_other_output_settings_gives_what_can_be_made(config, tmp_path):
    folder = forecast(config, tmp_path, NO_STATES, "forecast.output_every_minutes=120", "output.pressures_hpa=[700]")
    make_statistics(folder, [0])
    products = xr.open_zarr(str(folder.products))
    assert products.t2m_spread.isnull().all() and products.tp3h_mean.isnull().all()
    assert products.t2m_mean.notnull().all() and "t850_mean" not in products
