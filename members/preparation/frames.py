"""One driver member, time by time, into the input store."""

import hashlib
from collections.abc import Iterator
from datetime import datetime

import numpy as np
from scipy import ndimage

from ...storage.drivers.catalogue import Catalogue, Snapshot
from ...storage.drivers.fields import Quantity
from ...storage.input_store import Frame, PreparedDriver, Start
from ...storage.site import Site
from ...storage.terrain import sample_terrain
from ..constants import SEA_FREEZING, STANDARD_LAPSE_RATE
from ..grid import Grid
from ..levels import Doubles, Levels
from ..thermodynamics import saturation_humidity_field
from .horizontal import DriverReader
from .recipe import Recipe
from .vertical import Sounding, spread_levels

_STRATOSPHERE, _STRATOSPHERIC_VAPOUR = 1e4, 3e-6  # Pa, and the humidity assumed above it
_SMOOTH_ALOFT = 150e3  # m; shorter features of the 500 hPa surface are taken for errors of terrain
_WETNESS_BY_HUMIDITY = (0.4, 0.9), (0.05, 0.8)  # air that stays dry all day lies over dry soil
_SEA_ABOVE_AIR = 1.0  # K, the mean over the world's oceans


class FrameMaker:
    def __init__(self, catalogue: Catalogue, recipe: Recipe, grid: Grid, site: Site, levels: Levels) -> None:
        self._catalogue, self._recipe, self._site, self._levels = catalogue, recipe, site, levels
        self._reader, self._spacing = DriverReader(grid), grid.spacing
        self._driver_terrain: Doubles | None = None

    def write(self, cycle: datetime, target: PreparedDriver) -> None:
        seconds = [max((time - cycle).total_seconds(), 0.0) for time in self._catalogue.snapshots]
        target.allocate(seconds, (self._levels.count, *self._site.height.shape))
        lowest_height = self._levels.standard_half_height()[-2] / 2
        first_day, relative_humidity, digest = [], [], hashlib.sha256()
        for index, frame in enumerate(self._frames(cycle)):
            target.write_frame(index, frame)
            for field in frame:
                digest.update(field.tobytes())
            if seconds[index] < 86400:
                first_day.append(frame.temperature[-1] + STANDARD_LAPSE_RATE * lowest_height)
                saturated = saturation_humidity_field(frame.temperature[-1], frame.surface_pressure)
                relative_humidity.append(frame.vapour[-1] / saturated)
            if not index:
                profile = self._mean_sounding(frame)
        daily_mean = np.mean(first_day, axis=0)
        wetness = np.asarray(np.interp(np.mean(relative_humidity, axis=0), *_WETNESS_BY_HUMIDITY))
        sea, none = self._sea_temperature(daily_mean), np.zeros_like(wetness)
        target.finish(Start(first_day[0], daily_mean, wetness, sea, wetness, none, none, *profile), digest.hexdigest())

    def _frames(self, cycle: datetime) -> Iterator[Frame]:
        """The first is at the cycle, even where that falls between the driver's times."""
        before, after, *_ = self._catalogue.snapshots
        frames = (self._frame(snapshot) for snapshot in self._catalogue.snapshots.values())
        if before < cycle:
            early, late, share = next(frames), next(frames), (cycle - before) / (after - before)
            yield Frame._make(a + share * (b - a) for a, b in zip(early, late, strict=True))
            yield late
        yield from frames

    def _frame(self, snapshot: Snapshot) -> Frame:
        pressures, read = self._recipe.pressures, self._reader.field
        temperature = np.array([read(snapshot[Quantity.TEMPERATURE, p]) for p in pressures])
        winds = np.array([self._reader.wind(snapshot[Quantity.U, p], snapshot[Quantity.V, p]) for p in pressures])
        humidity = self._relative_humidity(snapshot, temperature)
        sounding = Sounding(np.array(pressures), temperature, humidity, winds[:, 0], winds[:, 1])
        anchor = self._recipe.anchor
        if anchor is Quantity.HEIGHT:
            sounding.anchor_to_heights(*self._on_levels(snapshot, anchor))
        elif anchor is Quantity.SEA_LEVEL_PRESSURE:
            sounding.anchor_to_pressure(read(snapshot[anchor, None]), 0.0)
        else:
            pressure = read(snapshot[anchor, None])
            if self._driver_terrain is None:
                self._driver_terrain = self._find_driver_terrain(snapshot, sounding, pressure)
            sounding.anchor_to_pressure(pressure, self._driver_terrain)
        return sounding.on_levels(self._levels, self._site.height)

    def _on_levels(self, snapshot: Snapshot, quantity: Quantity) -> tuple[list[int], Doubles]:
        pressures = self._recipe.pressures
        held = [pressures.index(p) for p in self._catalogue.levels_with(quantity) if p in pressures]
        return held, np.array([self._reader.field(snapshot[quantity, pressures[n]]) for n in held])

    def _relative_humidity(self, snapshot: Snapshot, temperature: Doubles) -> Doubles:
        pressure = np.array(self._recipe.pressures)
        saturated = saturation_humidity_field(temperature, pressure[:, None, None], with_ice=True)
        held, humidity = self._on_levels(snapshot, self._recipe.humidity)
        if self._recipe.humidity is Quantity.SPECIFIC_HUMIDITY:
            humidity = humidity / saturated[held]
        humidity = spread_levels(np.log(pressure[held]), humidity, np.log(pressure))
        # Above the driver's humidity, air dries to the stratosphere's.
        aloft = slice(0, held[0])
        fading = np.clip(pressure[aloft, None, None] / _STRATOSPHERE - 1, 0, None) * _STRATOSPHERE / pressure[held[0]]
        humidity[aloft] = np.maximum(humidity[aloft] * fading, _STRATOSPHERIC_VAPOUR / saturated[aloft])
        return np.clip(humidity, 0, 1)

    def _find_driver_terrain(self, snapshot: Snapshot, sounding: Sounding, pressure: Doubles) -> Doubles:
        if record := snapshot.get((Quantity.TERRAIN, None)):
            return self._reader.field(record)
        guess = sample_terrain(self._site.latitude, self._site.longitude)[0]
        sounding.anchor_to_pressure(pressure, guess)
        rough = sounding.height_at(np.log(5e4))
        # Smoothing would flatten a slope at the sides, so the mean slope is set aside.
        basis = np.stack([np.ones(rough.size), *np.indices(rough.shape).reshape(2, -1)], axis=1)
        plane = (basis @ np.linalg.lstsq(basis, rough.ravel())[0]).reshape(rough.shape)
        smooth = plane + ndimage.gaussian_filter(rough - plane, _SMOOTH_ALOFT / self._spacing)
        return guess - (rough - smooth)

    def _sea_temperature(self, air: Doubles) -> Doubles:
        sea = air + STANDARD_LAPSE_RATE * np.maximum(self._site.height, 0) + _SEA_ABOVE_AIR
        if record := self._catalogue.first.get((Quantity.SKIN_TEMPERATURE, None)):
            # Near a coast the driver's skin is partly land, so the open sea's is carried there.
            reach = self._reader.regridder(record).source.spacing / self._spacing
            coastal = ndimage.gaussian_filter(self._site.land_fraction, reach) > 0.1
            if not coastal.all():
                nearest = ndimage.distance_transform_edt(coastal, return_distances=False, return_indices=True)
                return self._reader.field(record)[tuple(nearest)]
        # Air far below freezing means ice, which is as cold as the air.
        return np.where(sea < SEA_FREEZING - 8, sea, np.maximum(sea, SEA_FREEZING))

    def _mean_sounding(self, frame: Frame) -> tuple[Doubles, Doubles]:
        pressure = self._levels.pressure(frame.surface_pressure.mean())
        temperature = frame.temperature.mean(axis=(1, 2), dtype=float)
        # Continued below the mean ground, for the valleys.
        deepest = 1.1e5
        warming = (deepest / pressure[-1]) ** 0.19
        return np.append(pressure, deepest), np.append(temperature, temperature[-1] * warming)
