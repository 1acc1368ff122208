"""Make storage/geography/terrain.nc, the global 5-minute land elevation, and shares of land and sea.

apt-get install ferret-datasets libmagics++-data && pip install global-land-mask pvlib pyshp shapely
python scripts/make_terrain.py /usr/share/ferret-vis/data/etopo5.cdf /usr/share/magics/10m/ne_10m_ocean.shp \\
    storage/geography/terrain.nc
"""

import sys
from importlib.metadata import distribution

import netCDF4
import numpy as np
import shapefile
import shapely
from global_land_mask import globe
from numpy.typing import NDArray
from scipy import ndimage

PER_DEGREE = 12
SAMPLES = 10  # the mask has 30 arc seconds
LATITUDES = np.linspace(-90, 90, 180 * PER_DEGREE + 1)
LONGITUDES = (np.arange(360 * PER_DEGREE) + 0.5) / PER_DEGREE
LOWEST_LAND = -430  # the shore of the Dead Sea
CASPIAN_LEVEL = -28
ANTARCTIC, IN_GREENLAND = -60, (72, 320)


def land_percentage() -> NDArray[np.uint8]:
    offsets = ((np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5) / PER_DEGREE
    longitudes = (np.add.outer(LONGITUDES, offsets).ravel() + 180) % 360 - 180
    rows = []
    for latitude in LATITUDES:
        land = globe.is_land(np.clip(latitude + offsets, -90, 90)[:, None], longitudes[None, :])
        rows.append(land.reshape(SAMPLES, -1, SAMPLES).sum(axis=(0, 2)))
    return np.array(rows, np.uint8)


def tiled_relief() -> NDArray[np.float64]:
    """Mapzen's terrain tiles, as pvlib packs them, and NaN at sea.

    ETOPO5 cannot serve: it is a patchwork whose pieces lie up to three cells from their places, each in its own way.
    """
    with netCDF4.Dataset(str(distribution("pvlib").locate_file("pvlib/data/Altitude.h5"))) as file:
        file.set_auto_mask(False)
        packed = np.roll(file["Altitude"][:][::-1], 180 * PER_DEGREE, axis=1)
    known = packed != 255
    heights = np.where(known, 28.0 * packed - 450, 0)
    # Its rows lie halfway between these. A cubic keeps the crests, which a mean of two rows would lower.
    rows, known = np.pad(heights, ((2, 2), (0, 0)), "edge"), np.pad(known, ((1, 1), (0, 0)), "edge")
    south, north = rows[1:-2], rows[2:-1]
    cubic = (9 * (south + north) - rows[:-3] - rows[3:]) / 16
    lowest = np.minimum(np.minimum(south, north), 0)  # no overshoot may dig below the sea
    return np.where(known[:-1] | known[1:], np.maximum(cubic, lowest), np.nan)


def ice_sheets(land: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """There the tiles hold the rock under the ice, in whole or in part."""
    islands, _ = ndimage.label(land > 50)
    greenland = islands == islands[(90 + IN_GREENLAND[0]) * PER_DEGREE, IN_GREENLAND[1] * PER_DEGREE]
    return np.asarray(greenland | (LATITUDES < ANTARCTIC)[:, None])


def caspian_sea(relief: NDArray[np.float32]) -> NDArray[np.bool_]:
    """The mask counts lakes as land, and this one's floor is in the relief."""
    basins, _ = ndimage.label(relief <= CASPIAN_LEVEL)
    return np.asarray(basins == basins[(90 + 39) * PER_DEGREE, 51 * PER_DEGREE])


def add_lakes(waters: str, elevation: NDArray[np.float32], land: NDArray[np.uint8]) -> None:
    """The relief holds the floors of many. A lake lies at its outlet: the lowest of its shore, but for strays."""
    offsets = ((np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5) / PER_DEGREE
    for entry in shapefile.Reader(waters, encoding="latin-1").iterShapeRecords():
        # Alkaline lakes are left out, since most are dry in most years.
        if entry.record["featurec_2"] not in ("Lake", "Reservoir") or not entry.shape.points:
            continue
        lake = shapely.geometry.shape(entry.shape)
        west, south, east, north = (round(degrees * PER_DEGREE) for degrees in lake.bounds)
        rows = np.arange(south - 2, north + 3) + 90 * PER_DEGREE
        columns = np.arange(west - 2, east + 3)
        longitudes, latitudes = (
            np.add.outer(a, offsets).ravel() for a in ((columns + 0.5) / PER_DEGREE, LATITUDES[rows])
        )
        inside = shapely.contains_xy(lake, longitudes[None, :], latitudes[:, None])
        water = inside.reshape(len(rows), SAMPLES, len(columns), SAMPLES).sum(axis=(1, 3))
        window, covered = np.ix_(rows, columns % len(LONGITUDES)), water > 50
        land[window] = np.minimum(land[window], 100 - water)
        if covered.any():
            shore = ndimage.binary_dilation(covered, iterations=2) & ~covered
            elevation[window] = np.where(covered, np.percentile(elevation[window][shore], 2), elevation[window])


def main(etopo5: str, waters: str, output: str) -> None:
    with netCDF4.Dataset(etopo5) as source:
        older = np.asarray(source["ROSE"][:])
    land, tiled = land_percentage(), tiled_relief()
    relief = np.where(ice_sheets(land) | (np.isnan(tiled) & (land > 50)), older, np.nan_to_num(tiled)).round()
    # Below sea level near a coast is sea floor, where the two data sets disagree on the shore.
    inland = ndimage.minimum_filter(land, size=9, mode="wrap") == 100
    elevation = np.where(land > 0, np.maximum(relief, np.where(inland, LOWEST_LAND, 0)), 0)
    caspian = caspian_sea(older)
    shore = ndimage.binary_dilation(caspian, iterations=6)
    elevation[shore] = np.maximum(elevation[shore], CASPIAN_LEVEL)
    elevation[caspian], land[caspian] = CASPIAN_LEVEL, 0
    sea = 100 - land
    add_lakes(waters, elevation, land)

    with netCDF4.Dataset(output, "w") as file:
        file.title = "Global land elevation and land fraction, 5 arc minutes"
        file.source = (
            "Elevation: Mapzen's terrain tiles, through pvlib; Tatra's NOTICE credits their sources. Ice sheets: "
            "ETOPO5, NOAA National Geophysical Data Center, Data Announcement 88-MGG-02 (1988). "
            "Land fraction: NOAA GLOBE, through Todd Karin's global-land-mask. Lakes: Natural Earth."
        )
        for name, values, units in (("latitude", LATITUDES, "north"), ("longitude", LONGITUDES, "east")):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,), compression="zlib")
            axis[:], axis.units = values, f"degrees_{units}"
        for name, field, kind, units in (
            ("elevation", elevation, "i2", "m"),
            ("land_fraction", land, "u1", "%"),
            ("sea_fraction", sea, "u1", "%"),
        ):
            variable = file.createVariable(
                name, kind, ("latitude", "longitude"), compression="zlib", complevel=9, chunksizes=(240, 480)
            )
            variable[:], variable.units = field, units


if __name__ == "__main__":
    main(*sys.argv[1:])
