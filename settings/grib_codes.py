"""A variable's place in the WMO's GRIB2 tables: 4.2 for the parameter, and 4.5 for the level."""

from typing import NamedTuple

Surface = tuple[int, float | None]  # its type, and its value in metres or pascals

ISOBARIC, ABOVE_GROUND = 100, 103
GROUND: tuple[Surface, ...] = ((1, None),)
SEA_LEVEL: tuple[Surface, ...] = ((101, None),)
COLUMN: tuple[Surface, ...] = (1, None), (8, None)
CLOUD_TOP: tuple[Surface, ...] = ((3, None),)


def up_to(height: float, base: float = 0) -> tuple[Surface, ...]:
    return (ABOVE_GROUND, height), (ABOVE_GROUND, base)


class Grib(NamedTuple):
    category: int
    number: int
    surfaces: tuple[Surface, ...] = GROUND  # unless the variable has a height or a pressure
    factor: float = 1  # from the store's unit to GRIB's
    discipline: int = 0
