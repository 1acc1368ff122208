"""Storm Joachim over Tyrol at 2.5 km, against its parent and the stations of the Wipp valley."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import LinearNDInterpolator

from tests.helpers import forecast, members_of, rms

from ..test_real_weather import INSIDE, JOACHIM, at_stations

pytestmark = pytest.mark.validation


@pytest.fixture(scope="module")
def coarse(shared, tmp_path_factory):
    hourly = "forecast.hours=42", "output.state_every_hours=1", "ensemble.members=1"
    return forecast(shared / "configs/joachim.toml", tmp_path_factory.mktemp("coarse"), *hourly, cycle=JOACHIM)


@pytest.fixture(scope="module")
def runs(shared, coarse, tmp_path_factory):
    """The controls of the nest and its parent, over the nest's hours."""
    nested = f"driver.files={coarse.path}", "ensemble.members=1"
    fine = forecast(
        shared / "configs/alps.toml", tmp_path_factory.mktemp("fine"), *nested, cycle=datetime(2011, 12, 16, 6)
    )
    nest, parent = (members_of(folder).isel(member=0) for folder in (fine, coarse))
    return nest, parent.sel(time=nest.time)


def test_it_rains_from_the_first_hours_and_up_to_the_windward_edges(runs):
    nest, parent = runs
    points = np.c_[parent.latitude.values.ravel(), parent.longitude.values.ravel()]
    theirs = LinearNDInterpolator(points, (parent.tp[3] - parent.tp[0]).values.ravel())(nest.latitude, nest.longitude)
    inside, west, south = (
        nest.tp[3].values[part].mean() / theirs[part].mean()
        for part in (np.s_[16:-16, 16:-16], np.s_[16:-16, 12:21], np.s_[12:21, 16:-16])
    )
    print(f"\nRain in 3 h over the parent's: {inside:.2f}; near the west side {west:.2f}, the south side {south:.2f}")
    assert 0.8 < inside < 2 and min(west, south) > 0.6


def test_summits_gust_as_strongly_as_the_wind_at_700_hpa(runs):
    nest = runs[0].isel(time=slice(3, None), y=INSIDE[0], x=INSIDE[1])
    high, aloft = nest.orography.values > 2300, np.hypot(nest.u, nest.v).sel(pressure=700).values
    gust = nest.gust.values[:, high].mean()
    print(
        f"\nGusts above 2,300 m: {gust:.1f} m/s; at 700 hPa {aloft.mean():.1f}, and {aloft[:, high].mean():.1f} there"
    )
    assert 0.8 < gust / aloft.mean() < gust / aloft[:, high].mean() < 1.5


def test_the_wind_at_the_ground_has_nearly_one_strength_in_the_rim_and_inside_it(runs):
    nest = runs[0].isel(time=slice(3, None))
    y, x = np.indices(nest.orography.shape)
    inward = np.minimum.reduce([y, x, y[::-1], x[:, ::-1]])
    for name, field in (("Wind", np.hypot(nest.u10, nest.v10)), ("Gusts", nest.gust)):
        ratio = field.values[:, inward < 3].mean() / field.values[:, (inward >= 10) & (inward < 20)].mean()
        print(f"\n{name} in the outer 3 points over those 10 to 20 points in: {ratio:.2f}")
        assert 0.8 < ratio < 1.2


def test_the_nest_has_more_of_the_foehn_than_its_parent(shared, runs):
    reports = pd.read_csv(shared / "data/wipptal/stations_20111214_20111218.csv", parse_dates=["time_utc"])
    for station, own in reports.groupby("station"):
        own = own.set_index("time_utc").loc[runs[0].time.values[1:]]
        nest, parent = (
            at_stations(np.hypot(run.u10, run.v10)[1:], own.lat[:1], own.lon[:1])[0] - own.wind_speed_m_s.values
            for run in runs
        )
        print(
            f"\n{station}: nest {rms(nest):.1f} ({nest.mean():+.1f}), parent {rms(parent):.1f} ({parent.mean():+.1f})"
        )
        assert rms(nest) < rms(parent)


def test_a_cold_start_without_condensate_rains_in_its_first_hour(shared, coarse, tmp_path):
    def hourly(folder):
        return np.diff(members_of(folder).tp[0].values[(..., *INSIDE)].mean(axis=(1, 2)))

    late = "forecast.hours=6", "driver.max_lag_hours=30", f"driver.files={shared}/data/joachim/ifs_*"
    cold, running = np.zeros((2, 6))
    for hour in (18, 24, 30):
        cycle = JOACHIM + timedelta(hours=hour)
        cold += hourly(forecast(shared / "configs/joachim.toml", tmp_path / str(hour), *late, cycle=cycle))
        running += hourly(coarse)[hour : hour + 6]
    print(f"\nHourly rain of cold starts over that of a running forecast: {(cold / running).round(2)}")
    assert cold[0] > 0.7 * running[0] and (abs(cold / running - 1)[1:] < 0.15).all()
