"""`tatra verify` against stations, on cycles whose scores are known."""

import shutil

import numpy as np
import pytest

from tatra.products.publish import publish
from tatra.settings.errors import InputError
from tatra.storage.stores.member_store import MemberStore
from tatra.storage.stores.pairs import pairs_file, read_pairs
from tatra.storage.stores.retention import prune
from tatra.tasks.scoring.recent import verify_recent
from tests.browser import chromium
from tests.products.verification.cycles import TERRAIN, Site, Table, hour

A, B = ("A", 49.0, 15.0, TERRAIN), ("B", 49.3, 15.4, TERRAIN)


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    site = Site(tmp_path_factory.mktemp("stations"), stations=["reports*.csv"])
    site.run()
    return site


@pytest.fixture
def site(original, tmp_path):
    shutil.copytree(original.root, tmp_path / "runs")
    return Site(tmp_path, stations=["reports*.csv"])


def too_cold_by(error, hours=range(4), stations=(A, B), start=0):
    return [(start + n, *station, 280 + n + error) for n in hours for station in stations]


def test_the_plain_command_scores_observations_files_and_puts_the_scores_in_the_report(site, capsys):
    site.verify("verification.stations=[]", f"observations.files={site.report(too_cold_by(2))}", output=None)
    table = Table(site.root / "20251015T00/report/verification")
    expected = {"cases": 6, "bias": -2, "rmse": 2, "spread": 1, "crps": 2 - 4 / 9, "crps_fair": 2 - 4 / 6}
    assert {name: table.one()[name] for name in expected} == pytest.approx(expected, abs=1e-4)
    assert table.one(forecast="control")["bias"] == pytest.approx(-3) and table.one()["synthetic"] == 1
    assert [row["bias"] for row in table.rows(forecast="persistence")] == pytest.approx([-1, -2, -3, -2])
    assert table.one("ranks", rank=4)["count"] == 6
    said = capsys.readouterr()
    assert "SYNTHETIC" in said.out and "2.16 (2.00)" in said.out and str(table.folder / "index.html") in said.out
    assert "The driver is absent." in said.out and not said.err


def test_heights_are_allowed_for_and_rain_is_of_the_gauge_s_own_period(site):
    heads = "time,station,latitude,longitude,elevation,t2m,tp1h,tp3h"
    site.report([(n, "Peak", 49, 15, TERRAIN + 1000, 273.5 + n, 2, 5) for n in (2, 3)], heads=heads)
    table = site.verify()
    assert table.one()["rmse"] < 1e-3 and table.one(variable="tp1h")["bias"] == 0
    assert (table.one(variable="tp3h")["cases"], table.one(variable="tp3h")["bias"]) == (1, 1)
    assert table.one(forecast="persistence")["bias"] == pytest.approx(-3.5)  # the control's start, for want of a report


def test_only_sound_reports_near_an_output_time_and_away_from_the_rim_count(site, capsys):
    near = [(f"S{n}", 49 + 0.1 * n, 15, TERRAIN) for n in range(5)]
    edge = "Edge", site.grid.latitude[2, 12], 15, TERRAIN
    unused = [(1, *edge, 284), (1, "Far", 10, 15, 0, 284), (1.5, *A, 284), (1.2, *near[0], 284), (2, *A, 99)]
    site.report([*too_cold_by(1, [1], near), (1, "Broken", 49.05, 15, TERRAIN, 310), (0.9, *B, 282), *unused] * 2)
    row, said = site.verify().one(), capsys.readouterr().out
    assert (row["cases"], row["rmse"]) == pytest.approx((6, 1))
    assert "neighbours: 1." in said and "within 5 points of the domain's edge" in said


def test_many_cycles_are_pooled_and_can_be_chosen(site):
    site.run(12, lost=[2])
    site.report(too_cold_by(2) + too_cold_by(-1, stations=[A], start=12))
    assert [site.verify().one()[name] for name in ("cases", "bias")] == pytest.approx([9, (6 * -2 + 3 * 0.5) / 9])
    assert site.verify(cycle=["latest"]).one()["members"] == site.verify(first="2025-10-15T01").one()["members"] == 2
    assert site.verify(last="2025101500").one()["cases"] == 6
    site.verify(output=None)
    assert Table(site.root / "verification").one()["cases"] == 9


@pytest.mark.validation
def test_a_member_that_finishes_later_joins_the_pairs(site):
    complete = MemberStore(site.run(12, lost=[2]).members, writable=True)["complete"]
    site.report(too_cold_by(0, start=12))
    assert site.verify().one()["members"] == 2
    complete[2] = 1
    assert site.verify().one()["members"] == 3


@pytest.mark.validation
def test_a_cycle_that_is_run_again_is_scored_anew_against_the_kept_reports(site):
    site.report(too_cold_by(2))
    site.verify()
    shutil.rmtree(site.root / "20251015T00")
    site.run(t2m=lambda m, t: 283 + t)
    assert site.verify("verification.stations=[]").one()["bias"] == pytest.approx(1)


