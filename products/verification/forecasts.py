"""A stored cycle's forecast, at stations or on its own grid."""

import hashlib
from collections.abc import Collection
from datetime import timedelta
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ...settings.field_names import FieldName, parse_field
from ...settings.products import Place
from ...settings.verification import AT_THE_SURFACE
from ...storage.observations.sondes import names_aloft
from ...storage.stores.cycle import CycleFolder
from ...storage.stores.member_reader import MemberReader, Where
from ...storage.stores.member_store import MemberStore
from ...storage.stores.pairs import Floats, Network, Stations
from ..points.places import Interpolation, Map
from ..statistics.fields import Series, sources_of

_SAMPLE = 64  # points along each side


class Forecast:
    def __init__(self, folder: CycleFolder) -> None:
        self.folder, self.store = folder, MemberStore(folder.members)
        store = self.store
        self.members, self.synthetic = store.complete_members(), bool(store.attributes["synthetic"])
        self.minutes: NDArray[np.int32] = store["time"][...]
        self.times = [folder.cycle + timedelta(minutes=minutes) for minutes in self.minutes.tolist()]
        self.map = Map.of(store)
        self._interval, self._pressures = int(self.minutes[1]), store["pressure"][...].tolist()

    @cached_property
    def edition(self) -> str:
        """It changes when a member is added or the cycle is run to another result, and not when it is copied."""
        last = len(self.times) - 1
        rows, columns = (slice(0, min(len(axis), _SAMPLE)) for axis in (self.map.y, self.map.x))
        corner = self.values(parse_field("t2m"), (rows, columns), range(last, last + 1))
        return hashlib.sha256(repr((self.members, self.minutes.tolist())).encode() + corner.tobytes()).hexdigest()[:16]

    def fields(self, among: Collection[str] | None = None) -> list[FieldName]:
        """Those that can be scored."""
        names = [*AT_THE_SURFACE, *(name for name, _, _ in names_aloft(self._pressures))]
        return [
            field
            for field in map(parse_field, names)
            if (among is None or field.name in among)
            and not field.obstacle(self._interval, self._pressures)
            and (field.window_minutes or 0) <= self.minutes[-1]
            and all(name in self.store for name in sources_of(field))
        ]

    def values(self, field: FieldName, where: Where, times: range, members: list[int] | None = None) -> Floats:
        """Indexed (member, time, ...), of the complete members or of these."""
        arrays = {name: self.store.chunked(name) for name in sources_of(field)}
        reader = MemberReader(arrays, members or self.members, self._pressures, where)
        return Series(reader, field, times, self._interval).over(field.window_minutes)

    def at_stations(self, field: FieldName, interpolate: Interpolation) -> Floats:
        """Indexed (time, station, member)."""
        return self.of_all_members(interpolate.series(field, self.store, self.members))

    def of_all_members(self, values: Floats) -> Floats:
        """With the members last instead of first, and NaN for those that are not complete."""
        padded = np.full((*values.shape[1:], self.store.member_count), np.nan, np.float32)
        padded[..., self.members] = np.moveaxis(values, 0, -1)
        return padded

    def interpolation(self, stations: Stations, network: Network, at_sea: Collection[str]) -> Interpolation:
        """As for the products' places. Aloft the coast makes no difference."""
        places = [
            Place.model_construct(
                name=name,
                latitude=latitude,
                longitude=longitude,
                height_m=None if np.isnan(elevation) else elevation,
                surface="sea" if name in at_sea else "land",
            )
            for name, latitude, longitude, elevation, _ in zip(*vars(stations).values(), strict=True)
        ]
        land = self.store["land_fraction"][...]
        return Interpolation(
            places, self.map, self.store["orography"][...], land if network == "stations" else land + 1
        )
