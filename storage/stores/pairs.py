"""Forecasts at stations beside what was observed: a zipped Zarr store for each cycle, outside the cycle's folder.

A store holds the forecast for every time, observed yet or not, so late reports find it after the cycle is pruned.
"""

import io
import zipfile
from collections.abc import Collection, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any, Literal, Self

import numpy as np
import zarr
from numpy.typing import NDArray
from upath import UPath
from zarr.core.buffer import cpu
from zarr.storage import MemoryStore

from ...settings.cycle import format_time
from ...settings.errors import InputError
from ...settings.field_names import parse_field
from ..plumbing import locks
from ..plumbing.folders import write_whole
from ..plumbing.groups import consolidate, provenance, put, refuse_other_format
from .cycle import open_root
from .report_folder import SCORES
from .score_files import cycles_named
from .site import Doubles

Network = Literal["stations", "sondes"]
Floats = NDArray[np.floating[Any]]

NETWORKS: tuple[Network, ...] = "stations", "sondes"
_NAME = "%Y%m%dT%H.zarr.zip"
_BESIDE = "observed", "persistence", "driver"
_UNITS = {"latitude": "degrees_north", "longitude": "degrees_east", "elevation": "m", "margin": "1"}


@dataclass(frozen=True)
class Stations:
    """A name comes again where its station has moved."""

    station: NDArray[Any]
    latitude: Doubles
    longitude: Doubles
    elevation: Doubles  # m; the model's terrain where the station gave none
    margin: Floats  # grid lengths from the domain's nearest side

    def __getitem__(self, chosen: Any) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))


@dataclass(frozen=True)
class Series:
    """Of one variable, indexed (time, station). NaN is what is not known."""

    members: Floats  # with the member last
    observed: Floats
    persistence: Floats
    driver: Floats


@dataclass(frozen=True)
class CyclePairs:
    cycle: datetime
    minutes: NDArray[Any]  # after the cycle
    stations: Stations
    series: dict[str, Series]
    attributes: dict[str, Any]

    @property
    def times(self) -> NDArray[np.datetime64]:
        return np.datetime64(self.cycle, "s") + self.minutes.astype("timedelta64[m]")


@dataclass(frozen=True)
class Pairs:
    """Columns, with a row for each observation that has a forecast. Units are the stores': K, m/s, Pa and mm."""

    cycle: NDArray[np.datetime64]
    time: NDArray[np.datetime64]  # valid
    lead_hours: Floats
    station: NDArray[Any]
    latitude: Floats
    longitude: Floats
    elevation: Floats
    margin: Floats
    synthetic: NDArray[np.bool_]
    observed: Floats
    members: Floats  # (row, member); member 0 is the control, and a missing member is NaN
    persistence: Floats
    driver: Floats

    def __len__(self) -> int:
        return len(self.observed)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(getattr(self, column.name)[rows] for column in fields(self)))

    @classmethod
    def of(cls, kept: CyclePairs, variable: str) -> Self:
        series = kept.series[variable]
        times, places = at = np.nonzero(np.isfinite(series.observed) & np.isfinite(series.members).any(axis=-1))
        return cls(
            cycle=np.full(len(times), kept.cycle, "datetime64[s]"),
            time=kept.times[times],
            lead_hours=kept.minutes[times] / 60,
            synthetic=np.full(len(times), bool(kept.attributes.get("synthetic"))),
            **{name: values[places] for name, values in vars(kept.stations).items()},
            **{name: values[at].astype(float) for name, values in vars(series).items()},
        )

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        width = max((part.members.shape[1] for part in parts), default=0)
        kinds = {"cycle": "datetime64[s]", "time": "datetime64[s]", "station": "U1", "synthetic": "?"}
        columns = {column.name: [np.empty(0, kinds.get(column.name, "f8"))] for column in fields(cls)}
        columns["members"] = [np.empty((0, width))]
        for part in parts:
            members = np.pad(part.members, [(0, 0), (0, width - part.members.shape[1])], constant_values=np.nan)
            for name, values in (vars(part) | {"members": members}).items():
                columns[name].append(values)
        return cls(**{name: np.concatenate(pieces) for name, pieces in columns.items()})


