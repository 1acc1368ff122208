"""The stations that a cycle analyses. They are kept, so that every member sees the same, whenever it runs."""

from dataclasses import dataclass, fields
from datetime import datetime
from typing import Any

import numpy as np
import zarr
from upath import UPath

from ..plumbing.folders import replacing
from ..plumbing.groups import DamagedStoreError, array, create_group, open_group, put
from .rejections import Rejection
from .reports import Reports

_COLUMNS = "time", "station", "latitude", "longitude", "elevation", "t2m", "d2m", "source"
_TIME = {"units": "seconds since 1970-01-01"}


@dataclass(frozen=True)
class Stations:
    cycle: datetime
    reports: Reports  # one of each, with a temperature, in the order of their names
    outside: int = 0  # stations beyond the domain
    without_temperature: int = 0  # stations within it

    def __len__(self) -> int:
        return len(self.reports)


def write_stations(path: UPath, stations: Stations, rejections: list[Rejection]) -> None:
    counts = {"stations": len(stations), "rejections": len(rejections)}
    counts |= {field.name: getattr(stations, field.name) for field in fields(stations)[2:]}
    columns = {name: stations.reports.columns[name] for name in _COLUMNS} if len(stations) else {}
    with replacing(path) as draft:
        group = create_group(draft, {"cycle": stations.cycle.isoformat()} | counts)
        for name, values in columns.items():
            _put(group, name, "station", values)
        for name, values in zip(Rejection._fields, zip(*rejections, strict=True), strict=False):
            _put(group, f"rejected_{name}", "rejection", np.array(values))


def read_stations(path: UPath) -> tuple[Stations, list[Rejection]]:
    group = open_group(path)
    known: dict[str, Any] = dict(group.attrs)
    columns = {name: _get(group, name) for name in _COLUMNS if known["stations"]}
    rejected = [_get(group, f"rejected_{name}") for name in Rejection._fields if known["rejections"]]
    cycle = datetime.fromisoformat(known["cycle"])
    stations = Stations(cycle, Reports.of(**columns), known["outside"], known["without_temperature"])
    return stations, [Rejection(*row) for row in zip(*rejected, strict=True)]


def _put(group: zarr.Group, name: str, dimension: str, values: Any) -> None:
    if values.dtype.kind == "M":
        put(group, name, (dimension,), values.astype(np.int64), _TIME)
    else:
        put(group, name, (dimension,), values.astype(np.dtypes.StringDType()) if values.dtype.kind == "U" else values)


def _get(group: zarr.Group, name: str) -> list[Any]:
    stored = array(group, name)
    if not stored.nchunks_initialized:  # Zarr would give zeros
        raise DamagedStoreError(stored.store_path, "its values are gone")
    try:
        return stored[...].tolist()
    except (RuntimeError, ValueError) as error:
        raise DamagedStoreError(stored.store_path, str(error)) from None
