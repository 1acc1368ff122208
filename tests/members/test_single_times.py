"""Each real file of one time starts a forecast, with its boundaries held."""

from datetime import datetime

import numpy as np
import pytest

from tatra.members.model.constants import GRAVITY
from tatra.members.model.rotation import coriolis_parameter, to_grid_axes
from tatra.settings.errors import InputError
from tatra.storage.stores.input_store import InputStore
from tests.helpers import forecast, members_of, prepare, rms

# The file, its time, and a domain's centre. The domains have sea, plains and mountains.
FILES = {
    "forecast_ml.grib": (datetime(2018, 11, 15, 12), 52, 5),
    "gfs.t00z.pgrb2.2p50.f000": (datetime(2017, 3, 22), -40, -66),
    "nam.t00z.awp21100.tm00.grib2": (datetime(2018, 9, 17), 44, -114),
}
INSIDE = np.s_[..., 10:-10, 10:-10]


def changes(shared, name):
    domain = f"latitude={FILES[name][1]}", f"longitude={FILES[name][2]}", "nx=64", "ny=56", "levels=30"
    driver = f"files={shared}/data/single_time/{name}", "max_lag_hours=24"
    return *(f"domain.{key}" for key in domain), *(f"driver.{key}" for key in driver), "forecast.hours=3"


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_the_start_is_balanced(shared, tmp_path, name):
    steady = "driver.steady=true", "forecast.output_every_minutes=10"
    folder = forecast(shared / "configs/joachim.toml", tmp_path, *changes(shared, name), *steady, cycle=FILES[name][0])
    ours, site = members_of(folder).isel(member=0), InputStore(folder.input).site()
    start = ours.isel(time=0).sel(pressure=500)
    slope_y, slope_x = np.gradient(start.gh.values, 25e3)
    geostrophic = GRAVITY * site.map_factor / coriolis_parameter(site.latitude) * (1j * slope_x - slope_y)
    u, v = to_grid_axes(start.u.values, start.v.values, site.north_angle)
    departure = rms(abs(u + 1j * v - geostrophic)[INSIDE])
    first, _, third = abs(np.diff(ours.sp.values, axis=0)[INSIDE]).reshape(3, 6, -1).sum(axis=1).mean(axis=1) / 100
    drift = (ours.sp[-1] - ours.sp[0]).values[INSIDE].mean() / 100
    print(f"\n{name}: {departure:.1f} m/s; {first:.2f}, then {third:.2f} hPa/h; {drift:+.2f} hPa in 3 h")
    assert departure < 6 and first < 1 and third < 0.5 and abs(drift) < 1
    assert abs(ours.w).max() < 2


def test_a_lone_time_is_refused_with_the_setting_that_accepts_it(shared, tmp_path):
    name = "nam.t00z.awp21100.tm00.grib2"
    with pytest.raises(InputError, match=r"2018-09-17T00 alone, which driver\.steady = true"):
        prepare(shared / "configs/joachim.toml", tmp_path, *changes(shared, name), cycle=FILES[name][0])
