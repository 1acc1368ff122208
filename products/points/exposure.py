"""The wind at places that stand above or below the model's ground.

A crest gains the height correction of Howard and Clark (2007), as IMPROVER has it:

    gain = U k dh exp(-k z)

at z above a place that is dh above the model's ground, for hills of wavenumber k and the wind U near 1 / k above them.
That is linear theory, so two bounds are added for mountains. A crest's wind is raised no further than to U. A valley's
air is cut off from U, so its own wind is multiplied by exp(k dh exp(-k z)), which can never turn it round.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...settings.field_names import FieldName
from ...storage.stores.member_reader import MemberReader
from ...storage.stores.member_store import MemberStore
from ...storage.stores.site import Doubles
from ..statistics.fields import sources_of

# From crest to trough. The stores know no slopes within a cell, so these are the scheme's gentlest hills.
_WIDEST_HILL, _WIDEST_IN_GRID_LENGTHS = 4000.0, 3
_ALOFT = "u3km", "v3km"  # a mean over heights around 1,100 m
_AT_10_M, _AT_100_M = (10, ("u10", "v10")), (100, ("u100", "v100"))
_WINDS = dict.fromkeys(("u10", "v10", "gust"), _AT_10_M) | dict.fromkeys(("u100", "v100"), _AT_100_M)


def is_wind(field: FieldName) -> bool:
    """Made of a wind near the ground, which is corrected."""
    return any(name in _WINDS for name in sources_of(field))


def needed_for(field: FieldName, store: MemberStore) -> list[str]:
    """The variables that an ExposedReader reads for a wind."""
    own, aloft = sources_of(field), _ALOFT if all(name in store for name in _ALOFT) else ()
    return [*own, *(component for name in own if name in _WINDS for component in _WINDS[name][1]), *aloft]


@dataclass(frozen=True)
class ExposedReader:
    """Reads the winds at the four points around each place, as they would be at the place's own height."""

    reader: MemberReader
    height_above_model: Doubles  # of each place
    spacing: float

    def read(self, name: str, time: int, pressure_hpa: float | None) -> NDArray[np.float32]:
        if name not in _WINDS:
            return self.reader.read(name, time, pressure_hpa)
        height, components = _WINDS[name]
        stored = {each: self.reader.read(each, time, pressure_hpa) for each in {name, *components}}
        speed = np.hypot(*(stored[each] for each in components))
        k = math.pi / min(_WIDEST_HILL, _WIDEST_IN_GRID_LENGTHS * self.spacing)
        share = (k * math.exp(-k * height) * self.height_above_model[:, None]).astype(np.float32)
        gain = speed * np.expm1(np.minimum(share, 0))
        if (share > 0).any() and _ALOFT[0] in self.reader.arrays:
            aloft = np.hypot(*(self.reader.read(each, time, None) for each in _ALOFT))
            gain += np.maximum(np.minimum(share * aloft, aloft - speed), 0)
        if name == "gust":  # hills change the mean wind, and leave the eddies on top of it
            return np.asarray(stored[name] + gain)
        return np.asarray(stored[name] * (1 + gain / np.maximum(speed, 1e-6)))
