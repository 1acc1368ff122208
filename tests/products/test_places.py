import numpy as np
import pytest
import xarray as xr

from tatra.members.model.grid import Grid
from tatra.products.statistics.ensemble import make_statistics
from tatra.storage.plumbing import groups
from tatra.tasks.input.places import check_places
from tests.products.synthetic_members import made_up_cycle, only, settings_of

ROWS, COLUMNS = np.indices((35, 41))
COAST = 9.5  # the column west of which lies the sea
NAMES = "007", "=1+1", '<b>Žilina</b>, "north"', "NA"


def place(name, row, column, **more):
    grid = Grid(settings_of("none").domain)
    latitude, longitude = grid.locate(grid.y[0] + grid.spacing * row, grid.x[0] + grid.spacing * column)
    return {"name": name, "latitude": latitude.item(), "longitude": longitude.item()} | more


@pytest.fixture(scope="module")
def products(tmp_path_factory):
    """Land that rises to the east with air at the standard lapse rate, beside a warm sea."""
    height, is_land = 40.0 * COLUMNS * (COLUMNS > COAST), COLUMNS > COAST
    fields = {
        "t2m": lambda member, time: np.where(is_land, 280 - 0.0065 * height, 290) + member + time,
        "tp": lambda _, time: time * (ROWS + 2.0 * COLUMNS),
        "ptype": lambda *_: np.where(COLUMNS > 20, 5, 1),
    }
    places = [
        place(NAMES[0], 11.5, 27.25, height_m=300),  # among four chunks
        place(NAMES[1], 20, 20.6),
        place(NAMES[2], 20.3, 9.2, height_m=0),
        place(NAMES[3], 20.3, 8.7, height_m=0),
        place("platform", 20.3, 9.8, surface="sea"),
        place("islet", 20, 4),
        place("corner", 34.3, 40.3),
        place("abroad", 20, 42),
        {"name": "antipodes", "latitude": -90, "longitude": -165},
    ]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(groups, "LARGEST_BLOCK", 15)
        settings = settings_of(tmp_path_factory.mktemp("places"), "forecast.hours=2", "ensemble.members=3")
        folder = made_up_cycle(settings, fields, height, is_land)
    make_statistics(folder, [0, 2], only(places, t2m={}, tp2h={}, ptype={}))
    return xr.open_zarr(str(folder.products), chunks=None)


def test_temperature_is_that_of_the_places_own_height(products):
    series = products.t2m_at_places.sel(place=NAMES[0])
    np.testing.assert_allclose(series, 280 - 0.0065 * 300 + np.add.outer([0, 2], [0, 1, 2]), atol=1e-4)
    assert (series.place_height, series.place_model_height) == (300, pytest.approx(1090))
    without = products.t2m_at_places.sel(place=NAMES[1])
    assert without[0, 0] == pytest.approx(280 - 0.0065 * 824) and without.place_height == pytest.approx(824)


def test_a_coastal_town_takes_land_points_and_a_platform_or_an_islet_the_seas(products):
    first = products.t2m_at_places[0, 0]
    np.testing.assert_allclose(first.sel(place=[NAMES[2], NAMES[3], "platform", "islet"]), [280, 280, 290, 290])


def test_amounts_are_interpolated_and_types_are_the_nearest_points(products):
    amounts = products.tp2h_at_places.sel(place=[NAMES[0], "corner"])
    np.testing.assert_allclose(amounts[0, 2], [2 * (11.5 + 2 * 27.25), 2 * (34 + 2 * 40)], rtol=1e-6)
    assert amounts[:, :2].isnull().all()
    assert (products.ptype_at_places.sel(place=NAMES[1]) == 5).all()


def test_names_stay_text_and_places_outside_are_listed(products):
    assert products.place.values.tolist()[:4] == [*NAMES]
    assert products.places_outside == ["abroad", "antipodes"] and products.places_in_rim == ["islet", "corner"]
    assert products.t2m_at_places.dims == ("member", "time", "place")
    assert (products.member.values.tolist(), products.member_cluster.values.tolist()) == ([0, 2], [1, 2])


def test_the_user_is_told_of_places_outside_the_domain_or_in_its_rim():
    settings = settings_of("none")
    places = only([place("inside", 20, 20), place("rim", 7.5, 20), place("abroad", -1, 20)])
    outside, rim = check_places(settings.model_copy(update={"products": places}))
    assert "without a forecast: abroad." in outside and rim.endswith("the driver's: rim.")
    assert check_places(settings) == []


@pytest.mark.parametrize(
    ("changes", "first", "count"),
    [
        ([], ["Vienna", "Prague"], 12),  # Munich and Budapest lie in the rim
        (["products.places=[{name='Vienna', latitude=48.25, longitude=16.36}]"], ["Vienna"], 1),
        (["products.places=[{name='Vienna', latitude=48.25, longitude=16.36}]", "products.cities=3"], ["Vienna"], 4),
        (["domain.latitude=-17.5", "domain.longitude=180"], ["Suva"], 2),
        (["domain.latitude=-50", "domain.longitude=-130"], [], 0),
    ],
)
def test_the_largest_cities_stand_in_for_places(tmp_path, changes, first, count):
    settings = settings_of(tmp_path, "forecast.hours=1", "ensemble.members=1", *changes)
    settings = settings.changed("products", defaults=False, fields=only(t2m={}).fields)
    folder = made_up_cycle(settings, {"t2m": lambda *_: 280})
    make_statistics(folder, [0], settings.products)
    products = xr.open_zarr(str(folder.products), chunks=None)
    names = products.place.values.tolist() if "place" in products else []
    assert names[: len(first)] == first and len(set(names)) == len(names) == count
