import functools
import http.server
import threading
import tracemalloc
from datetime import date
from pathlib import Path

import fsspec
import numpy as np
import pyproj
import pytest
import rasterio
import xarray as xr
from rasterio.transform import Affine

from tatra.members.model.grid import Grid
from tatra.members.preparation import own_maps
from tatra.members.preparation.terrain import make_site
from tatra.settings.errors import InputError
from tatra.settings.loading import load_settings
from tatra.settings.schema import Domain
from tatra.settings.terrain import Terrain
from tests.helpers import forecast, members_of, prepare, rms, sets, tatra_here

JULY = date(2025, 7, 3)


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr("tatra.storage.maps.cache.user_cache_path", lambda _: tmp_path / "cache")


def grid_at(latitude=49.0, longitude=20.0, spacing_km=5):
    return Grid(Domain(latitude=latitude, longitude=longitude, spacing_km=spacing_km, nx=30, ny=24, levels=12))


GRID = grid_at()


def hills(latitude, longitude):
    """Made up, and smooth over the whole globe."""
    north, east = np.radians(latitude), np.radians(longitude)
    return 900 + 400 * np.sin(150 * np.cos(north) * np.sin(east)) + 300 * np.sin(120 * north)


def pixels(west=18.0, east=22.0, south=47.5, north=50.5, step=0.02):
    """Latitudes and longitudes of their centres, from the north-west, and their transform."""
    x, y = np.arange(west + step / 2, east, step), np.arange(north - step / 2, south, -step)
    return *np.meshgrid(y, x, indexing="ij"), Affine(step, 0, west, 0, -step, north)


LATITUDE, LONGITUDE, PLACING = pixels()
HILLS = hills(LATITUDE, LONGITUDE)


def tiff(path, values, transform=PLACING, crs="EPSG:4326", dtype="float32", labels=None, **options):
    bands = np.array(values, dtype, ndmin=3)
    shape = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, dtype=dtype, **shape, **options) as file:
        file.write(bands)
        for name, value in (labels or {}).items():
            setattr(file, name, value)
    return str(path)


def cf(values=HILLS, latitude=LATITUDE, longitude=LONGITUDE, name="elevation", **attributes):
    return xr.Dataset({name: (("lat", "lon"), values, attributes)}, {"lat": latitude[:, 0], "lon": longitude[0]})


def netcdf(path, dataset, **options):
    dataset.to_netcdf(path, **options)
    return str(path)


def read(name, files, grid=GRID, **keys):
    return own_maps.read_own_maps(grid, Terrain(**{name: files}, **keys), JULY)[name]


def assert_hills(found, grid=GRID, metres=3):
    assert (found.share == 1).all()
    np.testing.assert_allclose(found.mean, hills(grid.latitude, grid.longitude), atol=metres)


def tiles(folder):
    for j, i in np.ndindex(2, 3):
        corner = Affine(0.02, 0, 18 + 1.4 * i, 0, -0.02, 50.5 - 1.5 * j)
        tiff(folder / f"{j}{i}.tif", HILLS[75 * j : 75 * j + 75, 70 * i : 70 * i + 70], corner)
    (folder / "00.tif.aux.xml").write_text("<PAMDataset/>")
    return str(folder / "*.tif*")


