"""What a weather station would measure: the air at 2 m, and the wind at 10 m."""

import numpy as np

from ...constants import DRY_LAPSE_RATE
from ...kernels.compiler import Array
from ...thermodynamics import dew_point_field
from .ground import Contact
from .tile import mean_over


def temperature_and_dew_point(contact: Contact) -> tuple[Array, Array]:
    air, temperature, humidity = contact.air, 0.0, 0.0
    for tile in contact.tiles:
        near = tile.share * (1 - tile.layer.heat_share(2))
        temperature += near * (tile.skin.temperature - air.temperature)
        humidity += near * tile.vapour_conductance / tile.heat_conductance * (tile.humidity - air.humidity)
    at_2m = air.temperature + temperature - 2 * DRY_LAPSE_RATE
    return at_2m, np.minimum(dew_point_field(air.humidity + humidity, air.surface_pressure), at_2m)


def wind_share(contact: Contact) -> Array:
    """The 10 m wind over the lowest level's."""
    return mean_over(contact.tiles, lambda tile: tile.layer.wind_share(10))
