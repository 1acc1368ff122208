import re
from pathlib import Path

import pytest

from tatra.settings.default_products import DEFAULT_FIELDS
from tatra.settings.derived import DERIVED_VARIABLES
from tatra.settings.errors import InputError
from tatra.settings.field_names import parse_field
from tatra.settings.products import Products
from tests.products.synthetic_members import settings_of


@pytest.mark.parametrize(
    ("name", "parts"),
    [
        ("t2m", ("t2m", None, None)),
        ("t2m24h", ("t2m", None, 1440)),
        ("wind100", ("wind100", None, None)),
        ("wind850", ("wind", 850, None)),
        ("wind10_3h", ("wind10", None, 180)),
        ("w700_30min", ("w", 700, 30)),
    ],
)
def test_a_name_is_a_variable_a_pressure_and_a_window(name, parts):
    field = parse_field(name)
    assert (field.quantity, field.pressure_hpa, field.window_minutes) == parts


def test_a_key_replaces_that_key_of_a_default_and_leaves_the_others():
    products = settings_of("none", "products.fields.tp3h.above=[20, 2]", "products.fields.sd={}").products
    assert products.wanted("tp3h").above == [2, 20] and "percentile" in products.wanted("tp3h").statistics
    assert products.names == [*DEFAULT_FIELDS, "sd"]
    assert (products.radius_of("tp3h", 2.5), products.radius_of("tp3h", 28)) == (25, 56)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("fields.gusts={}", "no field `gusts`. The nearest is `gust`"),
        ("fields.t={}", "no field `t`"),
        ("fields.t2m.abov=[280]", "products.fields.t2m: unknown key `abov`. The nearest valid one is `above`"),
        ("fields.t2m.below=[0]", "fields.t2m: the threshold 0 is not in the field's unit.*273.15"),
        ("fields.tcc.above=[50]", "50 % is 0.5"),
        ("fields.t2m.statistics=['median']", "'median', but it should be 'mean'"),
        ("fields.t2m.statistics=['probability']", "give `above` or `below`"),
        ("fields.ptype.above=[1]", "a type has only"),
        ("fields.ptype3h={}", "a type has no window"),
        ("fields.msl.neighbourhood=['nearby']", "needs a threshold"),
        ("fields.tp6h.radius_km=50", "needs a neighbourhood"),
        ("fields.t600={}", "600 hPa is not in output.pressures_hpa"),
        ("fields.tp90min={}", "no multiple of forecast.output_every_minutes"),
        ("radius_km=5", "products.radius_km = 5 must be 1 to 100 grid lengths"),
        ("percentiles=[101]", "products.percentiles"),
        ("places=[{name='A', lat=48, longitude=17}]", "unknown key `lat`. The nearest valid one is `latitude`"),
        ("places=[{name='A', latitude=4, longitude=1}, {name='A', latitude=5, longitude=1}]", "two places are named"),
        ("places_encoding=ansi-1", "no encoding 'ansi-1'"),
    ],
)
def test_wrong_products_are_refused_with_the_settings(change, message):
    with pytest.raises(InputError, match=message):
        settings_of("none", f"products.{change}")


def test_the_defaults_pass_as_a_users_and_the_docs_name_them():
    Products.model_validate({"defaults": False, "fields": DEFAULT_FIELDS})
    page = (Path(__file__).parents[2] / "docs" / "products.md").read_text()
    assert set(re.findall(r"`(\w+)`", page)) >= {*DEFAULT_FIELDS, *DERIVED_VARIABLES}
