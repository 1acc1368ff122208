"""Against the drivers, read here without Tatra's own reader."""

from datetime import datetime

import eccodes
import numpy as np
import pytest
import xarray as xr
from scipy.interpolate import LinearNDInterpolator

from tests.helpers import forecast, members_of, rms, sets, tatra

JOACHIM, CONUS = datetime(2011, 12, 15), datetime(2005, 8, 7)
INSIDE = np.s_[10:-10, 10:-10]


def driver_field(path, members, **keys):
    with path.open("rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            if all(eccodes.codes_get(message, key) == value for key, value in keys.items()):
                latitude, longitude, values = (
                    eccodes.codes_get_array(message, k) for k in ("latitudes", "longitudes", "values")
                )
                eccodes.codes_release(message)
                points = np.c_[latitude, (longitude + 180) % 360 - 180]
                return LinearNDInterpolator(points, values)(members.latitude, members.longitude)
            eccodes.codes_release(message)
    raise LookupError(keys)


def check_joachim(shared, members):
    def driver(name, level, hour):
        path = shared / "data/joachim/ifs_2011121500.grib"
        return driver_field(path, members, shortName=name, level=level, endStep=hour)

    control = members.isel(member=0)
    height = rms((control.gh.sel(pressure=500)[24] - driver("z", 500, 24) / 9.80665)[INSIDE])
    temperature = rms((control.t.sel(pressure=850)[24] - driver("t", 850, 24))[INSIDE])
    rain, drivers_rain = control.tp[36][INSIDE].values, 1000 * driver("tp", 0, 36)[INSIDE]
    likeness = np.corrcoef(rain.ravel(), drivers_rain.ravel())[0, 1]
    low = control.isel(time=36).isel(control.msl[36].argmin(...))
    print(f"\nJoachim at +24 h: {height:.1f} m, {temperature:.2f} K")
    print(f"Rain in 36 h: {rain.mean() / drivers_rain.mean():.2f} of the driver's, correlation {likeness:.2f}")
    print(f"Low at +36 h: {low.msl.item() / 100:.0f} hPa at {low.latitude.item():.1f} N {low.longitude.item():.1f} E")
    assert height < 25 and temperature < 1.3
    assert 0.5 < rain.mean() / drivers_rain.mean() < 2 and likeness > 0.5
    assert low.msl < 98000 and 49 < low.latitude < 54 and 5 < low.longitude < 12  # over Germany


def test_the_control_follows_storm_joachim(shared, tmp_path):
    check_joachim(shared, members_of(forecast(shared / "configs/joachim.toml", tmp_path, cycle=JOACHIM)))


def test_a_summer_day_over_america_has_the_drivers_night_and_afternoon(shared, tmp_path):
    members = members_of(forecast(shared / "configs/conus.toml", tmp_path, cycle=CONUS))
    for hour, persistence in ((9, 7.4), (21, 5.3)):
        driver = driver_field(shared / f"data/conus/wrfprs_ruc13_{hour:02}.tm00_G212", members, shortName="2t")
        error = rms((members.t2m[0, hour] - driver)[INSIDE])
        print(f"\n2 m temperature at +{hour} h: {error:.2f} K")
        assert error < persistence / 2


@pytest.mark.validation
def test_the_whole_joachim_ensemble(shared, tmp_path):
    result = tatra("run", shared / "configs/joachim.toml", "--cycle", "2011-12-15T00", *sets(f"output.root={tmp_path}"))
    assert result.returncode == 0, result.stderr
    check_joachim(shared, xr.open_zarr(tmp_path / "20111215T00/members.zarr", chunks=None))
    products = xr.open_zarr(tmp_path / "20111215T00/products.zarr")
    spread = [rms(products.gh500_spread[hour][INSIDE]) for hour in (0, 24, 36)]
    print(f"Spread of 500 hPa height at +0, 24 and 36 h: {np.round(spread, 1)} m\n{result.stdout.splitlines()[-2]}")
    assert len(products.members_used) == 17
    assert 2 < spread[0] < spread[2] < 25


@pytest.mark.validation
@pytest.mark.parametrize(("spacing", "step"), [(4.8, 180), (2, 120)])
def test_joachim_crosses_the_alps_at_the_papers_spacings_and_steps(shared, tmp_path, spacing, step):
    alps = "domain.latitude=46.3", "domain.longitude=8.5", f"domain.spacing_km={spacing}", "domain.levels=45"
    changes = (
        *alps,
        f"dynamics.time_step_seconds={step}",
        "forecast.hours=12",
        f"driver.files={shared}/data/joachim/ifs_*",
    )
    folder = forecast(
        shared / "configs/joachim.toml", tmp_path, *changes, "driver.max_lag_hours=24", cycle=datetime(2011, 12, 16)
    )
    control = members_of(folder).isel(member=0)
    assert 1 < np.abs(control.w).max() < 15
    assert control.tp[-1].max() > 1  # so the moist physics took part