def test_runs_score_a_pruned_cycle_when_its_reports_come_and_keep_the_scores_when_those_go(site):
    settings, root = site.settings(), str(site.root)
    site.report(too_cold_by(2, [0]))
    assert verify_recent(settings, hour(0)) == []
    publish(site.run(12), settings.products)
    assert list(prune(root, 1, hour(12))) == [hour(0)] and not (site.root / "20251015T00").exists()
    site.report(too_cold_by(2))
    assert verify_recent(settings, hour(12)) == [f"Scores: {site.root / 'verification/index.html'}"]
    assert Table(site.root / "verification").one()["bias"] == pytest.approx(-2)
    assert "verification/index.html" in (site.root / "index.html").read_text()

    site.run(240)
    site.report(too_cold_by(1, start=240))
    verify_recent(settings, hour(240))
    assert Table(site.root / "verification").one()["bias"] == pytest.approx(-1.5)
    assert len(read_pairs(root, "t2m", hour(0), hour(0))) == 8 and site.verify(cycle=["2025101500"]).one()["cases"] == 6
    verify_recent(site.settings("verification.recent_days=5"), hour(240))
    assert Table(site.root / "verification").one()["bias"] == pytest.approx(-1)


def test_other_files_are_scored_alone_and_cost_no_pairs(site):
    site.report(too_cold_by(2))
    site.verify()
    withheld = site.report(too_cold_by(1, stations=[("C", 48.8, 15, TERRAIN)]), "withheld.csv")
    assert site.verify(f"verification.stations={withheld}").one()["bias"] == pytest.approx(-1)
    winds = site.report([(1, *A, 5)], "winds.csv", "time,station,latitude,longitude,elevation,wind10")
    site.verify(f"verification.stations={winds}")
    with pytest.raises(InputError, match=r"mistyped\.csv has no report for these cycles"):
        site.verify("verification.stations=mistyped.csv")
    assert len(read_pairs(str(site.root), "t2m", hour(0), hour(0))) == 12
    assert site.verify().one()["cases"] == 6


def test_a_correction_replaces_a_report_and_no_change_leaves_the_same_bytes(site):
    site.report(too_cold_by(2))
    site.verify()
    site.report(too_cold_by(1))
    assert site.verify().one()["bias"] == pytest.approx(-1)
    before = (file := pairs_file(str(site.root), hour(0))).read_bytes()
    site.report(too_cold_by(1)[::-1])
    site.verify()
    assert file.read_bytes() == before


def test_a_damaged_file_costs_only_itself(site, capsys):
    site.run(12)
    site.report(too_cold_by(2) + too_cold_by(1, start=12))
    (site.path / "reports-2.csv").write_bytes(b"\0\1\2")
    (file := pairs_file(str(site.root), hour(0))).parent.mkdir(parents=True)
    file.write_bytes(b"PK")
    assert site.verify().one()["bias"] == pytest.approx(-1) and file.read_bytes() == b"PK"
    said = capsys.readouterr().err
    assert "reports-2.csv" in said and "20251015T00.zarr.zip is damaged" in said


@pytest.mark.parametrize(
    ("overrides", "options", "message"),
    [
        (["verification.stations=[]"], {}, "nothing to score against. Set observations.files"),
        (["verification.rim_points=13"], {}, "more than 13 points inside"),
        (["output.root=nowhere"], {}, "No cycle is stored"),
        ([], {"cycle": ["2025101600"]}, "2025-10-16T00 is not stored"),
        ([], {"first": "2025101600"}, "No cycle lies between"),
        ([], {"last": "soon"}, "--to: cannot read"),
        ([], {"output": "reports.csv"}, "--output: cannot make the folder"),
        ([], {"output": "."}, "is no page of scores"),
        (["verification.above.cape=[1]"], {}, "cape is not scored"),
    ],
)
def test_mistakes_are_named(site, overrides, options, message):
    site.report(too_cold_by(2))
    (site.path / "index.html").write_text("mine")
    with pytest.raises(InputError, match=message):
        site.verify(*overrides, **options)
    assert (site.path / "index.html").read_text() == "mine"


def test_a_wrong_unit_is_named_and_not_scored(site, capsys):
    site.report([(1, *A, 281)])
    with pytest.raises(InputError, match="Nothing could be scored"):
        site.verify("observations.units.t2m=degC")
    assert "observations.units.t2m" in capsys.readouterr().err


@pytest.mark.validation
def test_the_report_leads_to_the_scores_which_outlast_its_next_edition_and_are_drawn_to_scale(site):
    folder, products = site.run(12), site.settings().products
    publish(folder, products)
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 390, "height": 800})
        page.goto(folder.report_page.as_uri())
        page.get_by_role("link", name="Scores").click()
        assert "has not been scored yet" in page.inner_text("main")
        site.report(too_cold_by(2, start=12))
        site.verify(cycle=["latest"], output=None)
        publish(folder, products)
        page.reload()
        assert "SYNTHETIC" in page.inner_text(".warning")
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        chart = page.get_by_role("img", name="RMSE and spread")
        ticks = chart.locator("text.y").evaluate_all("all => all.map(t => [+t.getAttribute('y'), +t.textContent])")
        for style, value in {".ensemble:not(.dashed)": 2, ".dashed": 1, ".control": 3}.items():
            y = float(chart.locator(f"{style} circle").first.get_attribute("cy"))
            assert np.interp(y, *np.array(ticks[::-1]).T) == pytest.approx(value, abs=0.01)
        page.get_by_role("link", name="Forecast").click()
        page.wait_for_url("**/report/index.html*")
