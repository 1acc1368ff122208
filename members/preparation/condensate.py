"""A driver's cloud and precipitation at one time, on the model's grid and levels.

They have sharp edges and are never negative, so they are interpolated linearly: a spline would ring around them.
"""

from collections.abc import Callable

import numpy as np

from ...storage.drivers.catalogue import Snapshot
from ...storage.drivers.fields import CLOUD, CONDENSATE, Quantity
from ...storage.stores.input_store import Condensate, Frame
from ..model.levels import Doubles
from .horizontal import DriverReader
from .surface_air import above_ground
from .vertical import Sounding, spread_levels


class DriverCondensate:
    """On the driver's levels, whose usual pressures are `pressures`. `ground` cuts those that are pressure levels."""

    def __init__(
        self, reader: DriverReader, snapshot: Snapshot, pressures: list[float], ground: Doubles | None = None
    ) -> None:
        self._columns: dict[Quantity, Doubles] = {}
        self._mixing_ratios = {record.quantity for record in snapshot.values() if record.is_mixing_ratio}
        for quantity in CONDENSATE:
            given = {
                n: reader.amount(snapshot[quantity, p]) for n, p in enumerate(pressures) if (quantity, p) in snapshot
            }
            if given := {level: field for level, field in given.items() if field is not None}:
                columns = _on_every_level(given, pressures, falls=quantity not in CLOUD)
                if ground is not None:
                    _replace_underground(columns, above_ground(np.array(pressures), ground), quantity not in CLOUD)
                self._columns[quantity] = columns

    def on_levels(self, frame: Frame, sounding: Sounding, origin: Callable[[int, Doubles], Doubles]) -> Condensate:
        """`origin` is the driver's pressure for the air of a level, given the frame's surface pressure."""
        if not self._columns:
            return {}
        fields = np.empty((len(self._columns), *frame.vapour.shape), np.float32)
        for k in range(len(frame.vapour)):
            fields[:, k] = sounding.interpolate(self._columns.values(), origin(k, frame.surface_pressure))
        for quantity, field in zip(self._columns, fields, strict=True):
            if quantity in self._mixing_ratios:
                field *= 1 - frame.vapour
        return {CONDENSATE[quantity]: field for quantity, field in zip(self._columns, fields, strict=True)}


def _on_every_level(given: dict[int, Doubles], pressures: list[float], falls: bool) -> Doubles:
    """There is none above the levels that have it. Below them, what falls goes on to the ground."""
    held, columns = list(given), np.array(list(given.values()))
    if len(held) < len(pressures):
        columns = spread_levels(np.log(pressures)[held], columns, np.log(pressures))
        columns[: held[0]] = 0
        if not falls:
            columns[held[-1] + 1 :] = 0
    return columns


def _replace_underground(columns: Doubles, in_the_air: Doubles, falls: bool) -> None:
    """In a valley that the driver lacks, what falls goes on to the floor, and there is no cloud."""
    for k in range(1, len(columns)):
        columns[k] += (1 - in_the_air[k]) * (falls * columns[k - 1] - columns[k])
