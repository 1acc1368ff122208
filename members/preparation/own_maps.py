"""The maps of [terrain] on the model's grid: in SI units, checked, and laid over each other."""

import time
from datetime import date
from typing import NamedTuple

import numpy as np

from ...settings.errors import InputError
from ...settings.redaction import redact
from ...settings.terrain import Terrain
from ...storage.maps.cache import cache_file, keep, recall
from ...storage.maps.files import MapFiles
from ...storage.maps.raster import Raster, Request
from ..model.grid import Grid
from ..model.levels import Doubles
from .averaging import average

_WORTH_KEEPING = 5.0  # seconds of averaging
_SLACK = 0.02  # of a map's range, by which packing or a producer's interpolation may overshoot it


class OwnMap(NamedTuple):
    """Roughness is averaged as its logarithm, and height in two parts: above sea level and below it."""

    share: Doubles  # of each cell that has data; the others are zero where this is
    variance: Doubles
    mean: Doubles
    below_sea: Doubles
    sources: str


def read_own_maps(grid: Grid, terrain: Terrain, day: date) -> dict[str, OwnMap]:
    """Every file is opened before any is read, so that a bad one is refused at once."""
    layers = {
        name: [MapFiles(p, Request(name, terrain.variables.get(name), terrain.units.get(name), day)) for p in patterns]
        for name, patterns in terrain.maps.items()
    }
    maps = {}
    for name, files in layers.items():
        maps[name] = _read(grid, files[0])
        for lower in files[1:]:
            maps[name] = _overlaid(maps[name], _read(grid, lower))
        if not maps[name].share.any():
            raise InputError(
                f"terrain.{name}: {', '.join(terrain.maps[name])} has no values within the domain, {grid.box()}. "
                "Check its area and coordinate system, or leave the key out."
            )
    return maps


def _read(grid: Grid, files: MapFiles) -> OwnMap:
    request, rasters, versions = files.request, files.rasters, files.versions()
    parts = [(raster.path, raster.part, raster.scale, raster.crs, raster.extent) for raster in rasters]
    cached = cache_file(request.name, parts, versions, grid.grid_mapping, grid.y.tolist(), grid.x.tolist())
    if not (found := recall(cached)):
        pixels, started = _Pixels(request, rasters), time.monotonic()
        found = [average(grid, rasters, pixels, 2 if request.name == "height" else 1), np.array(pixels.are_percent)]
        if versions and time.monotonic() - started > _WORTH_KEEPING:
            keep(cached, found)
    (share, variance, mean, *below_sea), are_percent = found
    taken = "as percent" if are_percent else "as a fraction" if request.kind.is_share else "as metres"
    first, assumed = rasters[0], f"taken {taken}" * (request.name != "leaf_area")
    details = f"{len(rasters)} files" * (len(rasters) > 1), first.part, first.units if first.scale else assumed
    sources = redact(files.pattern) + f" ({'; '.join(filter(None, details))})" * any(details)
    return OwnMap(share, variance, mean / (100 if are_percent else 1), sum(below_sea, 0 * mean), sources)


class _Pixels:
    """Converts and checks what is read. A share without units is in percent if any pixel is above 1."""

    def __init__(self, request: Request, rasters: list[Raster]) -> None:
        self._request, self.are_percent = request, False
        self._may_be_percent = request.kind.is_share and not any(raster.scale for raster in rasters)

    def __call__(self, raster: Raster, raw: Doubles) -> list[Doubles]:
        name, kind = self._request.name, self._request.kind
        values = raw * (raster.scale or 1)
        least, most = (end.reduce(values, axis=None) for end in (np.fmin, np.fmax))
        self.are_percent |= self._may_be_percent and most > 1 + _SLACK
        highest = 100 if self._may_be_percent else kind.highest
        if (too_high := most > highest * (1 + _SLACK)) or least < kind.lowest - _SLACK * min(highest, 10):
            value = f"{(most if too_high else least) / (raster.scale or 1):g} {raster.units}".strip()
            raise self._request.refusal(
                raster.path,
                f"holds {value}, which is impossible. Set terrain.units.{name} if the units are wrong, or declare "
                "that value as the file's nodata or _FillValue.",
            )
        if kind.zero_is_missing:
            values[values <= 0] = np.nan
        if name == "height":
            return [np.maximum(values, 0), np.minimum(values, 0)]
        return [np.log(values) if name == "roughness" else values.clip(0, highest)]


def _overlaid(upper: OwnMap, lower: OwnMap) -> OwnMap:
    share = np.minimum(upper.share + lower.share, 1)
    weight = upper.share / np.maximum(share, 1e-9)
    variance, mean, below_sea = (weight * a + (1 - weight) * b for a, b in zip(upper[1:4], lower[1:4], strict=True))
    variance += weight * (1 - weight) * (upper.mean - lower.mean) ** 2
    return OwnMap(share, variance, mean, below_sea, f"{upper.sources}, then {lower.sources}")
