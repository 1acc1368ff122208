"""The fields that Tatra takes from a driver, and where one of them lies in a file."""

from dataclasses import dataclass
from datetime import datetime
from enum import StrEnum


class Quantity(StrEnum):
    """Readers deliver SI units, with relative humidity from 0 to 1."""

    TEMPERATURE = "temperature"
    U = "u wind"
    V = "v wind"
    HEIGHT = "geopotential height"
    SPECIFIC_HUMIDITY = "specific humidity"
    RELATIVE_HUMIDITY = "relative humidity"
    SURFACE_PRESSURE = "surface pressure"
    SEA_LEVEL_PRESSURE = "mean sea level pressure"
    SKIN_TEMPERATURE = "skin temperature"
    TERRAIN = "terrain height"


# Values outside these ranges mean a damaged file, or other units than it states.
PLAUSIBLE = {
    Quantity.TEMPERATURE: (150.0, 350.0),
    Quantity.U: (-200.0, 200.0),
    Quantity.V: (-200.0, 200.0),
    Quantity.HEIGHT: (-1500.0, 60000.0),
    Quantity.SPECIFIC_HUMIDITY: (-0.005, 0.06),
    Quantity.RELATIVE_HUMIDITY: (-0.5, 2.5),
    Quantity.SURFACE_PRESSURE: (3e4, 1.15e5),
    Quantity.SEA_LEVEL_PRESSURE: (8.5e4, 1.15e5),
    Quantity.SKIN_TEMPERATURE: (150.0, 370.0),
    Quantity.TERRAIN: (-600.0, 9000.0),
}


@dataclass(frozen=True)
class Record:
    quantity: Quantity
    pressure: float | None  # Pa; None at the surface
    valid: datetime
    run: datetime
    member: int
    grid: str  # equal for records on one grid
    path: str
    position: tuple[int, int]  # the message's offset, and the field's place in that message
    scale: float  # to SI units

    def __str__(self) -> str:
        level = f" at {self.pressure / 100:g} hPa" if self.pressure else ""
        return f"{self.quantity}{level} for {self.valid:%Y-%m-%dT%H} in {self.path}"
