"""How each quantity is shown, at any pressure and over any window: its topic, its scale and its least spread."""

from dataclasses import dataclass
from functools import cache, cached_property

from ...settings.field_names import FieldName
from ...settings.variables import PRECIPITATION_TYPES
from .scales import (
    BREEZE_TO_STORM,
    CLOUD,
    DEFICIT,
    DEPTH,
    FORCE,
    HEIGHT,
    MOISTURE,
    SUN,
    WARMTH,
    WETNESS,
    Scale,
    scale,
    signed,
    spread_scale,
    steps,
)

TOPICS = RAIN, TEMPERATURE, WIND, SKY, CONVECTION, PRESSURE, COMPONENTS = (
    "Precipitation",
    "Temperature and humidity",
    "Wind",
    "Cloud and sun",
    "Convection",
    "Pressure and upper air",
    "Wind components",
)

_CELSIUS = -273.15
_DEGREES = (-40, -35, -30, -25, -20, -16, -12, *steps(-8, 32, 2), 35, 38, 42)
_SPEEDS = (2, 4, 6, 8, 10, 12, 15, 18, 21, 25, 30)
_SHORT_AMOUNTS = (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 50)
_LONG_AMOUNTS = (0.1, 0.5, 1, 2, 5, 10, 15, 20, 30, 50, 75, 100, 150)
_TYPE_COLOURS = {"rain": "#56b4e9", "freezing_rain": "#d55e00", "snow": "#332288", "rain_and_snow": "#f0e442"}


@dataclass(frozen=True)
class Look:
    topic: str
    scale: Scale
    least_spread: float  # worth a colour, in the scale's unit

    @cached_property
    def spread(self) -> Scale:
        return spread_scale(self.scale, self.least_spread)


