"""products.zarr, which replaces an earlier one at a stroke, on any file system.

Editions name their chunks c/0/0 and c.0.0 in turn, so a new one is put beside the last. The consolidated
metadata, one file, then makes it current. A reader that opened the last edition goes on reading that.
"""

import hashlib
import json
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from upath import UPath

from ...settings.calibration import Calibration
from ...settings.products import Products
from ...settings.redaction import redacted
from ...settings.rim import rim_points
from ...settings.variables import CONSTANT_VARIABLES
from ..plumbing.chunks import Chunked, write_files
from ..plumbing.folders import replacing
from ..plumbing.groups import Separator, allocate, consolidate, provenance, put, refuse_other_format
from ..tables.places import given_places
from .member_store import ON_THE_MAP, MemberStore

_SEPARATORS: tuple[Separator, Separator] = ".", "/"
_COPIED = ("time", "y", "x", "latitude", "longitude", "projection", *CONSTANT_VARIABLES)
_STATION = "place_station"
_VALUES_PER_CHUNK = 2**17  # small blocks take several times each, since a reader pays by the chunk


@dataclass(frozen=True)
class Axis:
    name: str
    values: NDArray[Any]
    attributes: dict[str, Any]
    along: Mapping[str, tuple[NDArray[Any], dict[str, Any]]] = field(default_factory=dict)  # more coordinates


