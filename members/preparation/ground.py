"""The land and the sea at the start: the driver's where it has them, and estimates elsewhere."""

import math
from collections.abc import Callable
from datetime import date

import numpy as np
from scipy import ndimage

from ...storage.drivers.catalogue import Snapshot
from ...storage.drivers.fields import Quantity, Record
from ...storage.geography.sea_climate import usual_sea_temperature
from ...storage.geography.terrain import sample_terrain
from ...storage.stores.input_store import Frame
from ...storage.stores.site import Site
from ..model.constants import SEA_FREEZING, STANDARD_LAPSE_RATE
from ..model.levels import Doubles, Levels
from ..model.thermodynamics import saturation_humidity_field
from . import estimates
from .estimates import by_rule
from .horizontal import DriverReader
from .land_and_sea import LandAndSea
from .recipe import BELOW_DAILY_WAVE, Recipe
from .vertical import spread_levels

_DAILY_MEAN_DEPTH = 0.2  # m; the daily wave has nearly died there, and the yearly one barely lags
_ROOT_DEPTHS = -0.3 * np.log(1 - (np.arange(10) + 0.5) / 10)  # m; each has a tenth of the roots around it
_SHORE = 15e3  # m
_BLANKET = 30.0  # kg/m2 of snow, under which the soil no longer tells the skin's temperature


class Ground:
    def __init__(self, first: Snapshot, recipe: Recipe, reader: DriverReader, site: Site, levels: Levels) -> None:
        self._recipe, self._site, self._spacing = recipe, site, reader.grid.spacing
        self._records = sorted((r for r in first.values() if r.key in recipe.ground), key=lambda r: r.depth or 0)
        self._driver = LandAndSea(first, reader, site.height)
        self._lowest_height = levels.standard_half_height()[-2] / 2
        self._missing = np.full(site.height.shape, np.nan)
        self._driver_terrain = site.height
        self._first_skins: list[Doubles] = []
        self._sums, self._times = np.zeros((4, *site.height.shape)), 0

    def add_time(self, snapshot: Snapshot, frame: Frame, temperature_2m: Doubles | None, terrain: Doubles) -> None:
        """Of the first day, in order."""
        if not self._times:
            self._driver_terrain = terrain
        if temperature_2m is None:
            air = frame.temperature[-1] + STANDARD_LAPSE_RATE * self._lowest_height
        else:
            air = temperature_2m + STANDARD_LAPSE_RATE * (terrain - self._site.height)
        humidity = frame.vapour[-1] / saturation_humidity_field(frame.temperature[-1], frame.surface_pressure)
        daily = {r.quantity: self._temperature(r) for r in snapshot.values() if r.key in self._recipe.daily}
        skin = _first_known(daily.get(Quantity.SKIN_TEMPERATURE, air), air)
        self._sums += air, humidity, skin, _first_known(daily.get(Quantity.SOIL_TEMPERATURE, skin), skin)
        self._times += 1
        if self._times <= 2:
            self._first_skins.append(skin)

    def fields(self, day: date, share_of_first_interval: float) -> tuple[Doubles, ...]:
        """The maps of `Start`, in its order."""
        air, humidity, mean_skin, mean_top_soil = self._sums / self._times
        skin = self._first_skins[0] + share_of_first_interval * (self._first_skins[-1] - self._first_skins[0])
        cold_land = by_rule(air, estimates.SNOW_BY_TEMPERATURE)
        snow = _first_known(
            *(self._read(q, self._driver.snow) for q in (Quantity.SNOW, Quantity.SNOW_DEPTH)), cold_land
        )

        soil = mean_top_soil
        if layers := [r for r in self._all(Quantity.SOIL_TEMPERATURE) if (r.depth or 0) >= BELOW_DAILY_WAVE]:
            soil = _first_known(_at_depths(layers, self._temperature, np.array([_DAILY_MEAN_DEPTH]))[0], soil)
        deep = soil + np.minimum(snow / _BLANKET, 1) * (mean_skin - soil)

        top = roots = by_rule(humidity, estimates.WETNESS_BY_HUMIDITY)
        if layers := self._all(Quantity.SOIL_WATER):
            profile = _at_depths(layers, self._driver.wetness, np.append(0, _ROOT_DEPTHS))
            top, roots = _first_known(profile[0], top), _first_known(profile[1:].mean(axis=0), roots)
        height = self._site.height
        sea, ice = self._sea(day, air + STANDARD_LAPSE_RATE * (height - self._water_level(height)))
        return skin, deep, roots, sea, top, snow, ice

    def _water_level(self, height: Doubles) -> Doubles:
        """Water lies at the lowest ground around: a coast's at sea level, and a lake in its valley."""
        return np.asarray(ndimage.minimum_filter(height, 1 + 2 * math.ceil(_SHORE / self._spacing)))

    def _sea(self, day: date, air: Doubles) -> tuple[Doubles, Doubles]:
        """The open water's temperature, and the ice."""
        water, skin, ice = (
            self._read(quantity, self._driver.over_sea)
            for quantity in (Quantity.SEA_TEMPERATURE, Quantity.SKIN_TEMPERATURE, Quantity.SEA_ICE)
        )
        air = estimates.air_over_open_sea(air, self._site.land_fraction, self._spacing)
        frozen = _first_known(by_rule(skin, estimates.ICE_BY_SKIN), by_rule(air, estimates.ICE_BY_AIR))
        frozen *= _first_known(by_rule(water, estimates.ICE_BY_WATER), np.ones_like(air))
        frozen *= by_rule(abs(self._site.latitude), estimates.ICE_BY_LATITUDE)
        # The sea keeps to its season whatever air passes over it. A lake follows the air more closely.
        place = self._site.latitude, self._site.longitude
        is_sea = by_rule(abs(self._water_level(sample_terrain(*place)[0])), estimates.SEA_BY_LEVEL)
        estimate = is_sea * usual_sea_temperature(*place, day) + (1 - is_sea) * estimates.lake_under(air)
        water = _first_known(water, skin, estimate)
        return np.maximum(water, SEA_FREEZING), _first_known(ice, frozen).clip(0, 1)

    def _temperature(self, record: Record) -> Doubles:
        return self._driver.land_temperature(record, self._driver_terrain)

    def _all(self, quantity: Quantity) -> list[Record]:
        return [record for record in self._records if record.quantity is quantity]

    def _read(self, quantity: Quantity, read: Callable[[Record], Doubles]) -> Doubles:
        return next(map(read, self._all(quantity)), self._missing)


def _at_depths(layers: list[Record], read: Callable[[Record], Doubles], depths: Doubles) -> Doubles:
    """Where a layer is missing, the nearest other stands in."""
    known, fields = np.array([layer.depth for layer in layers]), [read(layer) for layer in layers]
    whole = [_first_known(*(fields[n] for n in np.argsort(abs(known - depth)))) for depth in known]
    return spread_levels(known, np.array(whole), depths)


def _first_known(*fields: Doubles) -> Doubles:
    result = fields[0]
    for field in fields[1:]:
        result = np.where(np.isnan(result), field, result)
    return result
