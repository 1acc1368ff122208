"""A made-up storm as a GRIB driver, for the demo and the tests.

A low travels along a frontal zone, deepens, and winds the front into a warm sector. Temperature and
sea level pressure are prescribed; heights follow hydrostatically, and winds from gradient balance.
"""

import math
from datetime import datetime
from pathlib import Path

import numpy as np

from ...settings.schema import Domain
from ...storage.drivers.grids import north_angle
from ...storage.drivers.writing import write_field
from ..model.constants import EARTH_RADIUS, GRAVITY, R_DRY, VIRTUAL
from ..model.grid import Grid
from ..model.levels import Doubles, standard_temperature
from ..model.rotation import coriolis_parameter, to_earth_axes
from ..model.thermodynamics import saturation_humidity_field

PRESSURES = np.array([1000, 925, 850, 700, 600, 500, 400, 300, 250, 200, 150, 100, 50]) * 100.0
STEP_HOURS = 3

_SPEED = 11.0  # m/s, eastward
_PASSING_HOUR = 15  # when the low is at the domain's centre line
_RADIUS = 560e3
_DIFFERENCE = 5e3  # m, for the winds' derivatives


class SyntheticStorm:
    """On a latitude-longitude grid around a domain."""

    def __init__(self, domain: Domain) -> None:
        grid = Grid(domain)
        step = 0.5 if np.ptp(grid.latitude) < 30 and abs(grid.latitude).max() < 75 else 1.0
        longitude = (grid.longitude - domain.longitude + 180) % 360 + domain.longitude - 180
        south, north = (max(math.floor(grid.latitude.min()) - 3, -90), min(math.ceil(grid.latitude.max()) + 3, 90))
        west = math.floor(longitude.min()) - 3
        self.latitudes = np.arange(north, south - step / 2, -step)
        self.longitudes = np.arange(west, min(math.ceil(longitude.max()) + 3, west + 360) - step / 2, step)
        longitude, latitude = np.meshgrid(self.longitudes, self.latitudes)
        x, y = grid.projection(longitude, latitude)
        self._x, self._y = x - grid.x.mean(), y - grid.y.mean()
        self._north_angle = north_angle(grid.projection, latitude, longitude)
        self._poleward = 1 if domain.latitude >= 0 else -1
        # Near the equator the winds are those of 35 degrees, and the pressure field fades with the rotation.
        self._strength = min(coriolis_parameter(abs(domain.latitude)) / coriolis_parameter(35), 1.0)
        self._coriolis = coriolis_parameter(np.maximum(self._poleward * latitude, 35))

    def fields(self, hour: float) -> dict[str, Doubles]:
        """By GRIB short name, each on PRESSURES."""
        temperature, height, humidity = self._column(0, 0, hour, self._strength)
        centre = self._column(0, 0, hour)[1]
        d = _DIFFERENCE
        east, west, north, south = (self._column(dx, dy, hour)[1] for dx, dy in ((d, 0), (-d, 0), (0, d), (0, -d)))
        factor = GRAVITY / self._coriolis
        vorticity = factor * (east + west + north + south - 4 * centre) / d**2
        slowing = 2 / (1 + np.sqrt(1 + 2 * np.maximum(vorticity, 0) / self._coriolis))
        slowing *= np.interp(PRESSURES[::-1], [85000, 100000], [1, 0.65])[::-1, None, None]  # friction
        factor = self._poleward * factor * slowing / (2 * d)
        u, v = to_earth_axes(-factor * (north - south), factor * (east - west), self._north_angle)
        return {"t": temperature, "gh": height, "r": 100 * humidity, "u": u, "v": v}

    def _column(
        self, shift_x: float, shift_y: float, hour: float, strength: float = 1
    ) -> tuple[Doubles, Doubles, Doubles]:
        x = self._x + shift_x - _SPEED * 3600 * (hour - _PASSING_HOUR)
        y = self._poleward * (self._y + shift_y) - 200e3 - 7e3 * (min(hour, 48) - _PASSING_HOUR)
        maturity = 0.55 + 0.45 * math.tanh(hour / 18)
        pressure = PRESSURES[:, None, None]
        aloft = np.log(PRESSURES[0] / pressure)

        # The front is a line, twisted around the low; the twist leans back with height.
        behind = x + 200e3 * np.minimum(aloft, 1.2)
        twist = 1.25 * maturity * np.exp(-(behind**2 + y**2) / (2.2 * _RADIUS**2)) * np.exp(-aloft / 1.1)
        across = (y + 100e3 - 220e3 * np.minimum(aloft, 1.2)) * np.cos(twist) - behind * np.sin(twist)
        contrast = 4.0 * np.tanh(across / 230e3) + 5.0 * np.tanh(across / 1100e3)
        reversal = np.interp(aloft, [0, 0.9, 1.4, 1.9, 3], [1, 0.8, 0, -0.7, -0.4])  # above the tropopause
        temperature = standard_temperature(pressure) - 2 - strength * contrast * reversal

        low = 230 * maturity * (1 + (x**2 + y**2) / _RADIUS**2) ** -1.5
        ground = 110 - strength * (low + 70 * np.tanh(y / (0.15 * EARTH_RADIUS)))
        frontal = np.exp(-(((across + 80e3) / 330e3) ** 2) - ((x - 100e3) / 1100e3) ** 2)
        ambient = np.interp(aloft, [0, 0.2, 0.7, 1.3, 2], [0.8, 0.65, 0.45, 0.35, 0.03])
        humidity = ambient + (0.98 - ambient) * frontal * np.interp(aloft, [1, 1.6], [1, 0])

        virtual = temperature * (1 + VIRTUAL * humidity * saturation_humidity_field(temperature, pressure, True))
        depth = R_DRY / GRAVITY * (virtual[1:] + virtual[:-1]) / 2 * np.diff(aloft, axis=0)
        return temperature, ground + np.concatenate([np.zeros_like(depth[:1]), np.cumsum(depth, axis=0)]), humidity


def write_synthetic_driver(path: Path, domain: Domain, cycle: datetime, hours: int) -> None:
    storm = SyntheticStorm(domain)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}")
    with draft.open("wb") as file:
        for hour in range(0, hours + STEP_HOURS, STEP_HOURS):
            for name, field in storm.fields(hour).items():
                for pressure, values in zip(PRESSURES, field, strict=True):
                    keys = {"shortName": name, "level": int(pressure / 100), "step": hour}
                    write_field(file, storm.latitudes, storm.longitudes, values, cycle, **keys)
    draft.replace(path)
