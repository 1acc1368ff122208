"""The quantities that stations report, and the units that they come in."""

import re
import unicodedata

RAIN_HOURS = {f"tp{hours}h": hours for hours in (1, 3, 6, 12, 24)}
QUANTITIES = {
    "elevation": "height",
    "t2m": "temperature",
    "d2m": "temperature",
    "rh2m": "humidity",
    "wind10": "speed",
    "gust": "speed",
    "msl": "pressure",
} | dict.fromkeys(RAIN_HOURS, "rain")

# The factor and then the offset that lead to the first of each kind.
UNITS: dict[str, dict[str, tuple[float, float]]] = {
    "height": {"m": (1, 0), "ft": (0.3048, 0), "km": (1000, 0)},
    "temperature": {"K": (1, 0), "degC": (1, 273.15), "degF": (5 / 9, 273.15 - 32 * 5 / 9)},
    "humidity": {"%": (1, 0), "1": (100, 0)},
    "speed": {"m/s": (1, 0), "knots": (1852 / 3600, 0), "km/h": (1 / 3.6, 0), "mph": (0.44704, 0)},
    "pressure": {"Pa": (1, 0), "hPa": (100, 0), "kPa": (1000, 0), "inHg": (3386.389, 0), "mmHg": (133.3224, 0)},
    "rain": {"mm": (1, 0), "cm": (10, 0), "m": (1000, 0), "in": (25.4, 0)},
}
_SPELLINGS = {
    "m": "metres? meters? masl mamsl",
    "ft": "feet foot",
    "K": "kelvins? degk",
    "degC": "o?c (deg)?celsius",
    "degF": "o?f (deg)?fahrenheit",
    "%": "percent pct",
    "1": "fraction 0-1",
    "m/s": "ms(-1)? mps m/sec",
    "knots": "knot kts? kn",
    "km/h": "kmh(-1)? kph",
    "hPa": "mb mbar millibars?",
    "mm": "kgm-2 kg/m2 l/m2",
    "in": "inch inches",
}


def conversion(quantity: str, unit: str) -> tuple[float, float] | None:
    """The factor and the offset, or None for what is no unit of it. A unit may be scaled, as in "0.1 degC"."""
    plain = unicodedata.normalize("NFKC", unit).lower().replace("\u2212", "-")
    plain = re.sub(r"degrees?", "deg", re.sub(r"(?<!\d)\.|[\s_*^°\u030a]", "", plain))
    scale = 1.0
    if tenths := re.match(r"0[.,]0*1(?=\D)", plain):
        scale, plain = float(tenths[0].replace(",", ".")), plain[tenths.end() :]
    for name, (factor, offset) in UNITS[QUANTITIES[quantity]].items():
        if re.fullmatch("|".join([name.lower(), *_SPELLINGS.get(name, "").split()]), plain):
            return scale * factor, offset
    return None
