"""Each variable of settings/variables.py, on a tile without its halo."""

from collections.abc import Iterator

import numpy as np

from ..kernels.compiler import Array
from ..model import Model
from ..physics.suite import PhysicsSuite
from ..physics.surface import screen
from ..rotation import to_earth_axes
from ..state import VAPOUR, Air, interior
from ..thermodynamics import saturation_humidity_field
from .cape import surface_based_cape
from .pressure_levels import Columns, PressureLevel

Named = Iterator[tuple[str, Array]]


def output_fields(model: Model, physics: PhysicsSuite, north_angle: Array, pressures: list[float]) -> Named:
    state, g = model.state, model.stepper.geometry
    air = state.air
    columns = Columns(g, state.pressure_departure, model.mesh.levels)
    yield "sp", columns.surface_pressure
    yield "msl", columns.sea_level_pressure()
    yield from zip(("tp", "cp", "sf", "ssrd"), physics.totals, strict=True)
    yield "tcc", interior(physics.clouds.cover(air, g.pressure).total)
    cape = model.mesh.flat()
    surface_based_cape(air, g.pressure, g.log_thickness, model.mesh.flat(2), cape)
    yield "cape", interior(cape)
    yield from _near_the_ground(model, physics, air, north_angle)
    yield from _on_pressure_levels(model, columns, north_angle, pressures)


def _near_the_ground(model: Model, physics: PhysicsSuite, air: Air, north_angle: Array) -> Named:
    contact, layer = physics.near_the_ground(air, model.stepper.geometry)
    yield from zip(("t2m", "d2m"), screen.temperature_and_dew_point(contact), strict=True)
    yield "skt", contact.radiative_temperature()
    share = screen.wind_share(contact)
    u10, v10 = to_earth_axes(share * interior(air.u[-1]), share * interior(air.v[-1]), north_angle)
    yield "u10", u10
    yield "v10", v10
    yield "gust", np.maximum(physics.highest_gust, screen.gust(contact, interior(layer.convective_velocity)))
    yield "blh", interior(layer.depth).copy()
    yield "sd", physics.ground.soil.snow * (physics.ground.landscape.land_fraction > 0)


def _on_pressure_levels(model: Model, columns: Columns, north_angle: Array, pressures: list[float]) -> Named:
    state, w = model.state, interior(model.stepper.w)
    levels = [PressureLevel(columns, pressure) for pressure in pressures]

    def interpolated(field: Array) -> Array:
        return np.array([level(field) for level in levels])

    temperature = interior(state.temperature)
    yield "t", np.array([level.temperature(temperature) for level in levels])
    u, v = to_earth_axes(interpolated(interior(state.u)), interpolated(interior(state.v)), north_angle)
    yield "u", u
    yield "v", v
    yield "w", (interpolated(w[:-1]) + interpolated(w[1:])) / 2
    yield "gh", np.array([level.height() for level in levels])
    relative = interior(state.water[VAPOUR]) / saturation_humidity_field(temperature, columns.pressure)
    yield "r", np.clip(100 * interpolated(relative), 0, 100)
