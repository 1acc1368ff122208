"""From classes of land use to each cell's covers, and to the maps of plants that they imply."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...storage.maps.land_classes import CLASSES, LAKE, ON_LAND, SEA, UNCLASSIFIED, WATER, LandClass, rows_by_code
from ...storage.maps.raster import Raster, Request
from ..model.levels import Doubles

_SHARES = *ON_LAND, LAKE, SEA, WATER
_SHADE = 0.5  # the ground that a leaf covers, per its area
_MIDSUMMER = 200  # the day of the year, in the north
_SEASONS_BY_LATITUDE = (15, 35), (0, 1)
_LEAST_LAND = 1e-6
_NO_CLASS = 255


def _terms(each: LandClass) -> list[float]:
    """What is averaged: its covers, then green cover, leaf area and the roughness's logarithm in winter and summer."""
    leaves = np.array(each.leaf_area)
    green = each.green * np.expm1(-_SHADE * leaves) / np.expm1(-_SHADE * leaves[1])
    plants = np.array([*green, *(each.green * leaves), *np.log(each.roughness)]) * (each.cover in ON_LAND)
    return [*(each.cover == cover for cover in _SHARES), *plants]


_TERMS = np.array([_terms(each) for each in CLASSES])
TERM_COUNT = _TERMS.shape[1]


class ClassCounter:
    """Sums a file's pixels in blocks, for `average`. A pixel holds a class's code, or a share of each class."""

    def __init__(self, request: Request, legend: str | None, rasters: list[Raster]) -> None:
        self._request = request
        if unknown := [raster for raster in rasters if not (raster.legend or legend)]:
            raise request.refusal(
                unknown[0].path,
                'does not say what its classes mean. Set terrain.legend to "worldcover", "igbp", "corine" or "usgs".',
            )
        self.legends = {raster.path: raster.legend or str(legend) for raster in rasters}

    def __call__(self, raster: Raster, pixels: Doubles, block: tuple[int, int]) -> list[Doubles]:
        if pixels.ndim == 3:
            present = np.flatnonzero(pixels.any(axis=(1, 2)))
            counts = pixels[present]
            for axis, size in enumerate(block, 1):
                counts = np.add.reduceat(counts, np.arange(0, counts.shape[axis], size), axis)
        else:
            present, counts = _count(self._rows(raster, pixels), block)
        total = counts.sum(axis=0, dtype=float)
        return [total, 0 * total, *np.tensordot(_TERMS[present].T, counts, 1)]

    def _rows(self, raster: Raster, codes: Doubles) -> NDArray[np.uint8]:
        """In the table of classes."""
        legend = self.legends[raster.path]
        rows = rows_by_code(legend)
        # Beyond the codes lie a slot for those that are too high, and the last, for pixels without data.
        table = np.array([*(rows.get(code, _NO_CLASS) for code in range(max(rows) + 2)), UNCLASSIFIED], np.uint8)
        is_known = ~np.isnan(codes)
        whole = np.where(is_known, codes.clip(0, len(table) - 2), -1).astype(np.int16)
        found = table[whole]
        if (wrong := is_known & ((found == _NO_CLASS) | (whole != codes))).any():
            raise self._request.refusal(
                raster.path,
                f"holds {codes[wrong][0]:g}, which is no class of the legend {legend}. Correct terrain.legend, or "
                "declare that value as the file's nodata. Classes must be resampled by the nearest pixel.",
            )
        return np.asarray(found)


def _count(rows: NDArray[np.uint8], block: tuple[int, int]) -> tuple[NDArray[Any], Doubles]:
    """The classes that occur, and their pixels in each block."""
    present = np.flatnonzero(np.bincount(rows.ravel())[:UNCLASSIFIED])
    down, across = (np.arange(0, size, step) for size, step in zip(rows.shape, block, strict=True))
    counts = np.empty((len(present), len(down), len(across)))
    for count, row in zip(counts, present, strict=True):
        count[...] = np.add.reduceat(np.add.reduceat(rows == row, across, 1, np.uint16), down, 0, np.uint32)
    return present, counts


class Classified(NamedTuple):
    """What the classes say of the part of each cell that has any."""

    means: Doubles  # of the terms

    @property
    def land(self) -> Doubles:
        return np.asarray(self.means[: len(ON_LAND)].sum(axis=0).round(9).clip(0, 1))

    def covers(self, land: Doubles, is_by_the_sea: Doubles) -> dict[str, Doubles]:
        """Shares of the whole cell, which has this much land. Those on land are NaN where that has no classes."""
        lake, sea, water = self.means[len(ON_LAND) : len(_SHARES)]
        either = water + 1e-12  # which decides where the classes have no water at all
        salty = (sea + is_by_the_sea * either) / (lake + sea + either)
        on_land = np.where(land > 0, land * self._per_land(self.means[: len(ON_LAND)]), 0)
        return dict(zip(ON_LAND, on_land, strict=True)) | {LAKE: (1 - land) * (1 - salty), SEA: (1 - land) * salty}

    def land_maps(self, latitude: Doubles, day: date, given: dict[str, Doubles]) -> dict[str, Doubles]:
        """The given maps, with their gaps filled. Where only cover or leaf area is given, the other follows it."""
        winter, summer = (self._per_land(self.means[len(_SHARES) + season :: 2]) for season in (0, 1))
        cover, leaves, roughness = summer + _wintriness(latitude, day) * (winter - summer)
        unknown = np.full(latitude.shape, np.nan)
        own_cover, own_leaves = (given.get(name, unknown) for name in ("vegetation_cover", "leaf_area"))
        implied = {
            "vegetation_cover": np.where(np.isnan(own_leaves), cover, np.nan),
            "leaf_area": np.where(np.isnan(own_cover), leaves, own_cover * leaves / np.maximum(cover, 1e-3)),
            "roughness": np.exp(roughness),
        }
        return given | {
            name: np.where(np.isnan(own := given.get(name, unknown)), field, own) for name, field in implied.items()
        }

    def _per_land(self, fields: Doubles) -> Doubles:
        return fields / np.where(self.land > _LEAST_LAND, self.land, np.nan)


def _wintriness(latitude: Doubles, day: date) -> Doubles:
    """0 in midsummer and all year in the tropics, and 1 in midwinter."""
    northern_summer = np.cos(2 * np.pi * (day.timetuple().tm_yday - _MIDSUMMER) / 365.25)
    return np.asarray(np.interp(abs(latitude), *_SEASONS_BY_LATITUDE) * (1 - np.sign(latitude) * northern_summer) / 2)
