"""Vertical cross-sections: the ensemble's mean and spread, and the control, on the stored pressure levels."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...settings.products import Section
from ...settings.variables import MEMBER_VARIABLES
from ...storage.plumbing.chunks import Chunked
from ...storage.plumbing.groups import chunk_slices
from ...storage.stores.member_reader import MemberReader
from ...storage.stores.member_store import MemberStore
from ...storage.stores.product_store import Axis, ProductWriter
from ..statistics import summaries
from ..statistics.jobs import Files
from ..statistics.summaries import Values
from .places import Map
from .transects import Transect, trace_transects

_STORED = "sp", "w", "t", "r", "crwc", "u", "v"
_TURNED = {"along": "wind along the line, towards its end", "across": "wind across the line, towards its left"}
_STATISTICS = {  # the meaning, and CF's method
    "mean": ("ensemble mean", "mean"),
    "spread": ("ensemble spread", "standard_deviation"),
    "control": ("control", None),
}


@dataclass(frozen=True)
class SectionJob:
    """Every quantity along one line."""

    reader: MemberReader
    times: range
    number: int
    line: Transect
    arrays: Mapping[tuple[str, str], Chunked]  # by quantity and statistic

    def run(self) -> Files:
        found, files = [self._summarise(time) for time in self.times], Files()
        for key, array in self.arrays.items():
            corner = (self.number, 0, self.times.start, 0)[: len(array.shape)]
            files |= array.encode(corner, np.stack([at_time[key] for at_time in found], axis=1))
        return files

    def _summarise(self, time: int) -> dict[tuple[str, str], Values]:
        reader, weights = self.reader, self.line.weights
        members = {
            name: (weights[..., None] * reader.columns(name, time)).sum(axis=2)
            for name in reader.arrays
            if name != "sp"
        }
        east, north = (part(np.radians(self.line.bearing))[:, None] for part in (np.sin, np.cos))
        u, v = members.pop("u"), members.pop("v")
        members |= {"along": u * east + v * north, "across": v * east - u * north}
        ground = self._statistics((weights * reader.read("sp", time, None)).sum(axis=-1))
        found = {("sp", statistic): values for statistic, values in ground.items()}
        for name, each in members.items():
            for statistic, values in self._statistics(each).items():
                surface = ground["control" if statistic == "control" else "mean"]
                is_buried = 100 * np.array(reader.pressures_hpa) > surface.astype(np.float32)[:, None]
                found[name, statistic] = np.where(is_buried, np.nan, values)
        return found

    def _statistics(self, members: Values) -> dict[str, Values]:
        used = self.reader.members
        control = members[used.index(0)] if 0 in used else np.full_like(members[0], np.nan)
        return {"mean": summaries.mean(members), "spread": summaries.spread(members), "control": control}


def section_jobs(
    sections: list[Section], grid: Map, store: MemberStore, members: list[int], writer: ProductWriter
) -> Iterator[SectionJob]:
    pressures = store["pressure"][...]
    lines = trace_transects(sections, grid, len(pressures))
    names = np.array([section.name for section in sections], np.dtypes.StringDType())
    axes = (
        Axis("section", names, {"long_name": "section name"}),
        Axis("section_point", np.arange(len(lines[0].rows), dtype=np.int32), {"long_name": "point", "units": "1"}),
        Axis("section_pressure", pressures, dict(store["pressure"].attrs)),
    )
    stored = {name: store.chunked(name) for name in _STORED}
    quantities = {name: MEMBER_VARIABLES[name].attributes for name in stored if name not in ("u", "v")}
    quantities |= {name: {"long_name": meaning, "units": "m s-1"} for name, meaning in _TURNED.items()}
    described = {
        (name, statistic): _described(attributes | {"quantity": name}, statistic, members)
        for name, attributes in quantities.items()
        for statistic in _STATISTICS
    }
    arrays = writer.declare_sections(described, axes, _coordinates(lines, store["orography"][...]))
    ground = arrays["sp", "mean"]
    for number, line in enumerate(lines):
        reader = MemberReader(stored, members, pressures.tolist(), (line.rows, line.columns))
        for _, times in chunk_slices(ground.shape[1:], ground.chunks[1:]):
            yield SectionJob(reader, range(times.start, times.stop), number, line, arrays)


def _described(attributes: dict[str, Any], statistic: str, members: list[int]) -> dict[str, Any]:
    meaning, method = _STATISTICS[statistic]
    more = {"cell_methods": f"realization: {method}"} if method else {"member_count": int(0 in members)}
    return (
        attributes | more | {"long_name": f"{attributes['long_name']}, {meaning}", "statistic": f"section_{statistic}"}
    )


def _coordinates(lines: list[Transect], orography: Values) -> dict[str, tuple[Any, dict[str, Any]]]:
    return {
        "section_latitude": (
            [line.latitude for line in lines],
            {"standard_name": "latitude", "units": "degrees_north"},
        ),
        "section_longitude": (
            [line.longitude for line in lines],
            {"standard_name": "longitude", "units": "degrees_east"},
        ),
        "section_distance": ([line.distance_km for line in lines], {"long_name": "distance from start", "units": "km"}),
        "section_bearing": (
            [line.bearing for line in lines],
            {"long_name": "direction of the line, clockwise from north", "units": "degree"},
        ),
        "section_height": (
            [(line.weights * orography[line.rows, line.columns]).sum(axis=-1) for line in lines],
            {"standard_name": "surface_altitude", "units": "m"},
        ),
    }
