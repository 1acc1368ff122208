from datetime import datetime

import metpy.calc
import numpy as np
import pytest
from metpy.units import units

from tatra.members.cases.atmospheres import Atmosphere
from tatra.members.cases.experiment import Experiment, heights, stretched_heights
from tatra.members.cases.moist import all_physics
from tatra.members.diagnostics.output import output_fields
from tatra.members.physics.sun import sunlight
from tatra.members.state import VAPOUR, interior
from tatra.members.thermodynamics import dew_point_field, saturation_humidity_field
from tatra.settings.schema import Dynamics
from tests.members.physics.columns import columns


@pytest.mark.parametrize(
    ("time", "latitude", "longitude", "zenith"),
    [
        (datetime(2003, 10, 17, 19, 30, 30), 39.742, -105.179, 50.13),  # the example of NREL's algorithm
        (datetime(2024, 12, 21, 0, 0), -90, 0, 66.56),
        (datetime(2024, 6, 21, 0, 0), 48, 17, 90),
    ],
)
def test_the_sun_stands_where_almanacs_put_it(time, latitude, longitude, zenith):
    assert np.degrees(np.arccos(sunlight(time, latitude, longitude)[0])) == pytest.approx(zenith, abs=0.05)


@pytest.mark.parametrize(("ground", "humidity", "lapse"), [(302, 0.8, 0.0065), (295, 0.7, 0.0075), (280, 0.5, 0.005)])
def test_cape_agrees_with_metpy(ground, humidity, lapse):
    model = columns(ground, humidity, lapse, count=50)
    ours = dict(output_fields(model, all_physics(model), np.zeros((1, 16), np.float32), [85000]))["cape"][0, 0]
    fields = model.stepper.geometry.pressure, model.state.temperature, model.state.water[VAPOUR]
    p, t, q = (interior(field)[::-1, 0, 0].astype(float) for field in fields)
    theirs = metpy.calc.surface_based_cape_cin(p * units.Pa, t * units.K, dew_point_field(q, p) * units.K)[0].m
    assert ours == pytest.approx(theirs, rel=0.08, abs=20)


def test_saturation_and_dew_point_agree_with_metpy():
    t, p = np.linspace(240, 310, 15), 90000.0
    ratio = metpy.calc.saturation_mixing_ratio(p * units.Pa, t * units.K).m
    np.testing.assert_allclose(saturation_humidity_field(t, p), ratio / (1 + ratio), rtol=0.012)
    np.testing.assert_allclose(dew_point_field(saturation_humidity_field(t, p), p), t, atol=1e-6)


def test_heights_and_sea_level_pressure_under_a_mountain_match_the_atmosphere_around_it():
    atmosphere = Atmosphere(lambda z: np.maximum(288 - 0.0065 * z, 216))
    terrain = 2500 * np.sin(np.linspace(0, np.pi, 40))[None] ** 2
    model = Experiment(atmosphere, stretched_heights(30, 20e3), 25e3, terrain, 600).start(Dynamics())
    pressures = np.array([92500.0, 85000, 50000, 30000])
    fields = dict(output_fields(model, all_physics(model), 0 * terrain, pressures))
    expected = atmosphere.height(pressures)[:, None, None] + 0 * terrain
    assert heights(model)[-1].max() > expected[1].max()
    np.testing.assert_allclose(fields["gh"], expected, atol=2)
    np.testing.assert_allclose(fields["t"], 288 - 0.0065 * expected, atol=0.1)
    np.testing.assert_allclose(fields["msl"], 1e5, atol=10)
