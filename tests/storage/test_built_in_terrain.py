"""The shipped terrain against heights that it was not made from."""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tatra.storage.geography import terrain
from tatra.storage.geography.terrain import sample_sea, sample_terrain
from tests.helpers import rms

CELL = 1 / 12


def test_the_alps_are_those_of_a_finer_map(shared):
    with xr.open_dataset(shared / "data/maps" / "globe_1km_alps_tatras.nc") as file:
        alps = file.height.sortby("lat").sel(lat=slice(44 - CELL / 2, 48 + CELL / 2), lon=slice(5, 16))
        cells = alps.astype(float).coarsen(lat=10, lon=10).mean()
    assert rms(sample_terrain(*np.meshgrid(cells.lat, cells.lon, indexing="ij"))[0] - cells.values) < 130


@pytest.mark.parametrize(
    ("south", "north", "west", "east"),
    [(15, 60, -130, -60), (-50, 12, -82, -35), (-35, 15, -18, 52), (5, 55, 45, 145)],
    ids=["North America", "South America", "Africa", "Asia"],
)
def test_the_heights_of_cities_fit_best_within_half_a_cell(south, north, west, east):
    cities = pd.read_csv(Path(terrain.__file__).with_name("cities.csv"))
    cities = cities[cities.latitude.between(south, north) & cities.longitude.between(west, east)]
    latitude, longitude, height = cities[cities.height_m > 100][["latitude", "longitude", "height_m"]].values.T
    shifts = np.array([*product(np.arange(-2, 2.5, 0.5), repeat=2)])
    found = sample_terrain(latitude + CELL * shifts[:, :1], longitude + CELL * shifts[:, 1:])[0]
    assert abs(shifts[abs(found - height).mean(axis=1).argmin()]).max() <= 0.5


def test_ice_sheets_have_their_surface_and_not_their_bed():
    summit, wilkes_land, pole = sample_terrain(np.array([72.6, -69, -90]), np.array([-38.5, 115, 0]))[0]
    assert summit > 2800 and wilkes_land > 1500 and pole > 2500


def test_large_lakes_have_their_levels_within_one_step_of_the_relief():
    baikal, superior, victoria, titicaca = (53.3, 108, 456), (47.7, -87.5, 183), (-1, 33, 1134), (-15.8, -69.4, 3812)
    latitude, longitude, level = np.array([baikal, superior, victoria, titicaca]).T
    np.testing.assert_allclose(sample_terrain(latitude, longitude)[0], level, atol=28)


def test_lakes_are_water_but_no_sea():
    victoria_ladoga_baltic = np.array([-1.0, 60.9, 56.0]), np.array([33.0, 31.5, 19.0])
    assert not sample_terrain(*victoria_ladoga_baltic)[1].any()
    np.testing.assert_array_equal(sample_sea(*victoria_ladoga_baltic), [0, 0, 1])
