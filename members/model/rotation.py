"""The turning earth, and winds turned between its axes and a grid's."""

from typing import Any

import numpy as np

from .constants import EARTH_ROTATION


def coriolis_parameter(latitude: Any) -> Any:
    return 2 * EARTH_ROTATION * np.sin(np.radians(latitude))


def to_grid_axes(east: Any, north: Any, north_angle: Any) -> tuple[Any, Any]:
    cos, sin = np.cos(north_angle), np.sin(north_angle)
    return east * cos - north * sin, east * sin + north * cos


def to_earth_axes(u: Any, v: Any, north_angle: Any) -> tuple[Any, Any]:
    return to_grid_axes(u, v, -north_angle)
