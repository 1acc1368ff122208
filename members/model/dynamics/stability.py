"""Stops a run at the first value that no atmosphere has, and says where it is."""

from typing import NamedTuple

import numpy as np

from ..decomposition import Decomposition
from ..kernels.compiler import Array, kernel, single
from ..kernels.stencils import columns, rows
from ..layout import FASTEST_WIND
from ..state import Air, interior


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


def check_stability(air: Air, w: Array, split: Decomposition, seconds: float) -> None:
    limits = (
        ("temperature", air.temperature, 120.0, 360.0, "K"),
        ("u", air.u, -FASTEST_WIND, FASTEST_WIND, "m/s"),
        ("v", air.v, -FASTEST_WIND, FASTEST_WIND, "m/s"),
        ("w", w, -120.0, 120.0, "m/s"),
    )
    outliers = []
    for name, field, lowest, highest, unit in limits:
        if _count_outside(field, single(lowest), single(highest)):
            values = interior(field)
            excess = np.nan_to_num(
                np.abs(2 * values.astype(float) - lowest - highest) / (highest - lowest), nan=np.inf, posinf=np.inf
            )
            k, j, i = map(int, np.unravel_index(excess.argmax(), values.shape))
            place = k, j + split.tile[0].start, i + split.tile[1].start
            outliers.append(Outlier(excess[k, j, i], name, float(values[k, j, i]), unit, *place))
    if split.maximum([len(outliers)])[0]:
        everywhere = [outlier for found in split.from_all(outliers) for outlier in found]
        raise InstabilityError(max(everywhere, key=lambda outlier: outlier.excess), seconds)


@kernel
def _count_outside(field: Array, lowest: float, highest: float) -> int:
    count = 0
    for k in range(field.shape[0]):
        for j in rows(field):
            for i in columns(field):
                count += 0 if (field[k, j, i] > lowest) & (field[k, j, i] < highest) else 1
    return count
