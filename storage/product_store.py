"""products.zarr, which replaces an earlier one only when it is whole."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from upath import UPath

from ..settings.variables import CONSTANT_VARIABLES, Variable
from .cycle import replacing
from .groups import (
    DamagedStoreError,
    allocate,
    block_shape,
    chunk_slices,
    consolidate,
    create_group,
    open_group,
    put,
)
from .member_store import ON_THE_MAP, MemberStore

_COPIED = ("time", "y", "x", "latitude", "longitude", "projection", *CONSTANT_VARIABLES)


class ProductWriter:
    def __init__(self, group: zarr.Group, members: MemberStore, count: int) -> None:
        self._group, self._arrays = group, dict[str, Any]()
        self._sizes = {name: members[name].shape[0] for name in ("time", "y", "x")}
        self._common = ON_THE_MAP | {"member_count": count}
        for name in _COPIED:
            source = members[name]
            put(group, name, source.metadata.dimension_names or (), source[...], dict(source.attrs))

    def declare(self, name: str, attributes: dict[str, str], **leading: int) -> None:
        self._arrays[name] = allocate(self._group, name, leading | self._sizes, attributes | self._common)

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
    }
    with replacing(path) as draft:
        yield ProductWriter(create_group(draft, attributes), members, len(used))
        consolidate(draft)


def members_in_products(path: UPath) -> list[int]:
    try:
        attributes: Any = open_group(path).attrs
    except DamagedStoreError:  # products can be made again
        return []
    return list(attributes["members_used"])
