"""What a driver leaves out: the times between its frames, the air between its levels, the sea under it."""

from datetime import date
from types import SimpleNamespace

import numpy as np
import pytest

from tatra.members.driver_series import DriverSeries
from tatra.members.model.levels import Levels
from tatra.members.preparation.mass_flow import balance_mass_flow
from tatra.storage.drivers import formats
from tatra.storage.drivers.fields import Quantity
from tatra.storage.geography.sea_climate import usual_sea_temperature
from tatra.storage.stores.input_store import Frame
from tests.helpers import rms

from .drivers import prepared, storm_dataset, written


def series_of(hours, value):
    def frame(index, _):
        return Frame._make(np.full((5, 2), value(hours[index])))

    def condensate(index, _):
        return [("rain", np.full(2, float(index))), *[("snow", np.ones(2))] * (index == 1)]

    return DriverSeries(
        SimpleNamespace(seconds=lambda: [3600.0 * h for h in hours], frame=frame, condensate=condensate), ()
    )


def test_a_wave_of_a_day_keeps_most_of_its_size_between_frames_six_hours_apart():
    def wave(hour):
        return np.cos(2 * np.pi * (hour - 8) / 24)

    series = series_of([0, 6, 12, 18, 24], wave)
    hours = np.array(series.seconds) / 3600
    ours = np.array([series.frame(n).u[0] for n in range(len(hours))])
    assert hours.tolist() == list(range(0, 25, 2)) and (ours[::3] == wave(hours[::3])).all()
    assert rms(ours - wave(hours)) < 0.55 * rms(np.interp(hours, hours[::3], ours[::3]) - wave(hours))
    assert min(series.frame(n).vapour[0] for n in range(len(hours))) == 0
    assert set(dict(series.condensate(3))) == {"rain", "snow"}
    assert {name: field[0] for name, field in series.condensate(4)} == {"rain": pytest.approx(4 / 3)}


@pytest.mark.parametrize("hours", [[0, 1, 2, 3], [0, 24]])
def test_hourly_frames_and_a_single_interval_stay_as_they_are(hours):
    assert series_of(hours, float).seconds == [3600 * hour for hour in hours]


def test_the_wind_that_would_drain_the_domain_goes_and_the_rest_stays():
    levels, (y, x) = Levels.stretched(12, 1e4), np.indices((40, 50)) - 20.0
    shear, pressure = np.linspace(0, 20, 12)[:, None, None], np.full(x.shape, 1e5)

    def balanced(spreading):
        u, v = shear + spreading * x - 0.2 * y, 0 * shear + spreading * y + 0.2 * x
        balance_mass_flow(Frame(u, v, u, u, pressure), levels, np.ones_like(x))
        return u, v

    u, v = balanced(0)
    np.testing.assert_allclose(u, shear - 0.2 * y, atol=1e-9)
    u, v = balanced(0.05)
    assert abs(np.gradient(u, axis=2) + np.gradient(v, axis=1))[:, 3:-3, 3:-3].max() < 0.005
    np.testing.assert_allclose(np.gradient(v, axis=2) - np.gradient(u, axis=1), 0.4, atol=0.01)
    np.testing.assert_allclose(u - u[0], shear + 0 * x, atol=1e-9)


def test_a_driver_without_925_hpa_gets_a_mixed_layers_humidity(config, tmp_path):
    storm = storm_dataset(config)
    storm.r[:] = 70
    full, sparse = (
        prepared(config, written(driver, tmp_path / f"{n}.nc"))
        for n, driver in enumerate((storm, storm.drop_sel(level=925)))
    )
    at_sea = full.site.land_fraction == 0
    ratio = (sparse.frames[0].vapour / full.frames[0].vapour)[:, at_sea].mean(axis=1)
    pressure = full.levels.pressure(full.frames[0].surface_pressure[at_sea].mean())
    assert 1.05 < ratio[abs(pressure - 92500).argmin()] < 1.2
    np.testing.assert_allclose(ratio[pressure < 84000], 1, atol=0.01)


def test_the_seas_climate_is_near_a_real_analysis_in_every_ocean(shared):
    records = {r.key: r for r in formats.scan(str(shared / "data/single_time/gfs.t00z.pgrb2.2p50.f000"))}
    files, skin = formats.DriverFiles(), records[Quantity.SKIN_TEMPERATURE, None]
    real, land = (files.read_values(record) for record in (skin, records[Quantity.LAND_FRACTION, None]))
    grid = files.read_grid(skin)
    longitude, latitude = np.meshgrid(grid.x, grid.y)
    open_sea = (land == 0) & (real > 272)
    in_season, opposite = (
        rms((usual_sea_temperature(latitude, longitude, day) - real)[open_sea])
        for day in (skin.valid.date(), date(2001, (skin.valid.month + 5) % 12 + 1, 15))
    )
    print(f"\nSea temperature against GFS on {skin.valid:%Y-%m-%d}: {in_season:.2f} K")
    assert in_season < 1.5 and opposite > 2 * in_season


def test_the_sea_does_not_follow_a_cold_outbreak(config, tmp_path):
    storm = storm_dataset(config)
    mild = prepared(config, written(storm, tmp_path / "mild.nc"))
    storm.t[:] -= 10
    cold, at_sea = prepared(config, written(storm, tmp_path / "cold.nc")), mild.site.land_fraction == 0
    np.testing.assert_array_equal(cold.start.sea_temperature[at_sea], mild.start.sea_temperature[at_sea])
