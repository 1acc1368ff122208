"""A first guess from an earlier release, which smoothed the same terrain differently, on today's terrain."""

from collections.abc import Callable

from ..model.constants import STANDARD_LAPSE_RATE
from ..model.levels import LAPSE_EXPONENT, Doubles, Levels
from ..model.thermodynamics import saturation_humidity_field

_AT_THE_GROUND = "skt", "tsl", "t2m", "d2m"


def moved_guess(levels: Levels, read: Callable[[str], Doubles], rise: Doubles) -> dict[str, Doubles]:
    """The fields that change when the ground rises so far, at the standard lapse rate and one relative humidity."""
    cooling, temperature, ground = STANDARD_LAPSE_RATE * rise, read("t"), read("sp")
    moved_ground = ground * (1 - cooling / temperature[-1]) ** (1 / LAPSE_EXPONENT)
    before, after = levels.pressure(ground), levels.pressure(moved_ground)
    moved_temperature = temperature * (after / before) ** LAPSE_EXPONENT
    humidity = read("q") / saturation_humidity_field(temperature, before, with_ice=True)
    vapour = humidity * saturation_humidity_field(moved_temperature, after, with_ice=True)
    air = {"sp": moved_ground, "t": moved_temperature, "q": vapour}
    return air | {name: read(name) - cooling for name in _AT_THE_GROUND}
