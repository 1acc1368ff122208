"""The report in Chromium, on members whose every value is known."""

import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from PIL import Image

from tatra.products.publish import publish
from tatra.products.report import make_report
from tatra.storage.drivers.grids import projection_of
from tests.browser import PHONE, chromium, reading
from tests.helpers import copy_of
from tests.products.known_cycles import known_cycle

SEA, LAND = "#edf0f3", "#fffefa"
NAMES = ["</script><script>oops()</script>", """L'Aquila & "Co" <b>""", "Київ 東京 عمان", "{{ 7 * 7 }} #1 %20+"]
MEAN = {"statistics": ["mean"]}
FORMULAS = {
    "t2m": lambda member, hour, east, north: 268.15 + 20 * east + 4 * north + member + hour,
    "msl": lambda member, hour, east, north: 99_000 + 3000 * north,
    "tp": lambda member, hour, east, north: hour * member * (east > 0.5),
}
FIELDS = {
    "t2m": {"statistics": ["mean", "spread", "cluster_mean"], "below": [275.65]},
    "tp3h": {"statistics": ["mean"], "above": [1, 7.5]},
    "msl": MEAN,
}
USED = np.array([0, 1, 2, 4])  # member 3 is all of cluster 3


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture(scope="module")
def known(tmp_path_factory):
    places = [{"name": name, "latitude": 49 - n, "longitude": 15 + n} for n, name in enumerate(NAMES)]
    places.append({"name": "<i>Far</i>", "latitude": 0, "longitude": 0})
    root = tmp_path_factory.mktemp("known #1 ü")
    return known_cycle(root, FORMULAS, FIELDS, members=5, hours=4, lost=[3], places=places)


@pytest.fixture
def reader(browser, known):
    with reading(browser, known.report_page.as_uri()) as opened:
        yield opened


def number(text):
    return float(text.replace("\N{MINUS SIGN}", "-").split()[0])


def approx(pixel):
    return [pytest.approx(each, abs=1) for each in pixel]