class ProductWriter:
    def __init__(self, draft: UPath, attributes: dict[str, Any], members: MemberStore, separator: Separator) -> None:
        # Zarr would make several requests for each of some hundred arrays, so their metadata is gathered first.
        self._draft, self._separator, self._gathered = draft, separator, dict[str, Any]()
        self._group = zarr.create_group(self._gathered, attributes=attributes | provenance())
        self._sizes = {name: members[name].shape[0] for name in ("time", "y", "x")}
        self._block, self._count = members["t2m"].chunks[-2:], len(attributes["members_used"])
        self._axes: set[str] = set()
        for name in _COPIED:
            source = members[name]
            put(self._group, name, source.metadata.dimension_names or (), source[...], dict(source.attrs))

    def declare_map(self, name: str, attributes: dict[str, Any], axis: Axis | None) -> Chunked:
        leading = self._put_axis(axis) if axis else {}
        coordinates = " ".join([*(axis.along if axis else ()), ON_THE_MAP["coordinates"]])
        chunks = (*[1] * len(leading), self._times_per_chunk(math.prod(self._block)), *self._block)
        return self._declare(
            name, leading | self._sizes, chunks, attributes | ON_THE_MAP | {"coordinates": coordinates}
        )

    def declare_series(self, name: str, attributes: dict[str, Any], members: Axis, places: Axis) -> Chunked:
        sizes = self._put_axis(members) | {"time": self._sizes["time"]} | self._put_axis(places)
        chunks = self._count, self._times_per_chunk(4 * len(places.values)), len(places.values)  # of four points each
        return self._declare(
            name, sizes, chunks, attributes | {"coordinates": " ".join([*members.along, *places.along])}
        )

    def read_series(self, array: Chunked) -> NDArray[np.float32]:
        """One that is written in full."""
        chunks = array.read([(0, first, 0) for first in range(0, array.shape[1], array.chunks[1])])
        return np.concatenate(chunks, axis=1)[:, : array.shape[1]]

    def put_at_places(
        self, name: str, attributes: dict[str, Any], values: NDArray[Any], axis: Axis | None, places: Axis
    ) -> None:
        """From values indexed (time, place), after any `axis`."""
        sizes = (self._put_axis(axis) if axis else {}) | {"time": self._sizes["time"]} | self._put_axis(places)
        located = attributes | {"coordinates": " ".join([*places.along, _STATION])}
        array = self._declare(name, sizes, values.shape, located)
        self.write(array.encode((0,) * values.ndim, values))

    def finish_calibration(self, stations: list[str], notes: list[str]) -> None:
        names, attributes = np.array(stations, np.dtypes.StringDType()), {"long_name": "the place's own station"}
        put(self._group, _STATION, ("place",), names, attributes, self._separator)
        self._group.attrs["calibration_notes"] = notes

    def declare_sections(
        self,
        variables: Mapping[tuple[str, str], dict[str, Any]],
        axes: tuple[Axis, Axis, Axis],
        coordinates: Mapping[str, tuple[Any, dict[str, Any]]],
    ) -> dict[tuple[str, str], Chunked]:
        """By quantity and statistic. The axes are the lines, their points and the levels, which `sp` lacks."""
        lines, points, levels = map(self._put_axis, axes)
        for name, (values, attributes) in coordinates.items():
            put(self._group, name, (*lines, *points), values, attributes, self._separator)
        count, depth = *points.values(), *levels.values()
        chunks, arrays = (1, count, self._times_per_chunk(count * depth), depth), {}
        for (quantity, statistic), attributes in variables.items():
            sizes = lines | points | {"time": self._sizes["time"]} | ({} if quantity == "sp" else levels)
            name, located = f"{quantity}_section_{statistic}", attributes | {"coordinates": " ".join(coordinates)}
            arrays[quantity, statistic] = self._declare(name, sizes, chunks[: len(sizes)], located)
        return arrays

    def write(self, files: Mapping[str, bytes]) -> None:
        write_files(self._draft, files)

    def finish(self) -> None:
        consolidate(self._group.store)
        self.write({f"{self._draft.path}/{name}": content.to_bytes() for name, content in self._gathered.items()})

    def _declare(
        self, name: str, sizes: dict[str, int], chunks: tuple[int, ...], attributes: dict[str, Any]
    ) -> Chunked:
        array = allocate(self._group, name, sizes, {"member_count": self._count} | attributes, self._separator, chunks)
        return Chunked.of(self._draft, array)

    def _put_axis(self, axis: Axis) -> dict[str, int]:
        if axis.name not in self._axes:
            self._axes.add(axis.name)
            for name, (values, attributes) in {axis.name: (axis.values, axis.attributes), **axis.along}.items():
                put(self._group, name, (axis.name,), values, attributes, self._separator)
        return {axis.name: len(axis.values)}

    def _times_per_chunk(self, points: int) -> int:
        count = self._sizes["time"]
        return math.ceil(count / math.ceil(count / max(_VALUES_PER_CHUNK // points, 1)))


@contextmanager
def writing_products(
    path: UPath,
    members: MemberStore,
    used: list[int],
    products: Products,
    calibration: Calibration,
    places_outside: list[str],
    places_in_rim: list[str],
) -> Iterator[ProductWriter]:
    own = {"products": redacted(products.model_dump(exclude_none=True)), "calibration": calibration.model_dump()}
    attributes = members.attributes | {
        "title": members.attributes["title"].replace("members", "products"),
        "settings": json.dumps(members.settings | own),
        "products_digest": _digest(products),
        "members_used": used,
        "members_asked": members.member_count,
        "members_stabilised": [member for member in members.stabilised_members() if member in used],
        "partial": int(len(used) < members.member_count),
        "places_outside": places_outside,
        "places_in_rim": places_in_rim,
        "rim_points": rim_points(members["orography"].shape),
    }
    last = _attributes(path)
    edition = attributes["edition"] = last.get("edition", 1) + 1 if last else 1
    with replacing(path, spare=f"/c{_SEPARATORS[(edition - 1) % 2]}") as draft:
        yield (writer := ProductWriter(draft, attributes, members, _SEPARATORS[edition % 2]))
        writer.finish()


def members_in_products(path: UPath) -> list[int]:
    return list(_attributes(path).get("members_used", []))


def edition_of(path: UPath) -> str:
    """Tells these products from any others of the cycle. Their number alone starts again if they are deleted."""
    attributes = _attributes(path)
    return " ".join(str(attributes.get(key)) for key in ("edition", "products_digest", "members_used"))


def calibration_notes(path: UPath) -> list[str]:
    """What was calibrated, and then what went wrong."""
    return list(_attributes(path).get("calibration_notes", []))


def follow_settings(path: UPath, products: Products, calibration: Calibration | None = None) -> bool:
    """Whether the stored products were made with these settings, and with the places that their file now holds."""
    attributes = _attributes(path)
    if attributes.get("products_digest") != _digest(products):
        return False
    stored = Calibration().model_dump() | json.loads(attributes["settings"]).get("calibration", {})
    return calibration is None or stored == calibration.model_dump()


def _digest(products: Products) -> str:
    listed = {"places": given_places(products), "places_file": None, "places_encoding": None}
    unused = set() if products.sections else {"sections"}  # so that products from before that key stay current
    return hashlib.sha256(
        json.dumps(products.model_copy(update=listed).model_dump(exclude=unused), sort_keys=True).encode()
    ).hexdigest()[:16]


def _attributes(path: UPath) -> dict[str, Any]:
    """Read alone, since opening the group would parse every variable's metadata."""
    try:
        attributes = dict(json.loads(path.fs.cat_file((path / "zarr.json").path))["attributes"])
    except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):  # products can be made again
        return {}
    refuse_other_format(path, attributes)
    return attributes
