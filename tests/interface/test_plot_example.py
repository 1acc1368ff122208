import runpy
import tomllib

import matplotlib.pyplot as plt
import numpy as np
import pytest
import tomli_w
from PIL import Image

import tatra
from tests.helpers import AT_CYCLE
from tests.interface.conftest import FEW_PRODUCTS
from tests.test_structure import ROOT


def run_example(monkeypatch, *arguments):
    monkeypatch.setenv("MPLBACKEND", "agg")
    monkeypatch.setattr("sys.argv", ["plot_forecast.py", *map(str, arguments)])
    runpy.run_path(str(ROOT / "examples" / "plot_forecast.py"), run_name="__main__")


def test_it_draws_the_stored_forecast_and_says_that_it_is_synthetic(config, published, tmp_path, monkeypatch):
    tables = tomllib.loads(config.read_text()) | tomllib.loads("\n".join(FEW_PRODUCTS))
    tables["driver"]["files"], tables["output"] = (
        [str(config.with_name("driver.grib2"))],
        {"root": str(published.parent)},
    )
    (tmp_path / "tatra.toml").write_text(tomli_w.dumps(tables))
    run_example(monkeypatch, tmp_path / "tatra.toml", AT_CYCLE[1], "--output", tmp_path / "gusts.png")
    plt.close(figure := plt.gcf())
    assert figure.get_suptitle().startswith("SYNTHETIC") and Image.open(tmp_path / "gusts.png").width > 1000
    (chart, plume), gust = figure.axes[:2], tatra.open_cycle(published).members.gust.load()
    x, y = 1000 * chart.lines[0].get_xydata()[0]
    np.testing.assert_array_equal([line.get_ydata() for line in plume.lines[:3]], gust.sel(x=x, y=y, method="nearest"))
    chance = 100 * (gust > 15).mean("member")
    windiest = chance[int(chance.mean(["y", "x"]).argmax("time"))]
    np.testing.assert_allclose(chart.collections[0].get_array(), windiest, atol=0.1)
    assert windiest.any()


def test_a_mistake_ends_it_with_the_message(tmp_path, monkeypatch):
    with pytest.raises(SystemExit, match="Cannot read the settings file"):
        run_example(monkeypatch, tmp_path / "absent.toml", AT_CYCLE[1])
