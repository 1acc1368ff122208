"""The output of an idealised turbine with its hub at 100 m, as a percentage of its rated power.

Between the cut-in and the rated speed it grows as the wind's power, density times speed cubed. Put your own power
curve in its place.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

import tatra

Values = NDArray[Any]

CUT_IN, RATED, CUT_OUT = 3.0, 12.0, 25.0  # m/s
STANDARD_DENSITY = 1.225  # kg/m3, for which power curves are given
GAS_CONSTANT = 287.05  # of dry air, J/kg/K


def wind_power(east: Values, north: Values, pressure: Values, temperature: Values) -> Values:
    speed, density = np.hypot(east, north), pressure / (GAS_CONSTANT * temperature)
    share = (density / STANDARD_DENSITY * speed**3 - CUT_IN**3) / (RATED**3 - CUT_IN**3)
    return np.where(speed < CUT_OUT, 100 * np.clip(share, 0, 1), 0)


WIND_POWER = tatra.DerivedVariable(
    long_name="wind power, of the rated power",
    units="%",
    inputs=["u100", "v100", "sp", "t2m"],
    formula=wind_power,
    levels=[5, 10, 20, 30, 40, 50, 60, 70, 80, 90, 99],
    height_m=100,
    grib=(0, 2, 192),  # numbers from 192 are left to each centre; agree on yours with whoever reads the files
)
