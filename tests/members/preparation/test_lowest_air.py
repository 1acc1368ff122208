"""The synthetic storm over a made-up plateau; and Bob's driver without its heights."""

from datetime import datetime

import numpy as np
import pytest

from tatra.members.model.thermodynamics import dew_point_field, saturation_humidity_field
from tatra.members.preparation.recipe import choose_recipe
from tatra.members.preparation.survey import survey_input
from tatra.settings.loading import load_settings
from tatra.storage.drivers.catalogue import Catalogue
from tatra.storage.drivers.fields import Quantity
from tests.helpers import rms
from tests.members.preparation.drivers import Prepared, assert_same_air, prepared, storm_dataset, written


@pytest.fixture
def storm(config):
    """Its ground is at 940 hPa, with 2 m and 10 m fields as the levels give them."""
    storm = storm_dataset(config)
    ground = storm.interp(level=940).drop_vars("level")
    for name, source in (("t2m", "t"), ("r2", "r"), ("u10", "u"), ("v10", "v")):
        storm[name] = ground[source]
    return storm.assign(sp=(0 * ground.t + 940).assign_attrs(units="hPa"))


@pytest.mark.usefixtures("drivers_own_wind")
def test_the_2_m_and_10_m_fields_set_the_lowest_level_and_leave_the_air_aloft(config, storm, tmp_path):
    usual = prepared(config, written(storm, tmp_path / "usual.nc")).frames[0]
    storm.t2m[:] -= 6
    for name in ("u10", "v10"):
        storm[name][:] = 0
    night = prepared(config, written(storm, tmp_path / "night.nc")).frames[0]
    cooling = usual.temperature - night.temperature
    assert cooling[-1].min() > 1.5 and cooling.max() < 6  # on hills and in valleys alike
    assert rms(np.hypot(night.u, night.v)[-1]) < 0.5 * rms(np.hypot(usual.u, usual.v)[-1])
    assert abs(cooling[:-8]).max() < 0.05 and abs(night.u - usual.u)[:-8].max() < 0.05


def test_the_2_m_humidity_may_be_relative_specific_or_a_dew_point(config, storm, tmp_path):
    storm.r2[:] = 30
    relative = prepared(config, written(storm, tmp_path / "r.nc"))
    vapour = 0.3 * saturation_humidity_field(storm.t2m.values, 94000, with_ice=True)
    storm = storm.drop_vars("r2")
    for name, values, units in (("huss", 1000 * vapour, "g/kg"), ("d2m", dew_point_field(vapour, 94000), "K")):
        other = storm.assign({name: (storm.t2m.dims, values, {"units": units})})
        assert_same_air(prepared(config, written(other, tmp_path / f"{name}.nc")), relative)
    without = prepared(config, written(storm, tmp_path / "none.nc"))
    assert relative.frames[0].vapour[-1].mean() < 0.6 * without.frames[0].vapour[-1].mean()


def test_levels_in_the_drivers_ground_do_not_matter(config, storm, tmp_path):
    usual = prepared(config, written(storm, tmp_path / "usual.nc"))
    for name, nonsense in (("t", 240), ("gh", 0), ("u", 50), ("r", 0)):
        storm[name].loc[:, 1000] = nonsense
    assert_same_air(prepared(config, written(storm, tmp_path / "spoilt.nc")), usual)


@pytest.mark.parametrize("dropped", [["sp", "msl"], ["gh", "msl"], ["gh", "orog"], ["gh", "sp"]], ids=" ".join)
def test_any_way_of_giving_the_drivers_ground_gives_the_same_start(config, storm, tmp_path, dropped):
    storm.t2m[:] -= 4
    usual = prepared(config, written(storm, tmp_path / "usual.nc")).frames[0]
    heights = storm.gh.assign_coords(level=np.log(storm.level))
    storm["orog"] = heights.isel(time=0, drop=True).interp(level=np.log(940)).drop_vars("level")
    scale_height = (storm.gh.sel(level=925) - storm.gh.sel(level=1000)) / np.log(1000 / 925)
    storm["msl"] = (1000 * np.exp(storm.gh.sel(level=1000, drop=True) / scale_height)).assign_attrs(units="hPa")
    other = prepared(config, written(storm.drop_vars(dropped), tmp_path / "other.nc")).frames[0]
    assert rms(other.surface_pressure - usual.surface_pressure) < 15
    assert rms((other.temperature - usual.temperature)[-1]) < 0.1


def test_without_heights_and_terrain_the_winds_give_bobs_surface_pressure(shared):
    settings, cycle = load_settings(str(shared / "configs/bob.toml"), ["domain.longitude=-100"]), datetime(1991, 8, 19)
    survey = survey_input(settings, cycle)
    whole, hidden = survey.catalogues[0], (Quantity.HEIGHT, Quantity.TERRAIN, Quantity.SEA_LEVEL_PRESSURE)
    snapshots = {t: {k: r for k, r in fields.items() if k[0] not in hidden} for t, fields in whole.snapshots.items()}
    truth, derived = (
        Prepared(catalogue, choose_recipe(catalogue, settings.domain), survey.grid, cycle).frames[0].surface_pressure
        for catalogue in (whole, Catalogue(snapshots, whole.pressures))
    )
    assert rms(derived - truth) < 120 and abs(derived - truth).max() < 300  # over the Rocky Mountains
