from datetime import timedelta

import numpy as np
import pytest

from tatra.members.preparation.synthetic import write_synthetic_driver
from tatra.settings.loading import load_settings
from tests.helpers import CYCLE, forecast, members_of, rms, write_config
from tests.members.cycling.conftest import write_reports
from tests.members.cycling.test_warm_start import levels_of


@pytest.mark.validation
@pytest.mark.parametrize("observed", [False, True])
def test_ten_cycles_neither_drift_nor_lose_nor_inflate_their_spread(tmp_path, observed):
    """Each cycle gets the same synthetic storm, so that any trend is the cycling's own."""
    config = write_config(tmp_path, hours=12, longitude=15.0)
    domain, rows = load_settings(str(config), []).domain, []
    for n in range(10):
        cycle = CYCLE + timedelta(hours=12 * n)
        write_synthetic_driver(tmp_path / "driver.grib2", domain, cycle, 12)
        changes = ["ensemble.members=9"]
        if observed:
            truth = forecast(config, tmp_path / f"truth-{n}", "forecast.hours=1", cycle=cycle)
            changes.append(write_reports(tmp_path / "reports.csv", truth, cycle))
        folder = forecast(config, tmp_path / "runs", *changes, members=range(9), cycle=cycle)
        members, levels = members_of(folder), levels_of(folder).isel(time=-1)
        assert (members.first_guess_age == 12 * bool(n)).all()
        land = members.land_fraction.values > 0.9
        wetness, soil = 10 * (levels.vsw.values[:, 1, land] - 0.25), levels.tsl.values[:, 0, land]
        fields = wetness, soil, members.t2m.values[:, -1], members.t.sel(pressure=850).values[:, -1]
        rows.append([wetness.mean(), soil.mean(), *(rms(field.std(axis=0, ddof=1)) for field in fields)])
    print(f"\nMean wetness, soil temperature; spread of those, and at 2 m and 850 hPa:\n{np.round(rows, 3)}")
    days = np.reshape(rows, (5, 2, -1)).mean(axis=1)
    assert np.ptp(days[:, 0]) < 0.05 and np.ptp(days[2:, 1]) < 0.5
    assert (days[:, 2:] > 0.5 * days[0, 2:]).all() and (days[:, 2:] < 1.5 * days[0, 2:]).all()
