import pytest
import xarray as xr

from tatra.products.statistics.ensemble import make_statistics
from tatra.settings.loading import load_settings
from tatra.storage.plumbing.folders import draft_of
from tests.flows.running import tatra_started, written
from tests.helpers import copy_of, members_of, sets, tatra


@pytest.mark.validation
def test_a_run_remakes_the_products_on_its_cluster_when_their_settings_change(api, cycle, folder, finished, tmp_path):
    copy_of(finished, folder.root.path)
    (places := tmp_path / "places.csv").write_text("name;lat;lon\nParis;48,85;2,35\nSydney;-33,9;151,2\n")
    changes = f"products.places_file={places}", "products.defaults=false", "products.fields.tp2h.above=[1]"
    command = "run", *cycle, *sets(*changes, "compute.workers=2")
    assert tatra("products", *command[1:]).returncode == 0
    members = written(folder.members)
    assert "Already complete" in tatra(*command, env=api.env).stdout

    places.write_text(places.read_text() + "Lyon;45,76;4,84\n")
    again = tatra(*command, env=api.env)
    assert (again.returncode, again.stderr) == (0, "") and "without a forecast: Sydney" in again.stdout
    on_the_cluster = xr.open_zarr(str(folder.products)).load()
    assert on_the_cluster.place.values.tolist() == ["Paris", "Lyon"] and written(folder.members) == members
    make_statistics(folder, [0, 1, 2], load_settings(str(cycle[0]), changes).products)
    xr.testing.assert_equal(on_the_cluster, xr.open_zarr(str(folder.products)))


@pytest.mark.validation
def test_products_whose_workers_are_killed_are_made_again_in_the_same_run(api, cycle, folder, finished):
    copy_of(finished, folder.root.path)
    with tatra_started("run", *cycle, *sets("compute.workers=2"), env=api.env) as run:
        run.until((draft_of(folder.products) / "t2m_mean" / "c").exists)
        for worker in run.having("--multiprocessing-fork"):
            worker.kill()
        assert not folder.products.exists()
        assert run.ends() == 0
    assert "Retrying products (1 of 2)" in run.said
    products = xr.open_zarr(str(folder.products), chunks=None)
    assert products.t2m_max.values.tolist() == members_of(finished).t2m.max("member").values.tolist()


def test_a_wrong_list_of_places_is_refused_before_any_forecast(cycle, folder, tmp_path):
    (places := tmp_path / "places.csv").write_text("name,lat,lon\nParis,north,2.35\n")
    for command in ("check", "run"):
        result = tatra(command, *cycle, *sets(f"products.places_file={places}"))
        assert result.returncode == 2 and "places.csv, line 2: latitude is 'north'" in result.stderr
    assert not folder.path.exists()
