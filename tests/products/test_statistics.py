"""Against xarray, numpy and scipy on whole arrays, while the products are made from many small chunks."""

import shutil
import tracemalloc
import warnings

import numpy as np
import pytest
import xarray as xr
from metpy.calc import relative_humidity_from_dewpoint
from metpy.units import units
from scipy import ndimage

from tatra.products.statistics.ensemble import Computer, make_statistics
from tatra.products.statistics.neighbourhoods import over_discs
from tatra.settings.errors import InputError
from tatra.settings.products import Products
from tatra.storage.plumbing import groups
from tatra.storage.plumbing.groups import consolidate
from tatra.storage.stores import product_store
from tests.helpers import copy_of, members_of
from tests.products.synthetic_members import made_up_cycle, only, settings_of

USED = [0, 1, 2, 3, 5, 6]  # without the only member of cluster 4
ALL = ["mean", "spread", "min", "max", "percentile", "cluster_mean", "cluster_share"]
WANTED = only(
    t2m={"statistics": ALL, "above": [276], "below": [270, 273.15], "neighbourhood": ["nearby", "smoothed"]},
    tp3h={"above": [2.5], "neighbourhood": ["nearby", "smoothed"], "radius_km": 310},  # wider than a chunk
    **{name: {"statistics": ["mean"]} for name in ("tp120min", "tmin4h", "gust2h", "t2m3h", "rh2m", "usr700", "tp9h")},
    ptype={},
)


def disc(radius):
    return np.hypot(*np.mgrid[-int(radius) : int(radius) + 1, -int(radius) : int(radius) + 1]) <= radius


@pytest.fixture(scope="module")
def cycle(tmp_path_factory):
    random, shape = np.random.default_rng(0), (35, 41)
    totals = random.uniform(0, 0.9, (7, 8, *shape)).cumsum(axis=1)
    fields = {
        **dict.fromkeys(("t2m", "tmin"), lambda *_: random.normal(274, 2, shape)),
        **dict.fromkeys(("gust", "u6km"), lambda *_: random.normal(10, 3, shape)),
        "d2m": lambda *_: random.normal(265, 1, shape),
        "u": lambda *_: random.normal(10, 3, (5, *shape)),
        "tp": lambda member, time: totals[member, time],
        "ptype": lambda *_: random.choice([0, 0, 1, 3, 5], shape),
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(groups, "LARGEST_BLOCK", 15)
        patch.setattr(product_store, "_VALUES_PER_CHUNK", 3 * 12 * 14)
        folder = made_up_cycle(settings_of(tmp_path_factory.mktemp("made-up")), fields)
        make_statistics(folder, USED, WANTED, Computer(threads=2))
    return folder


@pytest.fixture(scope="module")
def members(cycle):
    return members_of(cycle).isel(member=USED)


@pytest.fixture(scope="module")
def products(cycle):
    products = xr.open_zarr(str(cycle.products), chunks=None)
    assert products.t2m_mean.encoding["chunks"] == (3, 12, 14)
    return products


def assert_close(ours, theirs, atol=1e-6):
    np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=atol)


def test_moments_percentiles_and_probabilities_leave_out_the_missing_member(members, products):
    t2m = members.t2m.astype(float)
    assert_close(products.t2m_mean, t2m.mean("member"))
    assert_close(products.t2m_spread, t2m.std("member", ddof=1))
    assert_close(products.t2m_percentile, np.percentile(t2m, [10, 25, 50, 75, 90], axis=0))
    assert_close(products.t2m_probability.sel(t2m_threshold=276), (members.t2m > 276).mean("member"))
    assert_close(products.t2m_probability_below.sel(t2m_below_threshold=273.15), (members.t2m < 273.15).mean("member"))
    assert {each.member_count for each in products.data_vars.values() if "field" in each.attrs} == {6}


def test_clusters_have_their_means_and_their_share_of_the_variance(members, products):
    t2m = members.t2m.astype(float)
    groups = t2m.groupby("cluster")
    assert products.cluster_members.values.tolist() == [3, 2, 1, 0]
    assert_close(products.t2m_cluster_mean[:3], groups.mean("member").transpose("cluster", ...))
    assert products.t2m_cluster_mean.sel(cluster=4).isnull().all()
    assert_close(products.t2m_cluster_share, 1 - ((groups - groups.mean()) ** 2).mean("member") / t2m.var("member"))
    # These members do not depend on their cluster.
    assert products.t2m_cluster_share.mean() == pytest.approx(products.t2m_cluster_share.share_by_chance, abs=0.01)


def test_windows_sum_take_extremes_and_average_and_are_nan_until_full(members, products):
    tmin, gust, t2m, tp = (members[name].astype(float) for name in ("tmin", "gust", "t2m", "tp"))
    hour = xr.DataArray(np.arange(8), dims="time")
    expected = {
        "tp120min": tp - tp.shift(time=2),
        "tp9h": tp * np.nan,
        "tmin4h": tmin.rolling(time=4).min().where(hour >= 4),
        "gust2h": gust.rolling(time=2).max().where(hour >= 2),
        "t2m3h": t2m.rolling(time=2).mean().rolling(time=3).mean(),
    }
    for name, values in expected.items():
        assert_close(products[f"{name}_mean"], values.mean("member"))
    assert products.tp3h_probability_nearby[:, :3].isnull().all()


def test_derived_fields_are_made_member_by_member(members, products):
    humidity = relative_humidity_from_dewpoint(members.t2m.values * units.K, members.d2m.values * units.K).m
    assert_close(products.rh2m_mean, 100 * humidity.mean(axis=0), atol=0.1)
    assert_close(products.usr700_mean, (members.u.sel(pressure=700) - members.u6km).mean("member"), atol=1e-5)


