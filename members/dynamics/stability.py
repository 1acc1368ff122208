"""Stops a run at the first value that no atmosphere has, and says where it is."""

from typing import NamedTuple

import numpy as np

from ..decomposition import Decomposition
from ..kernels.compiler import Array
from ..layout import FASTEST_WIND
from ..state import State, interior


class Outlier(NamedTuple):
    excess: float  # its distance from the middle of the allowed range, in half ranges
    field: str
    value: float
    unit: str
    level: int
    row: int
    column: int


class InstabilityError(Exception):
    """Raised on every rank alike."""

    def __init__(self, outlier: Outlier, seconds: float) -> None:
        super().__init__(outlier, seconds)
        self.outlier, self.seconds = outlier, seconds

    def __str__(self) -> str:
        worst = self.outlier
        return (
            f"{worst.field} is {worst.value:.4g} {worst.unit} at x = {worst.column}, y = {worst.row}, "
            f"level {worst.level + 1} from the top, after {self.seconds:g} s"
        )


def check_stability(state: State, w: Array, split: Decomposition, seconds: float) -> None:
    limits = (
        ("temperature", state.temperature, 120.0, 360.0, "K"),
        ("u", state.u, -FASTEST_WIND, FASTEST_WIND, "m/s"),
        ("v", state.v, -FASTEST_WIND, FASTEST_WIND, "m/s"),
        ("w", w, -120.0, 120.0, "m/s"),
    )
    outliers = []
    for name, field, lowest, highest, unit in limits:
        values = interior(field)
        if not (lowest < values.min() and values.max() < highest):
            excess = np.nan_to_num(np.abs(2 * values.astype(float) - lowest - highest) / (highest - lowest), nan=np.inf)
            k, j, i = map(int, np.unravel_index(excess.argmax(), values.shape))
            place = k, j + split.tile[0].start, i + split.tile[1].start
            outliers.append(Outlier(excess[k, j, i], name, float(values[k, j, i]), unit, *place))
    if split.maximum([len(outliers)])[0]:
        everywhere = [outlier for found in split.from_all(outliers) for outlier in found]
        raise InstabilityError(max(everywhere, key=lambda outlier: outlier.excess), seconds)
