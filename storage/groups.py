"""What all of Tatra's Zarr stores share: a format version, chunking and compression."""

import warnings
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from itertools import product
from typing import Any, Literal

import numpy as np
import zarr
from upath import UPath
from zarr.codecs import BloscCodec

from ..settings.errors import InputError

FORMAT_VERSION = 1
LARGEST_BLOCK = 256  # points along y or x in a chunk
LEVELS_PER_CHUNK = 8


def provenance() -> dict[str, Any]:
    return {"format_version": FORMAT_VERSION, "tatra_version": version("tatra")}


def create_group(path: UPath, attributes: dict[str, Any]) -> zarr.Group:
    return zarr.create_group(str(path), attributes=attributes | provenance(), overwrite=True)


def has_group(path: UPath) -> bool:
    return (path / "zarr.json").exists()


def open_group(path: UPath, mode: Literal["r", "r+"] = "r") -> zarr.Group:
    try:
        group = zarr.open_group(str(path), mode=mode, zarr_format=3)
    except (FileNotFoundError, ValueError) as error:
        raise InputError(f"{path} is missing or damaged ({error}). Run the cycle with --restart.") from None
    found = group.attrs.get("format_version")
    if found != FORMAT_VERSION:
        raise InputError(f"{path} has format version {found}; this Tatra reads {FORMAT_VERSION}. Upgrade Tatra.")
    return group


def consolidate(path: UPath) -> None:
    """Call it once, when every array is allocated: no metadata changes afterwards."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        zarr.consolidate_metadata(str(path))


def array(group: zarr.Group, name: str) -> Any:
    return group[name]


def block_shape(shape: Sequence[int]) -> tuple[int, ...]:
    """Even blocks of at most LARGEST_BLOCK points a side."""
    return tuple(-(-n // -(-n // LARGEST_BLOCK)) for n in shape)


def chunk_slices(shape: Sequence[int], chunks: Sequence[int]) -> Iterator[tuple[slice, ...]]:
    along = [[slice(a, min(a + c, n)) for a in range(0, n, c)] for n, c in zip(shape, chunks, strict=True)]
    return product(*along)


def allocate(
    group: zarr.Group, name: str, sizes: dict[str, int], attributes: dict[str, Any] | None = None, dtype: str = "f4"
) -> Any:
    """An array that ends in y and x, and reads as NaN until it is written."""
    leading = [
        min(n, LEVELS_PER_CHUNK) if d.startswith(("level", "pressure")) else 1 for d, n in list(sizes.items())[:-2]
    ]
    shape = tuple(sizes.values())
    return group.create_array(
        name,
        shape=shape,
        chunks=(*leading, *block_shape(shape[-2:])),
        dtype=dtype,
        fill_value=np.nan,
        dimension_names=tuple(sizes),
        compressors=BloscCodec(cname="zstd", clevel=1, shuffle="shuffle"),
        attributes=attributes,
        overwrite=True,
    )


def put(
    group: zarr.Group, name: str, dimensions: tuple[str, ...], values: Any, attributes: dict[str, Any] | None = None
) -> None:
    """A small array, in one chunk."""
    values = np.asarray(values)
    created = group.create_array(
        name,
        shape=values.shape,
        chunks=values.shape,
        dtype=values.dtype,
        dimension_names=dimensions,
        attributes=attributes,
        config={"write_empty_chunks": True},
        overwrite=True,
    )
    created[...] = values