def test_neighbourhoods_are_right_across_chunks_and_take_nothing_from_the_rim(members, products):
    assert products.rim_points == 8
    inside = np.s_[..., 8:-8, 8:-8]
    is_rim = np.pad(np.zeros((19, 25), bool), 8, constant_values=True)
    wet = (members.tp - members.tp.shift(time=3))[:, 3:] > 2.5
    for name, first, happens in (("t2m_probability_below", 0, members.t2m < 270), ("tp3h_probability", 3, wet)):
        nearby, smoothed = (products[f"{name}_{kind}"][0, first:] for kind in ("nearby", "smoothed"))
        for each in (nearby, smoothed):
            assert_close(each.values[:, is_rim], happens.values.mean(axis=0)[:, is_rim])
        nearby, smoothed, happens = nearby[inside], smoothed[inside], happens[inside]
        footprint, at_a_point = disc(nearby.radius_km / 20), happens.values.mean(axis=0)
        assert_close(nearby, ndimage.binary_dilation(happens.values, footprint[None, None]).mean(axis=0))
        sums = [ndimage.convolve(f, footprint[None], mode="constant") for f in (at_a_point, np.ones_like(at_a_point))]
        assert_close(smoothed, sums[0] / sums[1])
        assert 0.1 < nearby.mean() < 0.9


@pytest.mark.parametrize("radius", [1, 1.5, 2, 5, 7.3])
def test_a_disc_holds_the_points_within_its_radius(radius):
    point = np.pad([[1]], int(radius))
    np.testing.assert_array_equal(over_discs(np.add, point, radius), disc(radius))


def test_the_commonest_type_is_dry_only_where_most_members_are(members, products):
    shares = products.ptype_probability
    assert_close(shares.sel(ptype_category=3), (members.ptype == 3).mean("member"))
    assert_close(shares.sum("ptype_category"), 1)
    is_dry = products.ptype_mode == 0
    assert (is_dry == (shares[0] > 0.5)).all()
    assert (is_dry | (shares.sel(ptype_category=products.ptype_mode) == shares[1:].max("ptype_category"))).all()


def test_attributes_say_what_each_variable_is(products):
    expected = {"field": "tp3h", "quantity": "tp", "window_minutes": 180, "window_method": "sum", "units": "1"}
    expected |= {"statistic": "probability", "direction": "above", "neighbourhood": "nearby", "radius_km": 310}
    assert expected.items() <= products.tp3h_probability_nearby.attrs.items()
    assert "standard_name" not in products.tp3h_probability.attrs and products.tp3h_threshold.units == "mm"
    assert products.tmin4h_mean.cell_methods == "time: minimum realization: mean"
    assert products.usr700_mean.pressure_hpa == 700


def test_a_reader_keeps_its_thresholds_while_other_products_replace_them(cycle, tmp_path):
    folder = copy_of(cycle, tmp_path)
    before = xr.open_zarr(str(folder.products), chunks=None, create_default_indexes=False)
    make_statistics(folder, USED, only(t2m={"below": [260]}))
    assert before.t2m_below_threshold.values.tolist() == [270, 273.15] and before.tp3h_mean[-1].notnull().all()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        after = xr.open_zarr(str(folder.products))
    assert after.t2m_below_threshold.values.tolist() == [260] and "tp3h_mean" not in after


def test_a_cycle_from_an_earlier_release_gives_the_products_of_what_it_holds(finished, tmp_path):
    folder = copy_of(finished, tmp_path)
    for name in ("tmin", "u100", "ptype", "vo"):
        shutil.rmtree(str(folder.members / name))
    consolidate(folder.members)
    make_statistics(folder, [0, 1], Products(cities=0))
    products = xr.open_zarr(str(folder.products), chunks=None)
    assert "wind10_mean" in products and not {"wind100_mean", "ptype_mode", "vo500_mean"} & {*products}
    with pytest.raises(InputError, match=r"products.fields.wind100: .*earlier release"):
        make_statistics(folder, [0, 1], only(wind100={}))
    with pytest.raises(InputError, match=r"products.fields.t600: .* 600 hPa is not in"):
        make_statistics(folder, [0, 1], only(t600={}))


@pytest.mark.parametrize(
    "damage", [lambda content: content[:-9], lambda content: content[:16] + bytes(len(content) - 16)]
)
def test_a_chunk_that_is_cut_short_or_blanked_is_named(cycle, tmp_path, damage):
    folder = copy_of(cycle, tmp_path)
    chunk = folder.members / "t2m/c/1/4/2/0"
    chunk.write_bytes(damage(chunk.read_bytes()))
    with pytest.raises(InputError, match="t2m is missing or damaged"):
        make_statistics(folder, USED, only(t2m={}))


@pytest.mark.slow
def test_memory_follows_the_chunk_and_not_the_domain_or_the_range(tmp_path, monkeypatch):
    monkeypatch.setattr(groups, "LARGEST_BLOCK", 100)
    monkeypatch.setattr(product_store, "_VALUES_PER_CHUNK", 4 * 100**2)
    peaks = []
    for side, hours in ((100, 3), (300, 11)):
        sizes = f"domain.nx={side}", f"domain.ny={side}", f"forecast.hours={hours}", "domain.spacing_km=5"
        folder = made_up_cycle(settings_of(tmp_path / str(side), *sizes), {"t2m": lambda member, _: 270 + member})
        tracemalloc.start()
        make_statistics(folder, USED, only(t2m3h={"statistics": ALL, "below": [273], "neighbourhood": ["nearby"]}))
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 2 * peaks[0]  # for 27 times the data
