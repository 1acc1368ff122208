"""The land and the borders that ship with Tatra. NOTICE credits their source.

They are cut into tiles, so that a map projects only what lies near it, and never meets a far pole or the date line.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from ..stores.site import Doubles

_FILE = Path(__file__).parent / "outlines.nc"


@dataclass(frozen=True)
class Outlines:
    """Paths, each with a point in a row."""

    land: list[Doubles]  # closed, and holes run the other way
    coasts: list[Doubles]
    borders: list[Doubles]
    provinces: list[Doubles]


def outlines_around(latitude: Doubles, longitude: Doubles) -> Outlines:
    """Longitudes and latitudes, of every tile that holds one of these points."""
    with netCDF4.Dataset(_FILE) as file:
        file.set_auto_mask(False)
        size, per_degree = int(file.tile_degrees), int(file.units_per_degree)
        wests, souths = (longitude + 180) % 360 // size * size - 180, np.minimum(latitude, 89) // size * size
        tiles = set(zip(wests.ravel().tolist(), souths.ravel().tolist(), strict=True))
        found = {name: list(_paths(group, tiles)) for name, group in file.groups.items()}
    found["coasts"] = [(corner, shore) for corner, ring in found["land"] for shore in _shores(ring, size * per_degree)]
    return Outlines(**{name: [corner + path / per_degree for corner, path in paths] for name, paths in found.items()})


def _paths(group: Any, tiles: set[tuple[float, float]]) -> Iterator[tuple[tuple[float, float], Doubles]]:
    points = np.cumsum([group["east_step"][:], group["north_step"][:]], axis=1, dtype=float).T
    corners = zip(group["west"][:].tolist(), group["south"][:].tolist(), strict=True)
    for corner, path in zip(corners, np.split(points, np.cumsum(group["length"][:-1])), strict=True):
        if corner in tiles:
            yield corner, path


def _shores(ring: Doubles, side: int) -> list[Doubles]:
    """Without the stretches where the tile's edge cuts through land."""
    on_an_edge = ((ring[1:] == ring[:-1]) & (ring[1:] % side == 0)).any(axis=1)
    return [piece for piece in np.split(ring, np.flatnonzero(on_an_edge) + 1) if len(piece) > 1]
