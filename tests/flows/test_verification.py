from datetime import timedelta

import pytest

from tatra.storage.stores.status import RUN
from tests.helpers import CYCLE, copy_of, sets, tatra
from tests.products.verification.cycles import Table


@pytest.fixture
def run(api, cycle, folder, finished, tmp_path):
    copy_of(finished, folder.root.path)
    (tmp_path / "reports.csv").write_text(f"time,station,lat,lon,t2m\n{CYCLE + timedelta(hours=6)},A,48,2,285\n")
    truths = f"verification.stations={tmp_path}/reports.csv", f"verification.sondes={tmp_path}/absent.bufr"
    return lambda: tatra("run", *cycle, *sets(*truths, "products.defaults=false", "compute.workers=1"), env=api.env)


@pytest.mark.slow
def test_a_run_scores_what_has_been_observed_and_only_tells_of_what_is_missing(run, folder):
    result = run()
    assert (result.returncode, result.stderr) == (0, "") and "verification.sondes: no file matches" in result.stdout
    for scores in (folder.report / "verification", folder.root / "verification"):
        assert Table(scores).one(forecast="driver", lead_hours=6)["cases"] == 1


@pytest.mark.validation
def test_scoring_that_fails_does_not_fail_the_cycle(run, folder):
    (folder.root / "verification").write_text("in the way")
    result = run()
    assert result.returncode == 0 and "No scores this time" in result.stdout
    assert folder.read_record(RUN)["state"] == "complete"
