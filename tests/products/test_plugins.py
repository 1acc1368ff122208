"""Variables of users' packages: the example, really installed, and packages with faults."""

import csv
from importlib.metadata import entry_points

import eccodes
import numpy as np
import pytest
import xarray as xr
from distributed import Client, LocalCluster

import tatra
from tatra.products.publish import publish
from tatra.products.statistics.ensemble import Computer, make_statistics
from tatra.settings.errors import InputError
from tatra.settings.field_names import parse_field
from tatra.settings.schema import Settings
from tatra.storage.export.choices import Choices
from tatra.storage.export.grib import write_grib
from tatra.storage.export.netcdf import write_netcdf
from tatra.storage.export.places import write_csv
from tatra.storage.export.source import Source
from tatra.tasks.launching.commands import member_command
from tests.browser import chromium, reading
from tests.helpers import copy_of
from tests.plugins import install_example, installed, write_package
from tests.products.synthetic_members import made_up_cycle, only, settings_of

SPEEDS, MEMBERS = (2, 7.5, 15, 26), [0, 1, 2, 3]  # at 100 m, by member
POWER = np.array([0, 100 * (7.5**3 - 3**3) / (12**3 - 3**3), 100, 0])
WEATHER = {
    "u100": lambda member, _: 0.6 * SPEEDS[member],
    "v100": lambda member, _: -0.8 * SPEEDS[member],
    "sp": lambda *_: 101325,
    "t2m": lambda *_: 288.15,
    "msl": lambda *_: 101325,
    "t": lambda *_: np.array([280, 275, 265, 250, 230])[:, None, None],
    "u3km": lambda *_: 30,
    "v3km": lambda *_: 0,
}
PLACES = [
    {"name": "=Plain", "latitude": 49, "longitude": 15},
    {"name": "Ridge", "latitude": 49, "longitude": 15, "height_m": 200},
]


def declaring(**keys):
    usual = {"long_name": "'a test'", "units": "'K'", "inputs": "['t2m']", "formula": "abs", "levels": "[1, 2]"}
    return f"import tatra\nENTRY = tatra.DerivedVariable({', '.join(map('='.join, (usual | keys).items()))})"


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    return install_example(tmp_path_factory.mktemp("example"))


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    settings = settings_of(tmp_path_factory.mktemp("members"), "forecast.hours=2", "ensemble.members=4")
    return made_up_cycle(settings, WEATHER)


@pytest.fixture(scope="module")
def powered(example, members, tmp_path_factory):
    """Its products were made with the example, which is then no longer installed."""
    folder = copy_of(members, tmp_path_factory.mktemp("powered"))
    with installed(example):
        make_statistics(folder, MEMBERS, only(PLACES, wind_power={"below": [10]}, wind_power2h={}))
    return folder


def test_the_example_gives_wind_power_on_the_grid_in_windows_and_at_places(powered):
    products = tatra.open_cycle(powered.path).products
    np.testing.assert_allclose(products.wind_power_mean, POWER.mean(), rtol=1e-4)
    np.testing.assert_allclose(products.wind_power2h_max[-1], 100)
    np.testing.assert_allclose(products.wind_power_probability_below, 0.5)
    plain, ridge = products.wind_power_at_places.isel(time=0).values.T
    np.testing.assert_allclose(plain, POWER, rtol=1e-4)
    assert ridge[1] > 2 * plain[1]  # from the wind on the ridge
    assert products.wind_power_mean.attrs["plugin"] == "tatra-wind-power 0.1.0"


def test_stored_products_export_without_the_package(powered, tmp_path):
    with pytest.raises(ValueError, match=r"no field `wind_power`.*install that package, or remove the field"):
        parse_field("wind_power")
    choices = Choices(products=True, variables="wind_power_mean", hours="1")
    for write, name in ((write_grib, "grib"), (write_netcdf, "nc"), (write_csv, "csv")):
        write(Source(powered, choices, at_places=name == "csv"), tmp_path / name)
    message = eccodes.codes_new_from_message((tmp_path / "grib").read_bytes())
    keys = "discipline", "parameterCategory", "parameterNumber", "level"
    assert [eccodes.codes_get(message, key, int) for key in keys] == [0, 2, 192, 100]
    row = next(csv.DictReader((tmp_path / "csv").read_text("utf-8-sig").splitlines()))
    with xr.open_dataset(tmp_path / "nc") as netcdf:
        for values in (eccodes.codes_get_values(message), netcdf.wind_power_mean, float(row["wind_power_mean"])):
            np.testing.assert_allclose(values, POWER.mean(), rtol=1e-4)


def test_the_examples_step_writes_percentiles_at_places(example, powered, members, tmp_path, capsys):
    with installed(example):
        step = entry_points(group="tatra.steps")["power_table"].load()
    step(tatra.open_cycle(powered.path))
    rows = list(csv.reader((powered.path / "wind-power.csv").read_text().splitlines()))
    assert len(rows) == 1 + 2 * 3 and "for 2 places" in capsys.readouterr().out
    assert rows[2] == [
        "'=Plain",
        "2025-10-15T01:00:00Z",
        "4",
        *(f"{p:.1f}" for p in np.percentile(POWER, (10, 50, 90))),
    ]
    make_statistics(without := copy_of(members, tmp_path), MEMBERS, only(t2m={}))
    with pytest.raises(InputError, match=r"Add `wind_power = {}` to \[products.fields\]"):
        step(tatra.open_cycle(without.path))


