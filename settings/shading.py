"""How a variable is drawn, as plain data. products/report/quantities.py turns it into colours."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

TOPICS = RAIN, TEMPERATURE, WIND, SKY, CONVECTION, PRESSURE, FROM_PLUGINS, COMPONENTS = (
    "Precipitation",
    "Temperature and humidity",
    "Wind",
    "Cloud and sun",
    "Convection",
    "Pressure and upper air",
    "From plug-ins",
    "Wind components",
)

Ramp = list[tuple[str, float, float]]  # stretches of matplotlib's colour maps, end to end

WARMTH: Ramp = [  # with a jump after three eighths, where a thermometer's scale has its zero
    ("Greys", 0.45, 0.95),
    *(("RdYlBu_r", 0.14 * n, 0.14 * (n + 1)) for n in range(2)),
    *(("RdYlBu_r", 0.38 + 0.124 * n, 0.38 + 0.124 * (n + 1)) for n in range(5)),
]
WETNESS: Ramp = [("YlGnBu", 0.15, 0.47), ("YlGnBu", 0.47, 0.84), ("inferno", 0.3, 0.88)]
FORCE: Ramp = [("magma_r", 0.0, 0.8)]
BREEZE_TO_STORM: Ramp = [("Blues", 0.14, 0.66), ("YlOrRd", 0.15, 1.0)]
MOISTURE: Ramp = [("BrBG", 0.1, 0.85)]
DEPTH: Ramp = [("YlGnBu", 0.03, 1.0)]
DEFICIT: Ramp = [("YlGnBu", 1.0, 0.03)]
HEIGHT: Ramp = [("RdYlBu_r", 0.0, 1.0)]
HIGH_AND_LOW: Ramp = [("PuOr_r", 0.08, 0.84)]
CLOUD: Ramp = [("bone_r", 0.12, 0.52)]
SUN: Ramp = [("YlOrBr", 0.05, 0.8)]
SIGNED: Ramp = [("RdBu_r", 0.05, 0.95)]  # its levels are mirrored about zero, which stays bare

CELSIUS = -273.15
_DEGREES = (-40, -35, -30, -25, -20, -16, -12, *range(-8, 33, 2), 35, 38, 42)


@dataclass(frozen=True)
class Shading:
    topic: str
    unit: str  # as it is shown, and of the next and of `least_spread`
    levels: Sequence[float]  # between the colours
    ramp: Ramp
    least_spread: float  # that is worth a colour
    bare: int | None = 0  # the class that gets no colour, counted from the lowest
    factor: float = 1  # from the store's unit
    offset: float = 0


@dataclass(frozen=True)
class Swatches:
    """For a variable with categories. The first is left bare."""

    topic: str
    bare_name: str
    colours: Mapping[str, str]


# One that depends on the field, given its pressure in hPa (1000 if it has none) and its window in minutes (or 0).
VaryingShading = Callable[[int, int], Shading]

WIND_COMPONENT = Shading(COMPONENTS, "m/s", (1, 2.5, 5, 10, 15, 20, 30, 50), SIGNED, 0.2)
LONG_AMOUNT = Shading(RAIN, "mm", (0.1, 0.5, 1, 2, 5, 10, 15, 20, 30, 50, 75, 100, 150), WETNESS, 0.1)
_SHORT_AMOUNT = Shading(RAIN, "mm", (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30, 50), WETNESS, 0.1)


def steps(first: float, last: float, step: float) -> list[float]:
    return [float(first + n * step) for n in range(round((last - first) / step) + 1)]


def temperature(topic: str, shift: float = 0) -> Shading:
    return Shading(topic, "°C", [level + shift for level in _DEGREES], WARMTH, 0.2, None, offset=CELSIUS)


def humidity(topic: str) -> Shading:
    return Shading(topic, "%", (*steps(10, 90, 10), 95), MOISTURE, 1, None)


def amount(_: int, minutes: int) -> Shading:
    return _SHORT_AMOUNT if 0 < minutes <= 360 else LONG_AMOUNT


def sunlight(_: int, minutes: int) -> Shading:
    if minutes:
        return Shading(SKY, "W/m²", (10, 50, *steps(100, 1000, 100)), SUN, 5, factor=1 / (60 * minutes))
    return Shading(SKY, "MJ/m²", (1, 2, 5, 10, 15, 20, 30, 50, 75, 100), SUN, 0.1, factor=1e-6)


def temperature_aloft(pressure_hpa: int, _: int) -> Shading:
    return temperature(PRESSURE, max(-70, round(10 - 0.0065 * _usual_height(pressure_hpa), -1)))


def height_aloft(pressure_hpa: int, _: int) -> Shading:
    step = height_interval(pressure_hpa) * 2
    middle = round(_usual_height(pressure_hpa) / 10 / step) * step
    return Shading(PRESSURE, "dam", steps(middle - 9 * step, middle + 7 * step, step), HEIGHT, 0.2, None, 0.1)


def height_interval(pressure_hpa: float) -> float:
    """Between the lines of a chart, in dam."""
    return 2 if pressure_hpa > 775 else 4 if pressure_hpa > 400 else 8


def _usual_height(pressure_hpa: float) -> float:
    """In the standard atmosphere, whose troposphere serves well enough above it too."""
    return float(44331 * (1 - (pressure_hpa / 1013.25) ** 0.1903))
