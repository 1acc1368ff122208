"""products.zarr, which replaces an earlier one at a stroke, on any file system.

Editions name their chunks c/0/0 and c.0.0 in turn, so a new one is put beside the last. The consolidated
metadata, one file, then makes it current. A reader that opened the last edition goes on reading that.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from upath import UPath

from ..settings.variables import CONSTANT_VARIABLES, Variable
from .folders import replacing
from .groups import (
    DamagedStoreError,
    Separator,
    allocate,
    block_shape,
    chunk_slices,
    consolidate,
    create_group,
    open_group,
    put,
)
from .member_store import ON_THE_MAP, MemberStore

_SEPARATORS: tuple[Separator, Separator] = ".", "/"
_COPIED = ("time", "y", "x", "latitude", "longitude", "projection", *CONSTANT_VARIABLES)


class ProductWriter:
    def __init__(self, group: zarr.Group, members: MemberStore, count: int, separator: Separator) -> None:
        self._group, self._arrays, self._separator = group, dict[str, Any](), separator
        self._sizes = {name: members[name].shape[0] for name in ("time", "y", "x")}
        self._common = ON_THE_MAP | {"member_count": count}
        for name in _COPIED:
            source = members[name]
            put(group, name, source.metadata.dimension_names or (), source[...], dict(source.attrs))

    def declare(self, name: str, attributes: dict[str, str], **leading: int) -> None:
        sizes = leading | self._sizes
        self._arrays[name] = allocate(self._group, name, sizes, attributes | self._common, self._separator)

    def declare_probability(self, name: str, variable: Variable, thresholds: Sequence[float]) -> None:
        axis = f"{name}_threshold"
        put(self._group, axis, (axis,), np.array(thresholds, float), variable.attributes)
        attributes = {"long_name": f"share of members above the threshold of {variable.long_name}", "units": "1"}
        self.declare(f"{name}_probability", attributes, **{axis: len(thresholds)})

    def blocks(self) -> Iterator[tuple[slice, ...]]:
        shape = self._sizes["y"], self._sizes["x"]
        return chunk_slices(shape, block_shape(shape))

    def write(self, name: str, time: int, block: tuple[slice, ...], values: NDArray[Any]) -> None:
        self._arrays[name][(..., time, *block)] = values


@contextmanager
def writing_products(path: UPath, members: MemberStore, used: list[int]) -> Iterator[ProductWriter]:
    attributes = members.attributes | {
        "title": members.attributes["title"].replace("members", "products"),
        "members_used": used,
        "members_asked": members.member_count,
        "members_stabilised": [member for member in members.stabilised_members() if member in used],
        "partial": int(len(used) < members.member_count),
    }
    last = _attributes(path)
    edition = attributes["edition"] = last.get("edition", 1) + 1 if last else 1
    with replacing(path, spare=f"/c{_SEPARATORS[(edition - 1) % 2]}") as draft:
        yield ProductWriter(create_group(draft, attributes), members, len(used), _SEPARATORS[edition % 2])
        consolidate(draft)


def members_in_products(path: UPath) -> list[int]:
    return list(_attributes(path).get("members_used", []))


def _attributes(path: UPath) -> dict[str, Any]:
    try:
        return dict(open_group(path).attrs)
    except DamagedStoreError:  # products can be made again
        return {}