def read_pairs(
    root: str, variable: str, first_cycle: datetime, last_cycle: datetime, network: Network = "stations"
) -> Pairs:
    """Of the cycles from the first to the last, in order of cycle and time. It is empty where there are none."""
    wanted = [cycle for cycle in paired_cycles(root, network) if first_cycle <= cycle <= last_cycle]
    kept = (read_cycle_pairs(root, cycle, network, [variable]) for cycle in wanted)
    return Pairs.joined([Pairs.of(each, variable) for each in kept if each and variable in each.series])


def pairs_file(root: str, cycle: datetime, network: Network = "stations") -> UPath:
    return open_root(root) / SCORES / network / f"{cycle:{_NAME}}"


def pairs_lock(root: str) -> AbstractContextManager[locks.Check]:
    """For whoever reads pairs in order to write them again."""
    return locks.hold(open_root(root) / SCORES / ".locks" / "pairs", True, lambda: None)


def paired_cycles(root: str, network: Network = "stations") -> list[datetime]:
    """Oldest first."""
    return cycles_named(open_root(root) / SCORES / network, _NAME)


def write_cycle_pairs(root: str, pairs: CyclePairs, network: Network = "stations") -> None:
    files: dict[str, Any] = {}
    attributes = {"cycle": format_time(pairs.cycle), "variables": list(pairs.series)} | provenance()
    group = zarr.create_group(store := MemoryStore(files), attributes=pairs.attributes | attributes)
    since = {"units": f"minutes since {pairs.cycle:%Y-%m-%d %H:%M:%S}", "calendar": "proleptic_gregorian"}
    put(group, "time", ("time",), pairs.minutes.astype(np.int32), since | {"standard_name": "time"})
    put(group, "station", ("station",), pairs.stations.station.astype(np.dtypes.StringDType()))
    for name, unit in _UNITS.items():
        put(group, name, ("station",), getattr(pairs.stations, name).astype(float), {"units": unit})
    for variable, series in pairs.series.items():
        described = parse_field(variable).attributes | {"coordinates": " ".join(_UNITS)}
        put(group, variable, ("time", "station", "member"), series.members.astype(np.float32), described)
        for name in _BESIDE:
            put(group, f"{variable}_{name}", ("time", "station"), getattr(series, name).astype(np.float32), described)
    consolidate(store)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name in sorted(files):
            archive.writestr(zipfile.ZipInfo(name), files[name].to_bytes())  # undated: equal pairs, equal bytes
    write_whole(pairs_file(root, pairs.cycle, network), content.getvalue())


def read_cycle_pairs(
    root: str, cycle: datetime, network: Network = "stations", variables: Collection[str] | None = None
) -> CyclePairs | None:
    """Of `variables` those that it has, or all. None where the cycle has no pairs."""
    path = pairs_file(root, cycle, network)
    with suppress(FileNotFoundError), _unless_damaged(path), path.open("rb") as file, zipfile.ZipFile(file) as archive:
        entry: dict[str, Any] = {"zarr.json": cpu.Buffer.from_bytes(archive.read("zarr.json"))}
        group = zarr.open_group(MemoryStore(entry, read_only=True), mode="r", zarr_format=3)
        attributes: dict[str, Any] = dict(group.attrs)
        refuse_other_format(path, attributes)

        def read(name: str) -> NDArray[Any]:
            array: Any = group[name]
            chunk = "/".join((name, "c", *"0" * array.ndim))
            entry[chunk] = cpu.Buffer.from_bytes(archive.read(chunk))
            return np.asarray(array[...])

        stations = Stations(np.array(read("station").tolist(), str), *map(read, _UNITS))
        series = {
            name: Series(read(name), *(read(f"{name}_{part}") for part in _BESIDE))
            for name in attributes["variables"]
            if variables is None or name in variables
        }
        return CyclePairs(cycle, read("time"), stations, series, attributes)
    return None


@contextmanager
def _unless_damaged(path: UPath) -> Iterator[None]:
    try:
        yield
    except (zipfile.BadZipFile, KeyError, ValueError, EOFError) as error:
        raise InputError(
            f"{path} is damaged ({error}). Restore it, or delete it: `tatra verify` makes it again if its cycle is "
            "still stored."
        ) from None