@pytest.mark.slow
def test_dask_workers_find_the_package_by_themselves_or_say_that_they_lack_it(example, members, tmp_path):
    folder = copy_of(members, tmp_path)
    cluster = LocalCluster(n_workers=1, host="127.0.0.1", dashboard_address=None)
    with cluster, Client(cluster) as client, installed(example):
        with pytest.raises(InputError, match=r"declares `wind_power`. Install it wherever dask's workers run"):
            make_statistics(folder, MEMBERS, only(wind_power={}), Computer(client))
        client.restart()  # a new worker takes this process's path
        make_statistics(folder, MEMBERS, only(wind_power={}), Computer(client))
    np.testing.assert_allclose(tatra.open_cycle(folder.path).products.wind_power_max, 100)


def test_a_member_does_not_need_the_package(example, members):
    with installed(example):
        command = member_command(settings_of("none", "products.fields.wind_power={}"), members, 1, [])
    assert Settings.model_validate_json(command[-3]).ensemble.members == 7


def test_an_input_on_pressure_levels_puts_the_variable_there(members, tmp_path):
    source = declaring(inputs="['t2m', 't']", formula="lambda low, high: low - high")
    with installed(write_package(tmp_path / "site", "lapse", "t_drop", source)):
        make_statistics(folder := copy_of(members, tmp_path / "runs"), MEMBERS, only(t_drop850={"above": [10]}))
        with pytest.raises(ValueError, match="The nearest is `t_drop850`"):
            parse_field("t_drop")
    np.testing.assert_allclose(tatra.open_cycle(folder.path).products.t_drop850_mean, 13.15, atol=1e-4)


def test_the_report_shows_a_packages_texts_as_text_after_it_is_gone(members, tmp_path):
    title, unit = "</script><img src=x> {{ 7 * 7 }} $x^$", "<b>K</b>"
    source = declaring(long_name=repr(title), units=repr(unit), formula="lambda t: 1e7 * t", levels="[1e9, 2e9, 3e9]")
    folder = copy_of(members, tmp_path / "runs")
    with installed(write_package(tmp_path / "site", "marked-up", "odd_text", source)):
        publish(folder, only(PLACES[:1], odd_text={"above": [2e9]}))
    with chromium() as browser, reading(browser, folder.report_page.as_uri()) as reader:
        assert title in reader.open(view="maps", map="odd_text_mean").text() and unit in reader.text()
        assert title in reader.page.text_content("body")
        assert not reader.page.locator("img[src=x], b:text-is('K')").count()


@pytest.mark.parametrize(
    ("name", "source", "cause"),
    [
        ("my_field", "import absent_module", "No module named 'absent_module'"),
        ("my_field", "raise SystemExit('no licence')", "no licence"),
        ("my_field", "ENTRY = abs", "faulty:ENTRY is no tatra.DerivedVariable"),
        ("my_field", declaring(inputs="['t3m']"), "the input 't3m' is none of the members' variables"),
        ("my_field", declaring(inputs="'t2m'"), "inputs must be a list"),
        ("my_field", declaring(long_name="''"), "long_name must be one line"),
        ("my_field", declaring(levels="[2, 1]"), "levels must be"),
        ("my_field", declaring(grib="(0, 2)"), "grib must be three"),
        ("my_field", declaring(height_m="'high'"), "height_m must be"),
        *((name, declaring(), "may not name") for name in ("power", "My_Field", "rain_3h", "hub_100", "t2m_cluster")),
    ],
)
def test_a_faulty_package_is_named_and_stops_only_those_who_ask_for_it(tmp_path, name, source, cause):
    with installed(write_package(tmp_path, "faulty", name, source)):
        settings_of("none", "products.fields.rh2m={}")
        with pytest.raises(InputError, match=f"the package faulty 1.0 .*{cause}"):
            settings_of("none", f"products.fields.{name}={{}}")


def test_two_packages_with_one_name_are_both_named(tmp_path):
    for package in ("first", "second"):
        write_package(tmp_path, package, "my_field", declaring())
    with installed(tmp_path), pytest.raises(InputError, match=r"first 1.0 and second 1.0 each declare `my_field`"):
        settings_of("none", "products.fields.my_field3h={}")


@pytest.mark.parametrize("name", ["wind10", "tp3h"])
def test_a_package_cannot_replace_a_field_of_tatras_own(tmp_path, caplog, name):
    with installed(write_package(tmp_path, "usurper", name, declaring())):
        settings_of("none", f"products.fields.{name}={{}}")
        assert parse_field(name).variable.plugin is None
    assert "that of the package usurper 1.0 is not used" in caplog.text


@pytest.mark.parametrize(
    ("formula", "cause"),
    [("lambda t: t / 0", "NaN or infinity"), ("lambda t: t.mean()", r"the shape \(\)"), ("lambda: 0", "TypeError")],
)
def test_a_failing_formula_names_its_package_and_leaves_the_last_products(powered, tmp_path, formula, cause):
    folder = copy_of(powered, tmp_path / "runs")
    site = write_package(tmp_path / "site", "faulty", "my_field", declaring(formula=formula))
    with installed(site), pytest.raises(InputError, match=f"the formula of the package faulty 1.0 failed .*{cause}"):
        make_statistics(folder, MEMBERS, only(my_field={}))
    assert "wind_power_mean" in tatra.open_cycle(folder.path).products
