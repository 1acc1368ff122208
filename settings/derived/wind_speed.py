"""Wind speed, from its components."""

import numpy as np

from ..grib_codes import Grib
from ..shading import BREEZE_TO_STORM, PRESSURE, WIND, Shading
from ..variable import Variable

_SPEEDS = (2, 4, 6, 8, 10, 12, 15, 18, 21, 25, 30)


def _above_the_ground(metres: int) -> Variable:
    return Variable(
        f"{metres} m wind speed",
        "m s-1",
        "wind_speed",
        Grib(2, 1),
        Shading(WIND, "m/s", _SPEEDS, BREEZE_TO_STORM, 0.2),
        height_m=metres,
        inputs=(f"u{metres}", f"v{metres}"),
        formula=np.hypot,
    )


def _shading_aloft(pressure_hpa: int, _: int) -> Shading:
    faster = 1.5 if pressure_hpa > 600 else 2.5
    return Shading(PRESSURE, "m/s", [speed * faster for speed in _SPEEDS], BREEZE_TO_STORM, 0.3)


AT_10_M, AT_100_M = _above_the_ground(10), _above_the_ground(100)
ALOFT = Variable(
    "wind speed",
    "m s-1",
    "wind_speed",
    Grib(2, 1),
    _shading_aloft,
    on_pressure_levels=True,
    inputs=("u", "v"),
    formula=np.hypot,
)
