"""Colour scales. They are fixed, so that a colour means the same every day, and need no telling of red from green."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from ...settings.shading import SIGNED, Ramp, steps

_DOUBT: Ramp = [("RdPu", 0.08, 0.88)]

_ROUND_NUMBERS = [round(digits * 10.0**power, 9) for power in range(-7, 15) for digits in (1, 1.5, 2, 3, 5, 7)]
_SPREAD_LEVELS = 10


@dataclass(frozen=True)
class Scale:
    unit: str
    levels: tuple[float, ...]
    colours: tuple[str | None, ...]  # below, between and above the levels; None leaves the map bare
    factor: float = 1.0  # from the store's unit
    offset: float = 0.0
    names: tuple[str, ...] = ()  # of the colours, if they stand for categories

    @property
    def precision(self) -> float:
        """A power of ten, at most a tenth of the narrowest class."""
        return float(10.0 ** math.floor(math.log10(np.diff(self.levels).min()) - 1 + 1e-6))

    @property
    def decimals(self) -> int:
        return max(0, -round(math.log10(self.precision)) - (self.unit == "%"))

    def convert(self, stored: Any) -> Any:
        return self.factor * stored + self.offset


def scale(
    unit: str, levels: Iterable[float], ramp: Ramp, bare: int | None = 0, factor: float = 1, offset: float = 0
) -> Scale:
    """The class numbered `bare`, from the lowest, gets no colour."""
    levels = tuple(round(level, 9) for level in levels)
    colours: list[str | None] = [*_colours(ramp, len(levels) + (bare is None))]
    if bare is not None:
        colours.insert(bare % (len(levels) + 1), None)
    return Scale(unit, levels, tuple(colours), factor, offset)


def signed(unit: str, sizes: Sequence[float], factor: float = 1) -> Scale:
    """Bare around zero, where noise would draw a boundary."""
    whole = scale(unit, [*(-size for size in reversed(sizes)), *sizes], SIGNED, None, factor)
    return replace(whole, colours=(*whole.colours[: len(sizes)], None, *whole.colours[len(sizes) + 1 :]))


def spread_scale(values: Scale, least: float) -> Scale:
    levels = [number for number in _ROUND_NUMBERS if number >= least]
    # Amounts span more powers of ten, and their spread with them.
    levels = list(values.levels) if values.unit == "mm" else levels[:_SPREAD_LEVELS]
    return scale("K" if values.unit == "°C" else values.unit, levels, _DOUBT, factor=values.factor)


def difference_scale(spread: Scale) -> Scale:
    return signed(spread.unit, [spread.levels[0] * times for times in (0.5, 1, 2.5, 5, 10)], spread.factor)


def _colours(ramp: Ramp, count: int) -> list[str]:
    along = np.linspace(0, len(ramp) - 1e-9, count)
    return [
        to_hex(colour)
        for n, (name, start, end) in enumerate(ramp)
        for colour in colormaps[name](start + (along[along // 1 == n] - n) * (end - start))
    ]


PROBABILITY = scale("%", (1, 10, 20, 30, 40, 50, 60, 70, 80, 90), [("YlGnBu", 0.08, 0.8)], factor=100)
SHARE = scale("%", steps(10, 90, 10), [("YlOrBr", 0.05, 0.72)], factor=100)
