"""Cross-sections of synthetic members whose every value is known."""

import numpy as np
import pytest
import xarray as xr
from typer.testing import CliRunner

from tatra.cli import app
from tatra.members.model.grid import Grid
from tatra.products.publish import publish
from tatra.products.report.sections import QUANTITIES
from tatra.products.statistics.ensemble import make_statistics
from tatra.settings.errors import InputError
from tatra.settings.loading import load_settings
from tatra.storage.plumbing import groups
from tatra.storage.stores.member_store import MemberStore
from tests.browser import PHONE, chromium, reading
from tests.helpers import copy_of, sets
from tests.products.synthetic_members import made_up_cycle, only, settings_of
from tests.products.test_report_scales import EYES, closest_apart
from tests.storage.export.stores import SETTINGS, Cycle
from tests.storage.export.test_files import assert_follows_cf

LEVELS = np.array([1000, 962.5, 925, 850, 800, 700, 600, 500, 400, 300])  # more than a chunk holds
NAME = """</script><b>L'Aquila & "Київ" {{ 7 * 7 }}"""
SECTIONS = [{"name": NAME, "start": [47, 11], "end": [51, 19]}, {"name": "South", "start": [50, 13], "end": [48, 13]}]
USED = np.array([0, 1, 3])
SPIN = np.array([10, -25, 30])  # the air turns as a solid body about this axis, in m/s


def unit_vectors(latitude, longitude):
    """Up, east and north."""
    lat, lon = np.radians(latitude), np.radians(longitude)
    up = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)
    east = np.stack([-np.sin(lon), np.cos(lon), 0 * lon], axis=-1)
    return up, east, np.cross(up, east)


def formulas(member, hour, pressure, latitude, longitude):
    return {
        "sp": 101_000 - 5000 * (latitude - 47) + 300 * member,
        "t": 230 + 0.06 * pressure + longitude - latitude / 5 + member + hour,
        "w": (longitude - 15) / 4 + member * hour + 0 * pressure,
        "r": pressure / 20 + latitude - 10 * member,
        "crwc": 1e-7 * pressure * (member + 1) + 0 * latitude,
    }


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    sizes = "forecast.hours=1", "ensemble.members=4", f"output.pressures_hpa={LEVELS.tolist()}"
    settings = settings_of(tmp_path_factory.mktemp("sections"), *sizes)
    grid = Grid(settings.domain)
    where = LEVELS[:, None, None], grid.latitude, grid.longitude
    up, east, north = unit_vectors(*where[1:])
    fields = {name: lambda *at, name=name: formulas(*at, *where)[name] for name in formulas(0, 0, *where)}
    for name, towards in (("u", east), ("v", north)):
        fields[name] = lambda member, _, towards=towards: (member + 1) * (np.cross(SPIN, up) * towards).sum(axis=-1)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(groups, "LARGEST_BLOCK", 24)  # the lines cross several
        folder = made_up_cycle(settings, fields, height=100 * (grid.latitude - 45))
    store = MemberStore(folder.members, writable=True)
    assert store["t"].chunks[-1] < settings.domain.nx
    store["complete"][2] = 0
    publish(folder, with_sections())
    return folder


def with_sections():
    return only().model_validate(only().model_dump() | {"sections": SECTIONS})


def stored(folder):
    return xr.open_zarr(str(folder.products), chunks=None)


@pytest.mark.parametrize("section", SECTIONS, ids=["slanted", "southward"])
def test_values_are_the_formulas_along_a_great_circle_and_masked_below_the_ground(known, section):
    line = stored(known).sel(section=section["name"])
    latitude, longitude = line.section_latitude.values, line.section_longitude.values
    up, (start, end) = unit_vectors(latitude, longitude)[0], (unit_vectors(*section[k])[0] for k in ("start", "end"))
    left = np.cross(start, end) / np.linalg.norm(np.cross(start, end))
    np.testing.assert_allclose(up[[0, -1]], [start, end], atol=1e-9)
    np.testing.assert_allclose(up @ left, 0, atol=1e-9)
    np.testing.assert_allclose(
        line.section_distance, 6371.229 * np.linalg.norm(np.cross(start, up), axis=1), 3e-3, 1e-6
    )
    assert np.diff(line.section_distance).max() <= 20
    np.testing.assert_allclose(line.section_height, 100 * (latitude - 45), atol=0.05)

    member, hour = USED[:, None, None, None], np.arange(2)[:, None]
    fields = formulas(member, hour, LEVELS, latitude[:, None, None], longitude[:, None, None])
    for name, towards in (("along", np.cross(left, up)), ("across", left)):
        fields[name] = (member + 1) * (np.cross(SPIN, up) * towards).sum(axis=-1)[:, None, None]
    fields = {name: values + np.zeros((3, *line.t_section_mean.shape)) for name, values in fields.items()}
    ground = fields.pop("sp")
    for statistic, summarise, surface in (
        ("mean", lambda values: values.mean(axis=0), ground.mean(axis=0)),
        ("spread", lambda values: values.std(axis=0, ddof=1), ground.mean(axis=0)),
        ("control", lambda values: values[0], ground[0]),
    ):
        np.testing.assert_allclose(line[f"sp_section_{statistic}"], summarise(ground)[..., 0], atol=2)
        for name, values in fields.items():
            expected = np.where(surface < 100 * LEVELS, np.nan, summarise(values))
            assert 0 < np.isnan(expected).mean() < 0.5
            found = line[f"{name}_section_{statistic}"]
            np.testing.assert_allclose(found, expected, atol=1e-9 if name == "crwc" else 2e-3)
            assert found.member_count == (1 if statistic == "control" else 3)


