import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tatra.members.model.constants import EARTH_RADIUS, GRAVITY, R_DRY
from tatra.members.model.grid import Grid
from tatra.members.model.levels import Levels
from tatra.members.model.rotation import to_earth_axes
from tatra.members.preparation.horizontal import DriverReader
from tatra.members.preparation.terrain import limit_slope, make_site, smooth_terrain, steepness
from tatra.members.preparation.vertical import Sounding
from tatra.settings.errors import InputError
from tatra.settings.schema import Domain
from tatra.settings.terrain import Terrain
from tatra.storage.drivers import formats
from tatra.storage.drivers.fields import Quantity
from tests.helpers import rms


def grid_at(latitude, longitude, spacing_km=30):
    return Grid(Domain(latitude=latitude, longitude=longitude, spacing_km=spacing_km, nx=61, ny=51, levels=20))


@pytest.mark.parametrize(
    ("latitude", "longitude", "name"),
    [
        (49, 15, "lambert_conformal_conic"),
        (-41, 179, "lambert_conformal_conic"),
        (0, -179, "mercator"),
        (-15, 300, "mercator"),
        (78, 16, "polar_stereographic"),
        (-75, 0, "polar_stereographic"),
    ],
)
def test_map_factor_and_north_agree_with_geodesics(latitude, longitude, name):
    grid = grid_at(latitude, longitude)
    assert grid.grid_mapping["grid_mapping_name"] == name
    assert (grid.latitude[25, 30], grid.longitude[25, 30] % 360) == pytest.approx((latitude, longitude % 360))
    assert grid.map_factor[25, 30] == pytest.approx(1)
    east_latitude, east_longitude = grid.locate(grid.y, grid.x + 10)
    bearing, _, distance = pyproj.Geod(a=EARTH_RADIUS, f=0).inv(
        grid.longitude, grid.latitude, east_longitude, east_latitude
    )
    np.testing.assert_allclose(grid.map_factor, 10 / distance, rtol=1e-5)
    along_x = to_earth_axes(1, 0, grid.north_angle)
    np.testing.assert_allclose(along_x, [np.sin(np.radians(bearing)), np.cos(np.radians(bearing))], atol=1e-4)


def test_a_domain_too_large_for_one_projection_is_refused():
    with pytest.raises(InputError, match="too large"):
        Grid(Domain(latitude=15, longitude=0, spacing_km=200, nx=90, ny=90, levels=20))


def test_grid_relative_winds_are_turned_to_follow_the_height_contours(shared):
    records = {
        (r.quantity, r.pressure): r for r in formats.scan(str(shared / "data/single_time/nam.t00z.awp21100.tm00.grib2"))
    }
    reader = DriverReader(grid_at(44, -122))  # where the two grids differ by 11 degrees
    u, v = reader.wind(records[Quantity.U, 30000], records[Quantity.V, 30000])
    along_y, along_x = np.gradient(reader.field(records[Quantity.HEIGHT, 30000]))
    assert abs(np.degrees(np.angle(np.sum((u + 1j * v) * np.conj(-along_y + 1j * along_x))))) < 4


@given(st.integers(12, 200), st.floats(1000, 20000))
def test_levels_reach_from_the_ground_to_the_top_and_keep_their_order_over_tibet(count, top):
    levels = Levels.stretched(count, top)
    half = levels.half_pressure(np.array([108000.0, 45000.0]))
    assert (np.diff(half, axis=0) > 0).all()
    np.testing.assert_allclose(half[[0, -1]], [[top, top], [108000, 45000]])


def test_seven_levels_give_the_surface_pressure_and_the_tropopause_between_them():
    exponent, tropopause = R_DRY * 0.0065 / GRAVITY, 18000.0

    def temperature(p):
        return 295 * (np.maximum(p, tropopause) / 101500) ** exponent

    def height(p):
        return (295 - temperature(p)) / 0.0065 + R_DRY / GRAVITY * temperature(p) * np.log(
            tropopause / np.minimum(p, tropopause)
        )

    pressure = np.array([100, 250, 300, 500, 700, 850, 1000]) * 100.0
    truth = np.array([[103000.0, 101500, 93000, 78000, 60000]])
    columns = pressure[:, None, None] + 0 * truth
    sounding, levels = Sounding(pressure, temperature(columns), *[0 * columns] * 3), Levels.stretched(40, 1e4)

    def temperature_error():
        frame = sounding.on_levels(levels, height(truth))
        return rms(frame.temperature - temperature(levels.pressure(frame.surface_pressure)))

    sounding.anchor_to_pressure(truth, height(truth))
    without_heights = temperature_error()
    sounding.anchor_to_heights(list(range(7)), height(columns))
    np.testing.assert_allclose(sounding.surface_pressure(height(truth)), truth, atol=3)
    assert temperature_error() < 0.4 * without_heights


def test_terrain_loses_its_shortest_waves_and_keeps_its_long_ones():
    x = np.arange(96) + np.zeros((40, 1))
    long = 1000 + 500 * np.sin(2 * np.pi * x / 24)
    smooth = smooth_terrain(long + 300 * (-1) ** x, 25e3, 0.25)
    np.testing.assert_allclose(smooth[12:-12, 12:-12], long[12:-12, 12:-12], atol=2)


def test_a_cliff_is_eased_without_losing_rock_or_touching_the_plain():
    cliff = np.zeros((60, 60))
    cliff[25:35, 25:35] = 3000
    eased = limit_slope(cliff, 2000, 0.25)
    assert np.hypot(*np.gradient(eased, 2000)).max() <= 0.25
    assert eased.sum() == pytest.approx(cliff.sum())
    assert not eased[:10].any()


def test_the_himalaya_at_2_km_is_high_and_within_the_slope_limit():
    site = make_site(grid_at(28.5, 84, spacing_km=2), time_step=180)
    assert site.height.max() > 5000
    assert 0.2 < steepness(site.height, 2000).max() <= 0.25


def test_the_alps_are_as_steep_as_the_step_allows(shared):
    grid, alps = grid_at(45.9, 7.2, spacing_km=2), Terrain(height=str(shared / "data/maps/globe_1km_alps_tatras.nc"))
    short, usual, long = (make_site(grid, alps, time_step=step).height for step in (20, 75, 180))
    assert (short == usual).all()
    assert 0.2 < steepness(long, 2000).max() <= 0.25 < 0.4 < steepness(usual, 2000).max() <= 40 / 75


def test_a_valley_five_cells_wide_keeps_its_depth():
    raw = 1500 + 400 * np.cos(2 * np.pi / 5 * np.arange(60)) + np.zeros((40, 1))
    np.testing.assert_allclose(smooth_terrain(raw, 2500, 0.43)[12:-12, 12:-12], raw[12:-12, 12:-12], atol=26)
