"""Tatra's own derived variables, and the tables of the docs that follow from the source."""

import re
import runpy
from pathlib import Path

import numpy as np

import tatra
from tatra.products.report.quantities import look_of
from tatra.products.statistics.ensemble import make_statistics
from tatra.settings import derived
from tatra.settings.field_names import parse_field
from tatra.settings.variables import MEMBER_VARIABLES
from tatra.storage.export.grib_fields import has_codes
from tests.products.synthetic_members import made_up_cycle, only, settings_of

ROOT = Path(__file__).parents[2]


def test_the_variable_of_the_docs_takes_one_file_and_one_line(tmp_path, monkeypatch):
    section = (ROOT / "docs" / "extending.md").read_text().partition("## A derived variable")[2]
    file, line = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]
    name, home = re.findall(r'"(.*?)"', line)
    (tmp_path / "dew_point_depression.py").write_text(file)
    monkeypatch.setattr(derived, "__path__", [*derived.__path__, str(tmp_path)])
    monkeypatch.setitem(derived.DERIVED_VARIABLES, name, home)
    settings = settings_of(tmp_path / "runs", "forecast.hours=1", "ensemble.members=2")
    folder = made_up_cycle(settings, {"t2m": lambda *_: 280, "d2m": lambda member, _: 280 - 4 * member})
    make_statistics(folder, [0, 1], only(dpd={"below": [1]}))
    products = tatra.open_cycle(folder.path).products
    np.testing.assert_array_equal(products.dpd_mean, 2)
    np.testing.assert_array_equal(products.dpd_probability_below, 0.5)
    assert has_codes("dpd_mean", products.dpd_mean.attrs)
    assert look_of(parse_field("dpd")).scale.levels == (1, 2, 5, 10, 20)


def test_names_with_an_underscore_are_left_to_plugins():
    assert not [name for name in (*MEMBER_VARIABLES, *derived.DERIVED_VARIABLES) if "_" in name]


def test_the_docs_tables_follow_the_source():
    for path, text in runpy.run_path(str(ROOT / "scripts" / "write_tables.py"))["pages"]().items():
        assert path.read_text("utf-8") == text, "run `python scripts/write_tables.py`"