PACKED = {"elevation": {"dtype": "i2", "scale_factor": 0.1, "add_offset": 500, "_FillValue": -1}}
FORMS = {
    "south up": lambda p: tiff(p / "a", HILLS[::-1], Affine(0.02, 0, 18, 0, 0.02, 47.5)),
    "turned": lambda p: tiff(p / "a", HILLS.T, Affine(0, 0.02, 18, -0.02, 0, 50.5)),
    "feet": lambda p: tiff(p / "a", HILLS / 0.3048, labels={"units": ["ft"]}),
    "vertical feet": lambda p: tiff(p / "a", HILLS / 0.3048, crs="EPSG:4326+6360"),
    "scaled": lambda p: tiff(p / "a", (HILLS - 7) * 20, dtype="uint16", labels={"scales": [0.05], "offsets": [7]}),
    "named band": lambda p: tiff(p / "a", [0 * HILLS, HILLS], labels={"descriptions": ["error", "Elevation"]}),
    "tiles": tiles,
    "netcdf": lambda p: netcdf(p / "a", cf(name="Band1")),
    "netcdf, x first": lambda p: netcdf(p / "a", cf().sortby("lat").transpose(), format="NETCDF3_CLASSIC"),
    "packed": lambda p: netcdf(p / "a", cf(valid_range=np.int16([-9000, 20000])), encoding=PACKED),
    "geopotential": lambda p: netcdf(p / "a", cf(9.80665 * HILLS, name="z", units="m**2 s**-2").expand_dims(time=2)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_map_gives_the_same_terrain(tmp_path, form):
    (folder := tmp_path / "maps [new]").mkdir()
    plain, found = read("height", tiff(tmp_path / "plain", HILLS)), read("height", FORMS[form](folder))
    assert_hills(found)
    np.testing.assert_allclose(found.mean, plain.mean, atol=0.1)


@pytest.mark.parametrize(
    ("crs", "latitude", "longitude"),
    [
        ("EPSG:32634", 49, 20),
        ("EPSG:3035", 49, 20),
        ("EPSG:5514", 49, 18),
        ("ESRI:54008", -33, -70),
        ("EPSG:3031", -90, 0),
        ("EPSG:3832", -17, 180),
    ],
)
@pytest.mark.parametrize("kind", ["tiff", "netcdf"])
def test_a_projected_map_lands_where_it_belongs(tmp_path, crs, latitude, longitude, kind):
    grid, there = grid_at(latitude, longitude), pyproj.Transformer.from_crs("EPSG:4326", crs, always_xy=True)
    (x0, y0), along = there.transform(longitude, latitude), 1500.0 * (np.arange(200) - 99.5)
    values = hills(*there.transform(*np.meshgrid(x0 + along, y0 - along), direction="INVERSE")[::-1])
    if kind == "tiff":
        path = tiff(tmp_path / "a", values, Affine(1500, 0, x0 - 150e3, 0, -1500, y0 + 150e3), crs)
    else:
        variables = {"dem": (("y", "x"), values, {"grid_mapping": "crs"}), "crs": ((), 0, pyproj.CRS(crs).to_cf())}
        axes = {"y": ("y", y0 - along, {"units": "m"}), "x": ("x", x0 + along, {"units": "m"})}
        path = netcdf(tmp_path / "a", xr.Dataset(variables, axes))
    assert_hills(read("height", path, grid), grid, 12 if latitude == -90 else 4)


@pytest.mark.parametrize("west", [0, -180])
@pytest.mark.parametrize("longitude", [0, 180])
def test_a_map_around_the_globe_has_no_seam(tmp_path, west, longitude):
    grid, (north, east, placing) = grid_at(-17, longitude), pixels(west, west + 360, -18, -16, 0.04)
    values = hills(north, east)
    for path in tiff(tmp_path / "a", values, placing), netcdf(tmp_path / "b", cf(values, north, east)):
        assert_hills(read("height", path, grid), grid, 4)


def test_a_coarse_global_map_reaches_the_pole_and_makes_up_no_roughness(tmp_path):
    north, _, placing = pixels(-180, 180, -90, 90, 1)
    grid = grid_at(90, 0, 20)
    found = read("height", tiff(tmp_path / "a", 10 * abs(north), placing), grid)
    assert (found.share == 1).all() and found.variance.max() < 1
    np.testing.assert_allclose(found.mean, 10 * np.minimum(grid.latitude, 89.5), atol=0.3)


def test_fine_pixels_all_count_and_give_the_deviation_in_bounded_memory(tmp_path):
    values = np.random.default_rng(1).integers(700, 1301, (3000, 5000), np.int16)
    path = tiff(tmp_path / "a", values, Affine(0.0005, 0, 18.75, 0, -0.0005, 49.75), dtype="int16", tiled=True)
    tracemalloc.start()
    site = make_site(GRID, Terrain(height=path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert rms(site.height - 1000) < 2  # a sample of 36 pixels a cell would give 29 m before smoothing
    np.testing.assert_allclose(site.height_deviation, values.std(), rtol=0.02)
    assert peak < 8 * values.size


def test_a_part_of_the_domain_takes_the_next_map_and_then_the_built_in_one(tmp_path):
    west = tiff(tmp_path / "a", np.where(LONGITUDE < 19.6, 2000, -1), nodata=-1)
    south = netcdf(tmp_path / "b", cf(np.where(LATITUDE < 49, 1000.0, -9999)))
    found = read("height", [west, south])
    np.testing.assert_allclose(found.mean[:, :6], 2000)
    np.testing.assert_allclose(found.mean[:10, 12:], 1000)
    site, built_in = make_site(GRID, Terrain(height=[west, south])), make_site(GRID)
    np.testing.assert_allclose(site.height[-4:, -6:], built_in.height[-4:, -6:], atol=0.1)
    assert f"{100 * found.share.mean():.3g} % of the domain; the rest is built in" in site.notes[1]
    assert found.share.mean() == pytest.approx(0.65, abs=0.02)


@pytest.mark.parametrize("at_sea", [-2000, np.nan])
def test_the_sea_lies_at_sea_level_and_a_depression_below_it(tmp_path, at_sea):
    grid, (_, east, placing) = grid_at(32.1, 35, 6), pixels(33, 37, 30, 34)
    height = tiff(tmp_path / "a", np.select([east < 34.8, east < 35.3], [at_sea, 100], -400), placing)
    site = make_site(grid, Terrain(height=height, land_fraction=tiff(tmp_path / "b", east > 34.8, placing)))
    np.testing.assert_allclose(site.height[:, :6], 0, atol=8)
    np.testing.assert_allclose(site.height[:, -3:], -400, atol=8)
    assert not site.land_fraction[:, :10].any() and site.land_fraction[:, 13:].min() > 0.999


@pytest.mark.parametrize(("factor", "own", "given"), [(1, "", 0), (100, "", 0), (100, "%", 0), (255, "%", 1 / 255)])
def test_a_share_may_be_a_fraction_a_percentage_or_scaled(tmp_path, factor, own, given):
    path = netcdf(tmp_path / "a", cf(factor * HILLS / 2000, name="lsm", units=own))
    found = read("land_fraction", path, units={"land_fraction": given} if given else {})
    np.testing.assert_allclose(found.mean, hills(GRID.latitude, GRID.longitude) / 2000, atol=0.002)


def test_twelve_maps_are_the_months(tmp_path):
    months = np.arange(1.0, 13)[:, None, None] + 0 * HILLS
    plain = xr.Dataset({"LAI": (("time", "lat", "lon"), months)}, cf().coords)
    from_october = plain.roll(time=3).assign_coords(time=xr.date_range("2000-10-01", periods=12, freq="MS"))
    for path in tiff(tmp_path / "a", months), netcdf(tmp_path / "b", plain), netcdf(tmp_path / "c", from_october):
        np.testing.assert_allclose(read("leaf_area", path).mean, 7)


def test_roughness_is_averaged_by_its_logarithm_and_without_the_seas_zeros(tmp_path):
    north, _, placing = pixels(step=0.004)
    path = tiff(tmp_path / "a", np.random.default_rng(0).choice([0, 0.01, 1], north.shape), placing)
    assert np.median(make_site(GRID, Terrain(roughness=path)).land_maps["roughness"]) == pytest.approx(0.1, rel=0.05)


def cut(path):
    with Path(path).open("r+b") as file:
        file.truncate(file.seek(0, 2) // 2)
    return path


def page(path):
    path.write_text("<html>Please log in</html>")
    return str(path)


REFUSED = {
    "no file matches": lambda p: str(p),
    "neither NetCDF nor GeoTIFF": page,
    "cut short or damaged": lambda p: cut(tiff(p, HILLS)),
    "damaged": lambda p: cut(netcdf(p, cf())),
    "cut short: it has": lambda p: cut(netcdf(p, cf(), format="NETCDF3_CLASSIC")),
    "does not say where": lambda p: tiff(p, HILLS, crs=None),
    "no values within the domain": lambda p: tiff(p, HILLS, Affine(0.02, 0, 100, 0, -0.02, 0)),
    "variables.height to one of: 1, 2": lambda p: tiff(p, [HILLS, HILLS]),
    "variables.height to one of: a, b": lambda p: netcdf(p, cf(name="a").merge(cf(name="b"))),
    "units `K`": lambda p: netcdf(p, cf(units="K")),
    "holds 65535.*nodata": lambda p: tiff(p, np.where(LONGITUDE > 20, 65535, HILLS)),
    "coordinates in feet": lambda p: tiff(p, HILLS, crs="EPSG:2263"),
    "3 maps of `elevation` along `case`": lambda p: netcdf(p, cf().expand_dims(case=3)),
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused_by_name(tmp_path, message):
    with pytest.raises(InputError, match=message) as refusal:
        read("height", REFUSED[message](tmp_path / "bad"))
    assert str(refusal.value).count("terrain.height: ") == 1 and str(tmp_path / "bad") in str(refusal.value)


def test_a_variable_or_band_can_be_chosen(tmp_path):
    both = netcdf(tmp_path / "a", cf(0 * HILLS).merge(cf(name="new")))
    assert_hills(read("height", both, variables={"height": "new"}))
    assert_hills(read("height", tiff(tmp_path / "b", [0 * HILLS, HILLS]), variables={"height": 2}))


def test_remote_files_are_read_like_local_ones(tmp_path):
    (folder := tmp_path / "maps").mkdir()
    tiles(folder), netcdf(folder / "a.nc", cf()), tiff(folder / "whole.tiff", HILLS)
    fsspec.filesystem("memory").put(str(folder), "/maps", recursive=True)
    assert_hills(read("height", "memory://maps/*.tif"))
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=folder)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:  # it knows no byte ranges
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            for name in ("a.nc", "whole.tiff"):
                assert_hills(read("height", f"http://127.0.0.1:{server.server_port}/{name}"))
            with pytest.raises(InputError, match=r"b\.nc cannot be read"):
                read("height", f"http://127.0.0.1:{server.server_port}/b.nc")
        finally:
            server.shutdown()


def test_a_slow_map_is_averaged_once_until_it_changes(tmp_path, monkeypatch):
    monkeypatch.setattr(own_maps, "_WORTH_KEEPING", 0)
    path = tiff(tmp_path / "a", HILLS)
    first = read("height", path)
    with monkeypatch.context() as patch:
        patch.delattr(own_maps, "average")
        np.testing.assert_equal(tuple(read("height", path)), tuple(first))
    np.testing.assert_allclose(read("height", tiff(tmp_path / "a", HILLS + 5)).mean, first.mean + 5, atol=0.01)


def test_real_rotated_maps_fit_the_built_in_alps_and_coasts(shared):
    grid, folder = grid_at(46, 10, 40), shared / "data" / "terrain"
    own = make_site(grid, Terrain(height=f"{folder}/HSURF*", land_fraction=f"{folder}/FR-LAND*"))
    built_in = make_site(grid)
    assert 10 < rms(own.height - built_in.height) < 80 and own.height.max() > 2000
    assert 0 < rms(own.land_fraction - built_in.land_fraction) < 0.05


def everywhere(folder, name, value):
    north, _, placing = pixels(-20, 25, 35, 60, 1)
    return f"terrain.{name}={tiff(folder / f'{name}.tif', value + 0 * north, placing)}"


def test_a_forecast_stands_on_its_maps_and_keeps_to_them(config, tmp_path):
    maps = [everywhere(tmp_path, *m) for m in (("height", 300), ("land_fraction", 1), ("sand", 80), ("leaf_area", 1))]
    smooth, rough = (
        forecast(config, tmp_path / str(length), *maps, everywhere(tmp_path, "roughness", length))
        for length in (0.01, 1)
    )
    first, second = (members_of(folder).isel(member=0, time=-1) for folder in (smooth, rough))
    np.testing.assert_allclose(first.orography, 300, atol=0.01)
    assert np.hypot(second.u10, second.v10).mean() < 0.7 * np.hypot(first.u10, first.v10).mean()
    assert "sand.tif (taken as percent)" in (rough.logs / "input.log").read_text()
    with pytest.raises(InputError, match=r"terrain\.height was .* and is now not set"):
        prepare(config, tmp_path / "1")


def test_settings_anchor_lists_and_refuse_stray_choices(config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    terrain = load_settings(str(config), ['terrain.height=["a.tif", "s3://b/c.nc"]', "terrain.clay=2024"]).terrain
    assert terrain.maps == {"height": [f"{tmp_path}/a.tif", "s3://b/c.nc"], "clay": [f"{tmp_path}/2024"]}
    with pytest.raises(InputError, match=r"units\.hieght belongs to no map.*gives height"):
        load_settings(str(config), ["terrain.height=a.tif", "terrain.units.hieght=ft"])


def test_check_says_what_is_used_and_refuses_a_damaged_file(config, tmp_path):
    override = everywhere(tmp_path, "height", 300)
    said = tatra_here("check", config, *sets(override)).stdout
    assert "height.tif (taken as metres)" in said and "land_fraction: built in" in said
    cut(tmp_path / "height.tif")
    refusal = tatra_here("check", config, *sets(override))
    assert refusal.returncode == 2 and "height.tif is cut short" in " ".join(refusal.stderr.split())
