import numpy as np
import pytest

from tatra.members.model.physics.surface.ground import Ground
from tatra.members.model.physics.surface.land import Soil
from tatra.members.model.physics.surface.soil_type import LOAM, mapped_soil
from tatra.members.model.physics.surface.vegetation import mapped_vegetation
from tatra.settings.physics import Options

from .test_surface import air_of, ground_of, settled, singles, step

NAN = np.nan


def mapped(wetness=0.8, cover=NAN, leaf_area=NAN, roughness=NAN, sand=NAN, clay=NAN, depth=NAN):
    warm, wetness, *maps = singles([295, 295], wetness, cover, leaf_area, roughness, sand, clay, depth)
    plain, kind = ground_of(warm, wetness).landscape, mapped_soil(*maps[3:])
    landscape = plain._replace(vegetation=mapped_vegetation(plain.vegetation, warm, *maps[:3]), soil_type=kind)
    return Ground(landscape, Soil.starting(warm, warm, wetness, wetness, 0 * warm, kind), Options(), 600)


AIR = air_of(np.full(2, 295.0), 0.5)


def test_plants_without_maps_keep_their_bits():
    plain = ground_of(np.full(2, 295.0), 0.8)
    natural, gaps = plain.landscape.vegetation, singles([NAN, 0.2], [NAN, 1], [NAN, 1])
    landscape = plain.landscape._replace(vegetation=mapped_vegetation(natural, plain.soil.deep_temperature, *gaps))
    half = Ground(landscape, Soil._make(map(np.copy, plain.soil)), Options(), 600)
    for ground in (plain, half):
        settled(ground, AIR, 700, 350)
    np.testing.assert_array_equal(np.array(half.soil)[:, 0], np.array(plain.soil)[:, 0])
    assert half.soil.skin_temperature[1] != plain.soil.skin_temperature[1]


def test_a_gap_in_the_soils_maps_is_the_loam():
    np.testing.assert_allclose(np.ravel(mapped_soil(*singles(NAN, NAN, NAN))), LOAM, rtol=1e-6)


@pytest.mark.parametrize("maps", [{"cover": [0.1, 0.9]}, {"leaf_area": [0.3, 5]}, {"cover": 0.9, "leaf_area": [1, 5]}])
def test_more_leaves_draw_more_water_from_under_a_dry_surface(maps):
    ground = mapped(**maps)
    ground.soil.surface_water[...] = 0.05
    _, (fluxes, _), _ = settled(ground, AIR, 700, 350)
    assert fluxes.evaporation[1] > 1.5 * fluxes.evaporation[0] > 0


def test_the_neutral_drag_is_that_of_the_mapped_roughness():
    ground = mapped(roughness=[0.003, 1.2])
    drag = ground.touch(AIR, 0 * AIR.speed).tiles[0].layer.drag
    np.testing.assert_allclose(drag, (0.4 / np.log1p(20 / np.array([0.003, 1.2]))) ** 2, rtol=1e-4)


def test_sand_and_clay_hold_the_water_of_isbas_table():
    kind = mapped_soil(*singles([0.92, 0.22], [0.03, 0.58], NAN))  # Noilhan and Planton (1989)
    np.testing.assert_allclose([kind.wilting, kind.capacity], [[0.068, 0.286], [0.135, 0.367]], atol=0.01)
    np.testing.assert_allclose(kind.saturated, [0.395, 0.482], atol=0.015)


def test_sand_drains_faster_than_clay_and_both_keep_their_water():
    ground, lost = mapped(1, sand=[0.92, 0.22], clay=[0.03, 0.58], depth=[0.5, 0.5]), 0.0
    before = ground.soil.root_water.astype(float)
    for _ in range(72):
        _, (fluxes, _), runoff = step(ground, AIR, 0, 380, (0.5, 0))
        lost += np.array([runoff, 600 * fluxes.evaporation], float)
    stored = 500 * (ground.soil.root_water - before) + ground.soil.canopy_water
    np.testing.assert_allclose(stored + lost.sum(axis=0), 36, atol=0.01)
    assert lost[0, 0] > 5 * lost[0, 1] > 0


def test_a_shallow_soil_dries_out_first():
    ground = mapped(0.5, depth=[0.2, 2])
    _, (fluxes, _), _ = settled(ground, AIR, 700, 350, hours=30)
    assert fluxes.evaporation[0] < 0.6 * fluxes.evaporation[1]


@pytest.mark.parametrize("texture", [(1, 0), (0, 1), (0, 0), (0.9, 0.9)])
def test_extreme_maps_stay_physical_at_a_long_step(texture):
    ground = mapped(0.1, cover=[0, 1], leaf_area=0, roughness=[0, 20], sand=texture[0], clay=texture[1], depth=0.01)
    for n in range(100):
        step(ground, AIR, 900 * (n % 50 < 25), 350, (5 * (n % 30 == 29), 0))
        assert 275 < ground.soil.skin_temperature.min() <= ground.soil.skin_temperature.max() < 345
        assert (ground.soil.root_water <= ground.landscape.soil_type.saturated).all()
