"""The soil of a warm start, and what the analysis at 2 m says of the soil."""

from datetime import datetime, timedelta

import numpy as np

from ...storage.stores.first_guess import FirstGuess
from ...storage.stores.input_store import Tile
from ...storage.stores.level_store import CARRIED, FIELD_CAPACITY, WILTING_POINT
from ..model.constants import FREEZING
from ..model.kernels.compiler import Array
from ..model.physics.sun import sunlight
from ..model.physics.surface.ground import Ground
from ..model.physics.surface.land import Soil

# Errors of a first guess on a sunny day, when dry soil makes the air warm and dry: of the soil's wetness (0 at
# wilting, 1 at field capacity), of 2 m temperature in K, and of relative humidity.
_DEVIATIONS = np.array([0.07, 1.25, 0.1])
_CORRELATIONS = np.array([[1, -0.8, 0.8], [-0.8, 1, -0.9], [0.8, -0.9, 1]])
_ANALYSIS_DEVIATIONS = np.array([1.0, 0.07])  # of the last two
_SUNNY_HOURS = 6  # before the analysis; the air remembers the soil for about so long
_WINDS = 5, 10  # m/s; from the first to the second, the air ceases to be the local soil's


def carry_soil(ground: Ground, guess: FirstGuess, tile: Tile) -> None:
    """The sea and its ice cover stay the driver's."""
    surface, root = (guess.read("vsw", tile) - WILTING_POINT) / (FIELD_CAPACITY - WILTING_POINT)
    skin, (deep,), snow = (guess.read(name, tile) for name in ("skt", "tsl", "snw"))
    first = Soil.starting(skin, deep, surface, root, snow, ground.landscape.soil_type)
    for name, field in ground.memory().items():
        field[...] = guess.read(name, tile) if name in CARRIED else getattr(first, name)


def relax_soil_water(ground: Ground, cold_wetness: Array, noise: Array | float, share: float) -> None:
    """Draws the root zone a share of the way to a cold start's, and renews as much of its spread as that takes."""
    kind, root = ground.landscape.soil_type, ground.soil.root_water
    change = share * (cold_wetness - kind.wetness(root)) + np.sqrt(1 - (1 - share) ** 2) * noise
    root += (kind.capacity - kind.wilting) * change
    ground.soil.bound(kind)


def correct_soil_temperature(ground: Ground, warming: Array) -> None:
    """The skin takes the increment at 2 m, and its daily mean 1 / 2 pi of it (Giard and Bazile 2000)."""
    skin, deep, snowy = ground.soil.skin_temperature, ground.soil.deep_temperature, ground.soil.snow > 1
    skin[...] = np.minimum(skin + warming, np.where(snowy, np.maximum(skin, FREEZING), np.inf))
    deep += warming / (2 * np.pi)


def correct_soil_water(ground: Ground, warming: Array, moistening: Array, coupling: Array) -> None:
    """By optimal interpolation from the increments of temperature and relative humidity (Mahfouf 1991)."""
    covariance = _CORRELATIONS * np.outer(_DEVIATIONS, _DEVIATIONS)
    per_kelvin, per_humidity = np.linalg.solve(covariance[1:, 1:] + np.diag(_ANALYSIS_DEVIATIONS**2), covariance[1:, 0])
    change = coupling * (per_kelvin * warming + per_humidity * moistening)
    kind, soil = ground.landscape.soil_type, ground.soil
    for water in (soil.surface_water, soil.root_water):
        # Beyond these bounds evaporation does not depend on the water, so the air says nothing of it.
        bounds = np.minimum(water, kind.wilting), np.maximum(water, kind.capacity)
        water[...] = np.clip(water + (kind.capacity - kind.wilting) * change, *bounds)


def soil_coupling(ground: Ground, time: datetime, cloud_cover: Array, wind: Array) -> Array:
    """1 where an error at 2 m can be blamed on the soil's water: under a high sun, in light wind, without snow."""
    place = ground.landscape.latitude, ground.landscape.longitude
    suns = [sunlight(time - timedelta(hours=hour + 0.5), *place)[0] for hour in range(_SUNNY_HOURS)]
    sunny = np.interp(sum(suns) / _SUNNY_HOURS, (0.2, 0.7), (0, 1)) * (1 - cloud_cover)
    open_soil = (ground.soil.snow < 1) & (ground.soil.deep_temperature > FREEZING)
    return sunny * np.interp(wind, _WINDS, (1, 0)) * open_soil
