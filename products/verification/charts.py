"""The geometry of small charts, which the page draws as SVG. Hundreds of matplotlib's would take a minute."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

from matplotlib.ticker import MaxNLocator

from ..report.labels import number

Point = tuple[float, float]

LEFT, TOP, RIGHT, BOTTOM = 44, 8, 318, 188  # of the axes, in a picture of 330 by 226


@dataclass(frozen=True)
class Line:
    name: str
    style: str  # a class of the page's style
    points: list[Point]
    sizes: Sequence[float] = ()  # of its marks, from 0 to 1


@dataclass(frozen=True)
class Axis:
    title: str
    low: float
    high: float
    ticks: list[float]

    @classmethod
    def around(cls, title: str, values: Sequence[float], steps: Sequence[float] = (1, 2, 2.5, 5, 10)) -> "Axis":
        """With zero on it."""
        low, high = min(0, *values, 0), max(0, *values, 0)
        ticks = [float(tick) for tick in MaxNLocator(6, steps=steps).tick_values(low, high if high > low else 1)]
        return cls(title, ticks[0], ticks[-1], ticks)

    @classmethod
    def of_shares(cls, title: str) -> "Axis":
        return cls(title, 0, 1, [0, 0.25, 0.5, 0.75, 1])

    def share(self, value: float) -> float:
        return (value - self.low) / (self.high - self.low)


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    lines: list[Line] = field(default_factory=list)
    bars: list[Point] = field(default_factory=list)  # one unit wide
    ideal: list[Point] = field(default_factory=list)  # a line to compare with
    hint: str = ""

    def place(self, point: Point) -> Point:
        x, y = LEFT + (RIGHT - LEFT) * self.x.share(point[0]), BOTTOM - (BOTTOM - TOP) * self.y.share(point[1])
        return round(x, 1), round(y, 1)

    def path(self, points: list[Point]) -> str:
        return " ".join(f"{x:g},{y:g}" for x, y in map(self.place, points))

    def marks(self, line: Line) -> list[tuple[float, float, float]]:
        """With their radii. A dense line has none."""
        radii = [round(1.5 + 6 * math.sqrt(size), 1) for size in line.sizes] or [2.4] * len(line.points)
        marks = [(*self.place(point), radius) for point, radius in zip(line.points, radii, strict=True)]
        return marks if line.sizes or len(marks) <= 13 else []

    @cached_property
    def boxes(self) -> list[str]:
        corners = ([(x - 0.42, 0), (x - 0.42, y), (x + 0.42, y), (x + 0.42, 0)] for x, y in self.bars)
        return [self.path(each) for each in corners]

    @cached_property
    def x_ticks(self) -> list[tuple[float, str]]:
        return [(self.place((tick, 0))[0], number(tick)) for tick in self.x.ticks]

    @cached_property
    def y_ticks(self) -> list[tuple[float, str]]:
        return [(self.place((0, tick))[1], number(tick)) for tick in self.y.ticks]