@cache
def look_of(field: FieldName) -> Look:
    minutes, pressure = field.window_minutes, field.pressure_hpa or 1000
    match field.quantity:
        case "tp" | "cp" | "sf" | "grpl" | "fzra" | "sd":
            is_short = minutes and minutes <= 360 and field.method == "sum"
            return Look(RAIN, scale("mm", _SHORT_AMOUNTS if is_short else _LONG_AMOUNTS, WETNESS), 0.1)
        case "ptype":
            return Look(RAIN, _types(), 0.1)
        case "t2m" | "tmin" | "tmax" | "d2m" | "skt":
            return Look(TEMPERATURE, _temperature(0), 0.2)
        case "rh2m":
            return Look(TEMPERATURE, _humidity(), 1)
        case "wind10" | "wind100":
            return Look(WIND, scale("m/s", _SPEEDS, BREEZE_TO_STORM), 0.2)
        case "gust":
            return Look(WIND, scale("m/s", (5, 7.5, 10, 12.5, 15, 20, 25, 30, 35, 40), BREEZE_TO_STORM), 0.5)
        case "tcc" | "lcc" | "mcc" | "hcc":
            return Look(SKY, scale("%", steps(10, 90, 10), CLOUD, factor=100), 2)
        case "cth":
            return Look(SKY, scale("km", (0.1, *steps(1, 12, 1), 14, 16), DEPTH, factor=1e-3), 0.2)
        case "ctt":
            return Look(SKY, scale("°C", steps(-70, 0, 5), DEFICIT, -1, offset=_CELSIUS), 1)
        case "ssrd" if minutes:
            return Look(SKY, scale("W/m²", (10, 50, *steps(100, 1000, 100)), SUN, factor=1 / (60 * minutes)), 5)
        case "ssrd":
            return Look(SKY, scale("MJ/m²", (1, 2, 5, 10, 15, 20, 30, 50, 75, 100), SUN, factor=1e-6), 0.1)
        case "blh":
            return Look(CONVECTION, scale("m", (100, 200, 300, 500, 750, 1000, 1500, 2000, 3000), DEPTH), 20)
        case "cape":
            return Look(CONVECTION, scale("J/kg", (50, 100, 250, 500, 750, 1000, 1500, 2000, 3000, 4000), FORCE), 20)
        case "cin":
            return Look(CONVECTION, scale("J/kg", (-400, -300, -200, -150, -100, -50, -25, -10), DEFICIT, -1), 5)
        case "refc":
            return Look(CONVECTION, scale("dBZ", steps(5, 60, 5), WETNESS), 1)
        case "hail":
            return Look(CONVECTION, scale("mm", (1, 5, 10, 15, 20, 30, 40, 50, 75), FORCE), 1)
        case "uh":
            return Look(CONVECTION, scale("m²/s²", (10, 25, 50, 75, 100, 150, 200, 300), FORCE), 2)
        case "ltng":
            return Look(CONVECTION, scale("flashes/km²/h", (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100), FORCE), 0.1)
        case "tcg":
            return Look(CONVECTION, scale("kg/m²", (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 40), WETNESS), 0.1)
        case "shear6km":
            return Look(CONVECTION, scale("m/s", steps(5, 45, 5), FORCE), 0.3)
        case "rh3km":
            return Look(CONVECTION, _humidity(), 1)
        case "divlow":
            return Look(CONVECTION, signed("10⁻⁴/s", (0.2, 0.5, 1, 2, 4), 1e4), 0.05)
        case "q500m":
            return Look(CONVECTION, scale("g/kg", (*steps(1, 12, 1), 14, 16, 18, 20), MOISTURE, None, 1e3), 0.1)
        case "tcwv":
            return Look(CONVECTION, scale("kg/m²", (2.5, *steps(5, 50, 5), 60), MOISTURE, None), 0.2)
        case "crwc":
            return Look(CONVECTION, scale("g/kg", (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4), WETNESS, 0, 1e3), 0.01)
        case "msl":
            return Look(PRESSURE, scale("hPa", steps(968, 1048, 4), [("PuOr_r", 0.08, 0.84)], None, 0.01), 0.2)
        case "sp":
            return Look(PRESSURE, scale("hPa", (*steps(550, 850, 50), *steps(875, 1025, 25)), HEIGHT, None, 0.01), 0.2)
        case "t":
            return Look(PRESSURE, _temperature(max(-70, round(10 - 0.0065 * _usual_height(pressure), -1))), 0.2)
        case "gh":
            step = height_interval(pressure) * 2
            middle = round(_usual_height(pressure) / 10 / step) * step
            return Look(
                PRESSURE, scale("dam", steps(middle - 9 * step, middle + 7 * step, step), HEIGHT, None, 0.1), 0.2
            )
        case "r":
            return Look(PRESSURE, _humidity(), 1)
        case "wind":
            return Look(
                PRESSURE,
                scale("m/s", [speed * (1.5 if pressure > 600 else 2.5) for speed in _SPEEDS], BREEZE_TO_STORM),
                0.3,
            )
        case "w":
            return Look(PRESSURE, signed("m/s", (0.05, 0.1, 0.2, 0.5, 1, 2, 5)), 0.02)
        case "vo":
            return Look(PRESSURE, signed("10⁻⁴/s", (0.5, 1, 2, 3, 5, 10, 30), 1e4), 0.1)
    return Look(COMPONENTS, signed("m/s", (1, 2.5, 5, 10, 15, 20, 30, 50)), 0.2)


def height_interval(pressure_hpa: float) -> float:
    """Between the lines of a chart, in dam."""
    return 2 if pressure_hpa > 775 else 4 if pressure_hpa > 400 else 8


def _usual_height(pressure_hpa: float) -> float:
    """In the standard atmosphere, whose troposphere serves well enough above it too."""
    return float(44331 * (1 - (pressure_hpa / 1013.25) ** 0.1903))


def _temperature(shift: float) -> Scale:
    return scale("°C", [level + shift for level in _DEGREES], WARMTH, None, offset=_CELSIUS)


def _humidity() -> Scale:
    return scale("%", (*steps(10, 90, 10), 95), MOISTURE, None)


def _types() -> Scale:
    codes, names = list(PRECIPITATION_TYPES.values()), [name.replace("_", " ") for name in PRECIPITATION_TYPES]
    return Scale(
        "",
        tuple(code - 0.5 for code in codes[1:]),
        tuple(map(_TYPE_COLOURS.get, PRECIPITATION_TYPES)),
        names=("no precipitation", *names[1:]),
    )