def legend_colour(reader, degrees):
    """In the middle of that class, which is 2 K wide between these two labels."""
    labels = {text: (x, y) for text, x, y in reader.seen("texts")}
    (left, y), (right, _) = labels["0"], labels["24"]
    return reader.colours([[left + (right - left) * (degrees // 2 * 2 + 1) / 24, y - 16]])[0]


def commonest_colour(reader, pixel):
    """Of those around it, since a line may cross any one."""
    colours = reader.colours([[pixel[0] + dx, pixel[1] + dy] for dx in (-2, 0, 2) for dy in (-2, 0, 2)])
    return max(colours, key=colours.count)


def test_a_map_has_the_legends_colours_and_the_stores_values_in_the_right_places(reader, known):
    products = xr.open_zarr(str(known.products), chunks=None)
    reader.open(view="maps", map="t2m_mean", hours=2)
    assert "2 m temperature: ensemble mean Valid Wed 15 Oct 2025, 02:00 UTC (+2 h)" in reader.text()
    for column, row in ((3, 4), (22, 29), (37, 8)):
        point, pixel = products.isel(time=2, x=10 + column, y=10 + row), reader.pixel(column / 40, row / 32)
        value, where = reader.tip(pixel)
        assert value.endswith(" °C") and number(value) == pytest.approx(point.t2m_mean.item() - 273.15, abs=0.051)
        assert where == f"{point.latitude:.2f}°N {point.longitude:.2f}°E"
        assert commonest_colour(reader, pixel) == legend_colour(reader, number(value))


def test_without_sections_there_is_no_tab_for_them(reader):
    tabs = reader.open(view="sections").page.locator("nav button")
    assert tabs.all_inner_texts() == ["Overview", "Maps", "Members", "Clusters", "Places", "Cycle"]
    assert tabs.first.get_attribute("aria-current") == "true"


def test_isobars_are_labelled_where_the_pressure_is_theirs(reader):
    reader.open(view="maps", map="t2m_spread", hours=0, lines="true")
    _, top, _, height = reader.seen("panels")[0]
    labels = [(int(text), y) for text, _, y in reader.seen("texts") if re.fullmatch(r"\d{3,4}", text)]
    assert {label for label, _ in labels} == set(range(992, 1020, 4))
    for label, y in labels:
        assert 990 + 30 * (1 - (y - top) / height) == pytest.approx(label, abs=0.05)


def test_a_low_and_a_high_are_marked_with_their_pressures(browser, tmp_path):
    def pressure(member, hour, east, north):
        low, high = (np.exp(-((east - at) ** 2 + (north - at) ** 2) / 0.05) for at in (0.25, 0.75))
        return 101_000 - 2000 * low + 1000 * high

    folder = known_cycle(tmp_path, {"msl": pressure}, {"msl": MEAN}, {"nx": 101, "ny": 101})
    with reading(browser, folder.report_page.as_uri()) as reader:
        marks = [mark for mark in reader.open(view="maps").seen("texts") if mark[0] in ("L", "H")]
        assert marks == [["L", *approx(reader.pixel(0.25, 0.25))], ["H", *approx(reader.pixel(0.75, 0.75))]]
        assert "L 990 H 1020" in reader.text()
        reader.page.set_viewport_size({"width": 1, "height": 1})  # as in a frame that is hidden
        reader.page.wait_for_function("document.getElementById('picture').width < 600")


def test_a_small_map_has_isobars_only_where_they_help_and_no_false_lows(browser, tmp_path):
    def pressure(member, hour, east, north):  # with waves of 20 km, as over mountains
        return 99_030 + 1400 * north + 200 * np.sin(20 * np.pi * east) * np.sin(16 * np.pi * north)

    def labels():
        return {text for text, _, y in reader.seen("texts") if re.fullmatch(r"L|H|\d{3,4}", text) and y < bottom}

    formulas, domain = {"msl": pressure, "tp": lambda *_: 0}, {"nx": 101, "ny": 85, "spacing_km": 2.5}
    folder = known_cycle(tmp_path, formulas, {"msl": MEAN, "tp": MEAN}, domain)
    with reading(browser, folder.report_page.as_uri()) as reader:
        bottom = reader.open(view="maps", map="msl_mean", names="false").pixel(0, 0)[1]
        assert "every 2 hPa" in reader.text()
        assert {"994", "1000"} <= labels() <= set(map(str, range(992, 1005, 2)))
        assert "Lines" not in reader.open(view="maps", map="tp_mean").text()
        reader.page.check("#lines")
        assert "every 2 hPa" in reader.wait().text()


def test_relief_shows_a_valley_and_the_rim_shows_nowhere(browser, tmp_path):
    def gust(member, hour, east, north):
        return np.where(np.maximum(abs(east - 0.5), abs(north - 0.5)) > 0.501, 50, 22)

    def height(east, north):
        return 2000 - 1500 * np.exp(-(((east - 0.45) / 0.08) ** 2))

    def across(**view):
        reader.open(view="maps", hours=1, **view)
        return [commonest_colour(reader, reader.pixel(east, 0.4)) for east in (0.005, 0.45, 0.62, 0.995)]

    edge = {"name": "Edge", "latitude": 49, "longitude": 14.15}
    folder = known_cycle(tmp_path, {"gust": gust}, {"gust": MEAN}, {"spacing_km": 2.5}, places=[edge], height=height)
    with reading(browser, folder.report_page.as_uri()) as reader:
        [plain] = set(across(relief="false"))
        assert reader.tip(reader.pixel(0.005, 0.005))[0] == "22.0 m/s"
        _, valley, ridge, _ = across()
        assert valley == plain and 0.83 < int(ridge[1:3], 16) / int(plain[1:3], 16) < 0.95
        reader.open(view="members", hours=1)
        assert reader.tip(reader.pixel(0.005, 0.005))[0] == "22.0 m/s"
        assert "Edge in the rim" in reader.open().page.inner_text("#outlook")
        assert "In the domain's rim" in reader.open(view="places").text()


def test_a_users_own_thresholds_have_maps_in_the_readers_units(reader):
    reader.open(view="maps", map="tp3h_mean", hours=4).click("Probability").click("> 7.5 mm")
    assert "Precipitation in 3 h: probability above 7.5 mm" in reader.text()
    assert [reader.tip(reader.pixel(east, 0.2))[0] for east in (0.2, 0.8)] == ["0 %", "25 %"]
    assert "2 m temperature: probability below 2.5 °C" in reader.press("ArrowDown").text()


def test_a_window_that_is_not_full_is_not_drawn_as_zero(reader):
    reader.open(view="maps", map="tp3h_mean", hours=2)
    assert "The 3 h window is not full until +3 h" in reader.text()
    assert reader.tip(reader.pixel(0.2, 0.2))[0] == "not defined"
    assert "not full" not in reader.press("ArrowRight").text()
    assert reader.tip(reader.pixel(0.2, 0.2))[0] == "0.00 mm"


def test_members_stand_side_by_side_but_an_incomplete_one_is_never_shown(reader):
    reader.open(view="members", map="tp3h_members", hours=4)
    values = [reader.tip(reader.pixel(0.9, 0.1, member))[0] for member in range(5)]
    assert values == ["0.00 mm", "3.00 mm", "6.00 mm", "not defined", "12.00 mm"]
    assert "Member 3, cluster 3 Missing" in reader.text()
    reader.picture.click(position=dict(zip("xy", reader.pixel(0.9, 0.1, 2), strict=True)))
    assert len(reader.wait().seen("panels")) == 1 and reader.tip(reader.pixel(0.9, 0.1))[0] == "6.00 mm"


def test_clusters_show_their_means_and_their_departures(reader):
    def values():
        return [reader.tip(reader.pixel(0.5, 0.25, panel))[0] for panel in range(4)]

    reader.open(view="clusters", map="t2m_cluster_mean", hours=0)
    assert values() == ["6.5 °C", "8.0 °C", "not defined", "10.0 °C"]
    assert "Cluster 3, 0 members No member was used" in reader.text()
    reader.click("Departures")
    assert values() == ["\N{MINUS SIGN}1.25 K", "0.25 K", "not defined", "2.25 K"]


def test_keys_and_the_slider_step_through_time_and_the_address_keeps_the_view(reader):
    page = reader.open().page
    reader.press("Home")
    for hour in (0, 1, 2, 3, 4, 4):
        assert page.inner_text("#valid") == f"Wed 15 Oct 2025, {hour:02}:00 UTC (+{hour} h)"
        assert f"(+{hour} h)" in reader.text(page.locator("canvas").first)
        reader.press("ArrowRight")
    page.locator("canvas[data-map=t2m_mean]").click()
    page.locator("#time").fill("1")
    reader.press("+", "+")
    before = reader.tip(reader.pixel(0.1, 0.1))
    assert number(before[0]) == pytest.approx(-5 + 24 * (0.5 - 0.4 / 2.25) + USED.mean() + 1, abs=0.3)
    page.wait_for_url(re.compile("zoom=2.25"))
    page.reload()
    assert reader.wait().tip(reader.pixel(0.1, 0.1)) == before
    page.go_back()
    page.wait_for_selector("canvas[data-map]")
    assert "(+4 h)" in reader.open(view="maps", map="<nothing>", hours=99, zoom="x", panel=7).text()


@pytest.mark.slow
def test_a_meteogram_shows_the_members_of_its_place_whose_name_stays_text(reader, known):
    series = xr.open_zarr(str(known.products), chunks=None).t2m_at_places - 273.15
    page = reader.open(hours=2).page
    assert page.locator("#outlook button").all_inner_texts() == NAMES
    for name in NAMES:
        reader.open(hours=2).click(name)
        low, middle, high = np.percentile(series.sel(place=name)[:, 2], (0, 50, 100))
        shown = re.search(r"(\S+) \((\S+) to (\S+)\)", reader.text()).groups()
        assert [*map(number, shown)] == pytest.approx([middle, low, high], abs=0.06)
        assert reader.text().startswith(name) and "window not full" in reader.text()
        page.reload()
        assert reader.wait().text().startswith(name)
    assert page.locator("#chooser option").all_inner_texts() == NAMES
    assert all(name in reader.open(view="maps", map="t2m_mean").text() for name in NAMES)
    assert "without a forecast: <i>Far</i>" in reader.click("Cycle").page.inner_text("main")


def test_a_meteograms_lines_have_their_clusters_colours_and_its_boxes_the_percentiles(reader, known):
    members = xr.open_zarr(str(known.products), chunks=None).t2m_at_places[:, :, 0].values - 273.15
    reader.open(view="places", hours=0, boxes="false")
    texts = reader.seen("texts")
    first = [text for text, _, _ in texts].index("2 m temperature, °C") + 1
    (low, _, bottom), (high, _, top) = texts[first : first + 2]
    x = next(x for text, x, _ in texts if text == "02:00")

    def pixel(value, right=0):
        return [x + right, bottom + (top - bottom) * (value - number(low)) / (number(high) - number(low))]

    def key(cluster):
        return next([x - 11, y] for text, x, y in texts if text == f"Cluster {cluster}")

    def channels(pixels):
        return np.array([[*bytes.fromhex(colour[1:])] for colour in reader.colours(pixels)])

    lines, keys = channels([pixel(value, 1) for value in members[:, 2]]), channels([key(n) for n in (1, 2, 4)])
    lines, keys = ((255 - each) / np.linalg.norm(255 - each, axis=1, keepdims=True) for each in (lines, keys))
    assert (lines @ keys.T).argmax(axis=1).tolist() == [0, 0, 1, 2]
    reader.open(view="places", hours=0, plume="false")
    edges = np.percentile(members[:, 2], (25, 50, 75))
    assert (channels([pixel(value, 3.5) for value in edges]).max(axis=1) < 170).all()
    assert (channels([pixel(value, 3.5) for value in (edges[1:] + edges[:-1]) / 2]).min(axis=1) > 220).all()


def test_the_page_and_every_picture_say_that_the_cycle_is_synthetic_and_partial(reader, known):
    label = "SYNTHETIC. PARTIAL. 4 of 5 members"
    for view in ("overview", "maps", "members", "clusters", "places"):
        canvases = reader.open(view=view).page.locator("canvas:visible").all()
        assert canvases and all(label in reader.text(canvas) for canvas in canvases)
    assert "made without member 3" in reader.click("Cycle").page.inner_text("body")
    assert reader.page.locator("#states td:nth-child(3)").all_inner_texts().count("used") == 4
    stills = [Image.open(path) for path in Path(known.report.path).glob("*.png")]
    assert len(stills) == 3 and all(label in still.text["Description"] for still in stills)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("latitude", "longitude", "land", "sea"),
    [
        (45, 12, [(40.1, 9.0), (48.1, 11.6)], [(43.0, 15.0), (40.0, 12.0)]),  # Lambert: Sardinia, the Adriatic
        (-17, 180, [(-17.8, 178.0), (-16.6, 179.3)], [(-19.5, 179.5), (-15.0, -178.5)]),  # Mercator: Fiji
        (66, -179, [(67.5, 178.0), (66.5, -176.5)], [(63.5, -177.0), (70.0, -176.0)]),  # Lambert: Chukotka
        (86, 40, [(80.0, 23.5)], [(89.0, 100.0), (84.0, -150.0)]),  # the North Pole, and Nordaustlandet
        (-82, 170, [(-88.5, 10.0), (-76.0, 152.0)], [(-75.0, -177.0)]),  # the South Pole, and the Ross Sea
    ],
)
def test_coasts_and_winds_are_right_on_every_projection(browser, tmp_path, latitude, longitude, land, sea):
    domain = {"latitude": latitude, "longitude": longitude, "spacing_km": 80 if abs(latitude) > 70 else 45}
    formulas = {"cape": lambda *_: 0, "u10": lambda *_: 33.5, "v10": lambda *_: 0}  # 65 knots from the west
    fields = dict.fromkeys(formulas, MEAN)
    folder = known_cycle(tmp_path, formulas, fields, domain | {"nx": 53, "ny": 53})
    products = xr.open_zarr(str(folder.products), chunks=None).isel(y=slice(10, -10), x=slice(10, -10))
    projection, (west, south), side = (
        projection_of(products.projection.attrs),
        (products.x.item(0), products.y.item(0)),
        np.ptp(products.x.values),
    )

    def pixel(latitude, longitude):
        x, y = projection(longitude, latitude)
        return reader.pixel((x - west) / side, (y - south) / side)

    with reading(browser, folder.report_page.as_uri()) as reader:
        reader.open(view="maps", map="cape_mean", barbs="false")
        colours = [commonest_colour(reader, pixel(*point)) for point in land + sea]
        assert colours == [LAND] * len(land) + [SEA] * len(sea)
        strokes, size = reader.open(view="maps", map="cape_mean").seen("strokes"), reader.seen("panels")[0][2]
    assert len(strokes) > 400 and len(strokes) % 4 == 0
    for shaft, pennant, feather, half in zip(*[iter(map(np.array, strokes))] * 4, strict=True):
        assert len(pennant) == 3 and np.linalg.norm(np.diff(feather, axis=0)) > 1.9 * np.linalg.norm(
            np.diff(half, axis=0)
        )
        head, tail, tip = (
            np.array(projection(west + x / size * side, south + (1 - y / size) * side, inverse=True))
            for x, y in (*shaft, pennant[1])
        )
        if abs(head[1]) < 87:
            eastward, northward = ((head - tail + 180) % 360 - 180) * (np.cos(np.radians(head[1])), 1)
            assert abs(northward) < 0.03 * eastward
            assert (tip[1] - tail[1]) * latitude > 0  # towards the pole, where a westerly has its low pressure


def test_a_thinned_map_says_so_and_keeps_its_peaks(browser, tmp_path):
    def gust(member, hour, east, north):
        return 12 + 30 * ((np.rint(east * 599) == 400) & (np.rint(north * 199) == 100))

    fields, domain = (
        {"gust": {"statistics": ["mean", "max"]}, "gust1h": {"statistics": ["max"]}},
        {"nx": 620, "ny": 220},
    )
    folder = known_cycle(tmp_path, {"gust": gust}, fields, domain | {"spacing_km": 2})
    with reading(browser, folder.report_page.as_uri()) as reader:
        for name, peak, how in (("gust_max", 42, None), ("gust1h_max", 42, "highest"), ("gust_mean", 15.3, "mean")):
            reader.open(view="maps", map=name, hours=1, zoom=10, x=400, y=100)
            assert [number(reader.tip(reader.pixel(east, 0.5))[0]) for east in (0.45, 0.5, 0.55)] == [12, peak, 12]
            assert re.findall(r"Thinned to the (\w+) of every 3 . 3", reader.text()) == [how] * bool(how)


def test_an_open_page_keeps_its_edition_through_the_next_and_then_says_that_it_is_gone(browser, known, tmp_path):
    folder = copy_of(known, tmp_path)
    with reading(browser, folder.report_page.as_uri()) as reader:
        reader.open(view="maps", map="t2m_mean")
        make_report(folder)
        assert "ensemble spread" in reader.click("Spread").text()
        make_report(folder)
        assert "Reload the page" in reader.click("Probability").page.inner_text("#fault")
        assert reader.picture.is_hidden()
        reader.page.wait_for_url(re.compile("probability"))
        reader.page.reload()
        assert "probability below" in reader.wait().text() and reader.page.is_hidden("#fault")


@pytest.mark.slow
def test_every_kind_of_picture_of_a_forecast_works_in_a_copy_and_on_a_phone(browser, finished, tmp_path):
    folder = copy_of(finished, tmp_path / "runs")
    publish(folder)
    copy = shutil.move(folder.report.path, tmp_path / "sent by post")
    with reading(browser, Path(copy, "index.html").as_uri(), PHONE) as reader:
        page, titles = reader.open().page, set()

        def look():
            assert page.is_hidden("#fault")
            assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
            for canvas in page.locator("canvas:visible").all():
                text = reader.text(canvas)
                assert "3 of 3 members" in text and not re.search("NaN|undefined|PARTIAL", text)
                titles.add(canvas.get_attribute("aria-label"))

        for view in ("Cycle", "Overview", "Places", "Members", "Clusters", "Maps"):
            reader.click(view)
            look()
            for statistic in page.locator("#statistics button:visible").all_inner_texts()[1:]:
                reader.click(statistic)
                look()
        assert len(titles) >= 17
        with page.expect_download() as saving:
            reader.click("Save")
        assert Image.open(saving.value.path()).width == page.evaluate("document.getElementById('picture').width")
