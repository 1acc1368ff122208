"""Resolved storms: the long step, and what is diagnosed of them."""

import numpy as np
import pytest

from tatra.members.cases.atmospheres import Atmosphere
from tatra.members.cases.experiment import Experiment, centred, heights, run
from tatra.members.cases.moist import CloudsAndRain
from tatra.members.cases.storm import supercell, supercell_model
from tatra.members.model.diagnostics.storms import StormWatch
from tatra.members.model.state import GRAUPEL, interior
from tatra.settings.physics import Options
from tatra.settings.schema import Dynamics


@pytest.mark.parametrize(("step", "least"), [(120, 30), pytest.param(30, 34, marks=pytest.mark.validation)])
def test_the_supercells_updraught_holds_at_other_steps(step, least):
    figures = supercell(Dynamics(time_step_seconds=step), small=step > 30).figures
    print(f"\n{step} s: {[round(float(figure.value), 2) for figure in figures]}")
    assert least < figures[1].value < 55


def updraught(speed, ground=300.0, graupel=4e-3, turning=0.0):
    """Even from 1 to 12 km, in air that turns as a solid body."""
    air = Atmosphere(lambda z: np.maximum(ground - 0.0065 * z, 210), lambda z: 0.9 * (z < 12e3))
    model = Experiment(air, np.linspace(0, 16000, 65), 1000, np.zeros((24, 24)), 30).start(Dynamics())
    x, z = centred(24, 1000), heights(model)
    interior(model.state.u)[...], interior(model.state.v)[...] = -turning * x[:, None], turning * x
    interior(model.state.water[GRAUPEL])[...] = graupel * (z > 4000) * (z < 9000)
    model.diagnose()
    interior(model.stepper.w)[:-1] = speed * (z > 1000) * (z < 12e3)
    return model, StormWatch(model)


def peak(name, *arguments, **keywords):
    return getattr(updraught(*arguments, **keywords)[1].look(), name)[12, 12]


@pytest.mark.parametrize("turning", [2e-3, -2e-3])
def test_helicity_is_the_updraught_times_its_vorticity_over_3_km(turning):
    assert peak("helicity", 20, turning=turning) == pytest.approx(20 * 2 * abs(turning) * 3000, rel=1e-3)


def test_hail_is_as_large_as_the_updraught_holds_and_small_stones_melt():
    # A stone of 45 mm falls at about 40 m/s at 5 km.
    assert peak("hail", 40) == pytest.approx(50, rel=0.15)
    assert peak("hail", 14) == 0 < 4 < peak("hail", 14, ground=288, graupel=4e-3) < 8
    assert peak("hail", 40, graupel=0) == 0


def test_lightning_needs_rising_graupel_and_peaks_last_until_the_output():
    model, watch = updraught(20)
    ice = (interior(model.state.water[GRAUPEL] * model.stepper.geometry.thickness)[:, 12, 12]).sum() / 9.81
    per_five_minutes = 0.95 * 0.042 * 20 * 4 + 0.05 * 0.2 * ice
    assert watch.look().lightning[12, 12] == pytest.approx(12 * per_five_minutes, rel=1e-3)
    model.stepper.w.fill(0)
    assert watch.look().lightning.any()
    watch.begin_interval()
    assert not np.any(watch.look()) and peak("lightning", 20, graupel=0) == 0


@pytest.mark.validation
def test_a_supercell_with_ice_makes_graupel_large_hail_and_lightning():
    model = supercell_model(Dynamics(), 64)
    model.forcing, watch = CloudsAndRain(model, Options(humidity_spread=0)), StormWatch(model)
    run(model, 7200, watch.look)
    hail, helicity, lightning = (float(field.max()) for field in watch.look())
    graupel = 1e3 * model.state.water[GRAUPEL].max()
    print(f"\nGraupel {graupel:.0f} g/kg, hail {hail:.0f} mm, helicity {helicity:.0f}, lightning {lightning:.0f}")
    assert 5 < graupel < 15 and 30 < hail < 90 and helicity > 150 and 30 < lightning < 200
