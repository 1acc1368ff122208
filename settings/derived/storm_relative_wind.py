"""The wind on a pressure level, as a storm feels it that moves with the mean wind of the lowest 6 km."""

import operator

from ..shading import WIND_COMPONENT
from ..variable import Variable

EASTWARD, NORTHWARD = (
    Variable(
        f"storm-relative {towards} wind",
        "m s-1",
        f"{towards}_wind",
        None,
        WIND_COMPONENT,
        on_pressure_levels=True,
        inputs=(component, f"{component}6km"),
        formula=operator.sub,
    )
    for towards, component in (("eastward", "u"), ("northward", "v"))
)
