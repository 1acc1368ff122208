"""What the report reads: products.zarr, and the members that went into it. Maps are cut to the inside of the rim."""

import json
import math
from datetime import timedelta
from typing import Any

import numpy as np

from ...settings.cycle import parse_cycle
from ...settings.field_names import FieldName, parse_field
from ...settings.rim import inside_the_rim
from ...storage.plumbing.groups import open_group
from ...storage.stores.cycle import CycleFolder
from ...storage.stores.member_reader import MemberReader
from ...storage.stores.member_store import MemberStore
from ..statistics.fields import Series, sources_of
from .packing import Read, Source, Thinning, Values
from .scales import Scale

_MOST_FRAMES = 97


class Stores:
    def __init__(self, folder: CycleFolder) -> None:
        group, self._members = open_group(folder.products), MemberStore(folder.members)
        self.arrays: dict[str, Any] = dict(group.arrays())
        self.attributes: dict[str, Any] = dict(group.attrs)
        self.settings: dict[str, Any] = json.loads(self.attributes["settings"])
        self.used: list[int] = self.attributes["members_used"]
        self.clusters: list[int] = self._members["cluster"][...].tolist()  # of every member
        self.start = parse_cycle(self.attributes["cycle"])
        self.minutes: list[int] = self["time"].tolist()
        self.times = [self.start + timedelta(minutes=minutes) for minutes in self.minutes]
        self.frames = frames_of(self.minutes)
        self._inside = rows, columns = inside_the_rim(self.arrays["latitude"].shape)
        self.shape = rows.stop - rows.start, columns.stop - columns.start
        self.y, self.x = self["y"][rows], self["x"][columns]
        self.spacing = float(self.x[1] - self.x[0])

    def __getitem__(self, name: str) -> Any:
        return self.arrays[name][...]

    def constant(self, name: str) -> Any:
        return self.arrays[name][self._inside]

    def field_of(self, name: str) -> FieldName:
        return parse_field(self.arrays[name].attrs["field"])

    def source(
        self, name: str, read: Read, scale: Scale, longest_side: int, thinning: Thinning = "mean", panels: int = 1
    ) -> Source:
        """In the scale's unit."""
        return Source(
            name,
            lambda *where: scale.convert(read(*where)),
            self.shape,
            self.frames,
            scale.precision,
            longest_side,
            thinning,
            panels,
        )

    def product(self, name: str, first: int = 0) -> Read:
        """Its panels lie along any leading axis, from `first`."""
        array = self.arrays[name]

        def read(panels: list[int], times: list[int]) -> Values:
            span = slice(times[0], times[-1] + 1) if _is_a_run(times) else times
            if array.ndim == 3:
                return np.asarray(array.oindex[span, *self._inside])[None]
            return np.asarray(array.oindex[first + panels[0] : first + panels[-1] + 1, span, *self._inside])

        return read

    def each_member(self, field: FieldName) -> Read:
        """A panel for each that was asked for, which is NaN unless the member was used."""
        arrays = {name: self._members.chunked(name) for name in sources_of(field)}
        pressures = self._members["pressure"][...].tolist()

        def read(panels: list[int], times: list[int]) -> Values:
            values = np.full((len(panels), len(times), *self.shape), np.nan, np.float32)
            if members := [member for member in panels if member in self.used]:
                reader = MemberReader(arrays, members, pressures, self._inside)
                series = Series(reader, field, range(times[0], times[-1] + 1), self.minutes[1])
                values[np.isin(panels, members)] = series.over(field.window_minutes)[:, np.subtract(times, times[0])]
            return values

        return read


def frames_of(minutes: list[int]) -> list[int]:
    """Every output time, or if they are too many every few, at a step that divides a day where one does."""
    least = math.ceil((len(minutes) - 1) / (_MOST_FRAMES - 1))
    stride = next((n for n in range(least, 2 * least) if 1440 % (n * minutes[1]) == 0), least)
    return sorted({*range(0, len(minutes), stride), len(minutes) - 1})


def _is_a_run(indices: list[int]) -> bool:
    return indices[-1] - indices[0] + 1 == len(indices)