def test_no_other_member_stands_in_for_a_missing_control(known, tmp_path):
    folder = copy_of(known, tmp_path)
    make_statistics(folder, [1, 3], with_sections())
    products = stored(folder)
    assert products.w_section_control.isnull().all() and products.w_section_control.member_count == 0
    assert products.w_section_mean.notnull().any()


@pytest.mark.parametrize(
    ("line", "more", "message"),
    [
        ("start=[49,20], end=[49,20]", [], "'Tatry' is shorter than a grid length"),
        ("start=[49,20], end=[20,49]", [], "'Tatry' leaves the domain"),
        ("start=[-90,0], end=[49,20]", [], "'Tatry' leaves the domain"),
        ("start=[49,20], end=[49,21]", ["output.pressures_hpa=[700]"], "Add some to output.pressures_hpa"),
        ("start=[49], end=[49,21]", [], "give [latitude, longitude]"),
        ("start=[49,20], end=[49,21]}, {name='Tatry', start=[49,20], end=[50,20]", [], "two sections are named"),
    ],
)
def test_check_refuses_a_line_that_cannot_be_drawn(tmp_path, line, more, message):
    (config := tmp_path / "tatra.toml").write_text(SETTINGS)
    words = ["check", str(config), *sets(f"products.sections=[{{name='Tatry', {line}}}]", *more)]
    with pytest.raises(InputError) as refusal:
        CliRunner().invoke(app, words, catch_exceptions=False)
    assert message in str(refusal.value)


def test_netcdf_holds_the_sections_and_the_other_formats_go_on_without(tmp_path):
    products = "sections=[{name='Київ', start=[48,19], end=[50,21]}]", "defaults=false", "fields.t2m={}", "cities=1"
    names = "t2m", "sp", "w", "t", "r", "crwc", "u", "v"
    cycle = Cycle(tmp_path, *(f"products.{each}" for each in products), variables=names, complete=())
    store = MemberStore(cycle.folder.members, writable=True)
    for member, time in np.ndindex(4, 3):
        store["sp"][member, time] = 80_000 + time
        store.mark_complete(member)
    make_statistics(cycle.folder, [0, 1, 2, 3], load_settings(str(cycle.config), cycle.overrides).products)
    path = cycle.export("netcdf", "--products", "--hours", "0,6", output=tmp_path / "out.nc")
    with xr.open_dataset(path) as found:
        expected = cycle.stored(products=True).isel(time=[0, 2])
        assert set(found) == set(expected) and found.section_name.values.tolist() == ["Київ"]
        for name in (name for name in expected.variables if "section_" in name):
            np.testing.assert_array_equal(found[name], expected[name])
    flags = "--products", "--variables", "sp_section_mean,t_section_spread,across_section_control"
    assert_follows_cf(cycle.export("netcdf", *flags, output=path))
    grib = cycle.run("grib2", "--products")
    assert grib.exit_code == 0 and "(NetCDF holds them): the sections" in grib.output
    assert "The sections are left out" in cycle.run("csv", "--products").output
    assert "t2m_mean" in cycle.output.read_text()


@pytest.mark.parametrize("eye", EYES)
def test_the_colour_blind_can_tell_the_classes_apart(eye):
    for _, look in QUANTITIES.values():
        for scale in (look.scale, look.spread):
            assert closest_apart([*filter(None, scale.colours)], EYES[eye]) >= 5


def test_the_tab_shows_the_stored_values_in_their_places_on_a_phone(known):
    line = stored(known).sel(section=NAME)
    last, bottom = line.section_point.size - 1, line.sp_section_mean.max().item() / 100 + 15

    def pixel(point, pressure):
        return reader.pixel(point / last, np.log(bottom / pressure) / np.log(bottom / 300))

    with chromium() as browser, reading(browser, known.report_page.as_uri(), PHONE) as reader:
        text = reader.open(hours=0, isotherms="false").click("Sections").text()
        assert f"{NAME}: upward wind, ensemble mean Valid Wed 15 Oct 2025, 00:00 UTC (+0 h)" in text
        for words in ("SYNTHETIC. PARTIAL. 3 of 4 members", "A 47.00°N 11.00°E", "B 51.00°N 19.00°E", "0 km", "m/s"):
            assert words in text
        assert reader.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        reader.click("Temperature").click("Control").press("ArrowRight")
        scale = QUANTITIES["t"][1].scale
        for point, pressure in ((3, 850), (20, 400), (33, 600)):
            at = line.sel(section_point=point, section_pressure=pressure).isel(time=1)
            degrees = at.t_section_control.item() - 273.15
            value, where = reader.tip(pixel(point, pressure))
            assert float(value.replace("\N{MINUS SIGN}", "-").removesuffix(" °C")) == pytest.approx(degrees, abs=0.051)
            assert where == f"{pressure} hPa, {at.section_distance:.1f} km"
            assert reader.colours([pixel(point, pressure)]) == [scale.colours[np.searchsorted(scale.levels, degrees)]]
        assert reader.tip(pixel(33, 925))[0] == "below the ground"
        assert reader.colours([pixel(33, 925), pixel(33, 815)]) == ["#5f554c", "#d5dbe3"]
        assert "South: temperature, control" in reader.press("ArrowDown").text()
        assert "every 5 °C" in reader.open(view="sections", section="none", field="none").text()
