"""The units that producers write, as a scale and an offset to SI."""

import re

from .fields import CONDENSATE, Quantity

Conversion = tuple[float, float]

PER_GRAVITY = 1 / 9.80665


def _scales(scales: dict[str, float]) -> dict[str, Conversion]:
    return {name: (scale, 0.0) for names, scale in scales.items() for name in names.split()}


PRESSURE = _scales({"pa pascal": 1, "hpa hectopascal mb mbar millibar": 100, "kpa": 1000})
LENGTH = _scales({"m meter metre": 1, "km kilometer kilometre": 1000, "cm": 0.01, "mm": 0.001})
DURATION = _scales({"s second": 1, "min minute": 60, "h hr hour": 3600, "d day": 86400, "nanosecond": 1e-9})
_TEMPERATURE = _scales({"k kelvin degk degreek degreesk degreekelvin degreeskelvin": 1})
_TEMPERATURE |= dict.fromkeys(
    ("c", "°c", "degc", "degreec", "degreesc", "celsius", "degreecelsius", "degreescelsius"), (1, 273.15)
)
_SPEED = _scales(
    {"ms-1 metersecond-1 meterssecond-1 metresecond-1 msec-1": 1, "kt knot": 1852 / 3600, "kmh-1": 1 / 3.6}
)
_HEIGHT = LENGTH | _scales({"gpm": 1, "dam gpdm gpdam": 10, "m2s-2 jkg-1": PER_GRAVITY})
_SHARE = _scales({"1 0-1 (0-1) fraction proportion dimensionless ~": 1, "% percent": 0.01})
_NUMBER = _SHARE | {"": (1, 0)}  # CF lets a pure number go without units
_MASS_SHARE = _NUMBER | _scales({"kgkg-1 gg-1": 1, "gkg-1": 0.001})
_VOLUME_SHARE = _NUMBER | _scales({"m3m-3 cm3cm-3": 1})

UNITS = {
    Quantity.TEMPERATURE: _TEMPERATURE,
    Quantity.U: _SPEED,
    Quantity.V: _SPEED,
    Quantity.HEIGHT: _HEIGHT,
    Quantity.SPECIFIC_HUMIDITY: _MASS_SHARE,
    Quantity.RELATIVE_HUMIDITY: _SHARE,
    **dict.fromkeys(CONDENSATE, _MASS_SHARE),
    Quantity.PRESSURE: PRESSURE,
    Quantity.SURFACE_PRESSURE: PRESSURE,
    Quantity.SEA_LEVEL_PRESSURE: PRESSURE,
    Quantity.TEMPERATURE_2M: _TEMPERATURE,
    Quantity.DEW_POINT_2M: _TEMPERATURE,
    Quantity.SPECIFIC_HUMIDITY_2M: _MASS_SHARE,
    Quantity.RELATIVE_HUMIDITY_2M: _SHARE,
    Quantity.U_10M: _SPEED,
    Quantity.V_10M: _SPEED,
    Quantity.SKIN_TEMPERATURE: _TEMPERATURE,
    Quantity.SEA_TEMPERATURE: _TEMPERATURE,
    Quantity.SEA_ICE: _NUMBER,
    Quantity.SNOW: _scales({"kgm-2 mm": 1, "m mofwaterequivalent": 1000}),
    Quantity.SNOW_DEPTH: LENGTH,
    Quantity.SNOW_DENSITY: _scales({"kgm-3": 1}),
    Quantity.SOIL_TEMPERATURE: _TEMPERATURE,
    Quantity.SOIL_WATER: _VOLUME_SHARE,
    Quantity.WILTING_POINT: _VOLUME_SHARE,
    Quantity.FIELD_CAPACITY: _VOLUME_SHARE,
    Quantity.SOIL_TYPE: _NUMBER | _scales({"(codetable4.213)": 1}),
    Quantity.LAND_FRACTION: _NUMBER,
    Quantity.TERRAIN: _HEIGHT,
    Quantity.PRECIPITATION: _scales({"kgm-2 mm": 1, "cm": 10, "m": 1000}),
}


def conversion(units: object, known: dict[str, Conversion]) -> Conversion | None:
    """`m s**-1`, `m.s^-1` and `m/s` are one unit, as are `hour` and `hours`."""
    name = re.sub(r"[\s*^_]|\.(?!\d)", "", str(units or "").lower())
    name = re.sub(r"/([a-z]+)(\d?)", lambda divisor: f"{divisor[1]}-{divisor[2] or 1}", name)
    return known.get(name) or (known.get(name.removesuffix("s")) if len(name) > 3 else None)
