"""The report's maps, as data. Scales are fixed, so that a colour means the same every day."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Layer:
    variable: str  # of products.zarr
    scale: float = 1.0
    offset: float = 0.0
    threshold: float | None = None


@dataclass(frozen=True)
class Lines:
    layer: Layer
    interval: float


@dataclass(frozen=True)
class Map:
    name: str
    title: str
    unit: str
    shading: Layer
    levels: tuple[float, ...]
    colours: str
    extend: str  # which ends of the scale are open; "max" leaves values below it blank
    lines: Lines


def _steps(first: float, last: float, step: float) -> tuple[float, ...]:
    return tuple(np.arange(first, last + step / 2, step))


_ISOBARS = Lines(Layer("msl_mean", scale=0.01), 4)
_PERCENT = (5, 15, 30, 50, 70, 85, 95, 100)
_CELSIUS = -273.15

MAPS = (
    Map("rain", "Mean 3 h precipitation and sea level pressure (hPa)", "mm",
        Layer("tp3h_mean"), (0.1, 0.5, 1, 2, 3, 5, 10, 20), "YlGnBu", "max", _ISOBARS),
    Map("fronts", "Mean 850 hPa temperature and sea level pressure (hPa)", "°C",
        Layer("t850_mean", offset=_CELSIUS), _steps(-24, 28, 2), "RdYlBu_r", "both", _ISOBARS),
    Map("rain-probability", "Probability of more than 1 mm in 3 h", "%",
        Layer("tp3h_probability", 100, threshold=1), _PERCENT, "PuBu", "neither", _ISOBARS),
    Map("gust-probability", "Probability of gusts above 20 m/s", "%",
        Layer("gust_probability", 100, threshold=20), _PERCENT, "YlOrBr", "neither", _ISOBARS),
    Map("temperature", "Mean 2 m temperature", "°C",
        Layer("t2m_mean", offset=_CELSIUS), _steps(-20, 40, 2), "RdYlBu_r", "both", _ISOBARS),
    Map("temperature-spread", "Spread of 2 m temperature", "K",
        Layer("t2m_spread"), (0.2, 0.4, 0.6, 0.8, 1, 1.5, 2, 3), "Purples", "max", _ISOBARS),
)  # fmt: skip
