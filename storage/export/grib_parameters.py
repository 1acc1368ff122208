"""Each quantity in the WMO's GRIB2 tables: 4.2 for the parameter, and 4.5 for the level."""

from typing import NamedTuple

Surface = tuple[int, float | None]  # its type, and its value in metres or pascals

ISOBARIC, ABOVE_GROUND = 100, 103
_GROUND: tuple[Surface, ...] = ((1, None),)
_COLUMN: tuple[Surface, ...] = (1, None), (8, None)
_CLOUD_TOP: tuple[Surface, ...] = ((3, None),)
_LOW: tuple[Surface, ...] = (ISOBARIC, 98000), (ISOBARIC, 85000)


def _up_to(height: float, base: float = 0) -> tuple[Surface, ...]:
    return (ABOVE_GROUND, height), (ABOVE_GROUND, base)


class Parameter(NamedTuple):
    category: int
    number: int
    surfaces: tuple[Surface, ...] = _GROUND  # unless the variable has a height or a pressure
    factor: float = 1  # from the store's unit to GRIB's
    discipline: int = 0


PARAMETERS = {
    **dict.fromkeys(("t", "t2m", "tmax", "tmin"), Parameter(0, 0)),
    **dict.fromkeys(("u", "u10", "u100"), Parameter(2, 2)),
    **dict.fromkeys(("v", "v10", "v100"), Parameter(2, 3)),
    **dict.fromkeys(("wind", "wind10", "wind100"), Parameter(2, 1)),
    **dict.fromkeys(("r", "rh2m"), Parameter(1, 1)),
    "d2m": Parameter(0, 6),
    "skt": Parameter(0, 17),
    "gust": Parameter(2, 22),
    "sp": Parameter(3, 0),
    "msl": Parameter(3, 0, ((101, None),)),
    "tp": Parameter(1, 52),
    "cp": Parameter(1, 37),
    "sf": Parameter(1, 53),
    "grpl": Parameter(1, 75),
    "tcg": Parameter(1, 74, _COLUMN),
    "hail": Parameter(1, 31, factor=1e-3),
    "uh": Parameter(7, 15, _up_to(5000, 2000)),
    "ltng": Parameter(17, 4, _COLUMN, factor=24),
    "fzra": Parameter(1, 67),
    "ptype": Parameter(1, 19),
    "sd": Parameter(1, 60),
    "ssrd": Parameter(4, 7),
    "blh": Parameter(3, 18),
    "tcc": Parameter(6, 1, _COLUMN, factor=100),
    "lcc": Parameter(6, 3, factor=100),
    "mcc": Parameter(6, 4, factor=100),
    "hcc": Parameter(6, 5, factor=100),
    "cth": Parameter(6, 12, _CLOUD_TOP),
    "ctt": Parameter(0, 0, _CLOUD_TOP),
    "refc": Parameter(16, 5, _COLUMN),
    "cape": Parameter(7, 6, _COLUMN),
    "cin": Parameter(7, 7, _COLUMN),
    "shear6km": Parameter(2, 25, _up_to(6000, 10), factor=1 / 5990),
    "u6km": Parameter(2, 2, _up_to(6000)),
    "v6km": Parameter(2, 3, _up_to(6000)),
    "rh3km": Parameter(1, 1, _up_to(3000)),
    "u3km": Parameter(2, 2, _up_to(3000)),
    "v3km": Parameter(2, 3, _up_to(3000)),
    "divlow": Parameter(2, 13, _LOW),
    "ulow": Parameter(2, 2, _LOW),
    "vlow": Parameter(2, 3, _LOW),
    "q500m": Parameter(1, 0, _up_to(500)),
    "tcwv": Parameter(1, 64, _COLUMN),
    "w": Parameter(2, 9),
    "gh": Parameter(3, 5),
    "vo": Parameter(2, 12),
    "crwc": Parameter(1, 85),
    "orography": Parameter(3, 5),
    "land_fraction": Parameter(0, 0, discipline=2),
}
