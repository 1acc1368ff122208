from datetime import timedelta

import numpy as np
import pytest

from tests.helpers import CYCLE, forecast, members_of

LATER = CYCLE + timedelta(hours=3)
SHORT = "forecast.hours=1", "ensemble.members=3"


def write_reports(path, folder, time, warmer=0.0, drier=0.0, every=4):
    """Synthetic stations on land, which report the control's forecast with those offsets in K."""
    control = members_of(folder).isel(member=0, y=slice(2, None, every), x=slice(2, None, every)).sel(time=time)
    table = control[["t2m", "d2m", "orography", "land_fraction"]].to_dataframe().query("land_fraction > 0.9")
    columns = {"time": time, "station": np.arange(len(table)), "elevation": table.orography}
    columns |= {"t2m": table.t2m + warmer, "d2m": table.d2m - drier}
    table[["latitude", "longitude"]].assign(**columns).to_csv(path, index=False)
    return f"observations.files={path}"


@pytest.fixture(scope="session")
def earlier(config, tmp_path_factory):
    """A cycle that keeps its state at +3 h. Do not change it."""
    return forecast(config, tmp_path_factory.mktemp("earlier"), "forecast.hours=3", members=[0, 1])
