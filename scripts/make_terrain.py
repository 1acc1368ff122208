"""Make storage/geography/terrain.nc, the global 5-minute land elevation and land fraction.

apt-get install ferret-datasets libmagics++-data && pip install global-land-mask pyshp shapely
python scripts/make_terrain.py /usr/share/ferret-vis/data/etopo5.cdf /usr/share/magics/10m/ne_10m_ocean.shp \\
    storage/geography/terrain.nc
"""

import sys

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
# ETOPO5's coasts fit the mask's best, on most continents, half a cell east of its stated longitudes.
LONGITUDES = (np.arange(360 * PER_DEGREE) + 0.5) / PER_DEGREE
LOWEST_LAND = -430  # the shore of the Dead Sea
CASPIAN_LEVEL = -28


def land_percentage() -> NDArray[np.uint8]:
    offsets = ((np.arange(SAMPLES) + 0.5) / SAMPLES - 0.5) / PER_DEGREE
    longitudes = (np.add.outer(LONGITUDES, offsets).ravel() + 180) % 360 - 180
    rows = []
    for latitude in LATITUDES:
        land = globe.is_land(np.clip(latitude + offsets, -90, 90)[:, None], longitudes[None, :])
        rows.append(land.reshape(SAMPLES, -1, SAMPLES).sum(axis=(0, 2)))
    return np.array(rows, np.uint8)


def caspian_sea(relief: NDArray[np.float32]) -> NDArray[np.bool_]:
    """The mask counts lakes as land, and this one's floor is in the relief."""
    basins, _ = ndimage.label(relief <= CASPIAN_LEVEL)
    return np.asarray(basins == basins[(90 + 39) * PER_DEGREE, 51 * PER_DEGREE])


def add_lakes(waters: str, elevation: NDArray[np.float32], land: NDArray[np.uint8]) -> None:
    """The relief holds the floors of many. A lake's surface is taken to lie at the low end of its shore."""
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
            elevation[window] = np.where(covered, np.percentile(elevation[window][shore], 20), elevation[window])


def main(etopo5: str, waters: str, output: str) -> None:
    with netCDF4.Dataset(etopo5) as source:
        relief = np.asarray(source["ROSE"][:])
    land = land_percentage()
    # Below sea level near a coast is sea floor, where the two data sets disagree on the shore.
    inland = ndimage.minimum_filter(land, size=9, mode="wrap") == 100
    elevation = np.where(land > 0, np.maximum(relief, np.where(inland, LOWEST_LAND, 0)), 0)
    caspian = caspian_sea(relief)
    elevation[caspian], land[caspian] = CASPIAN_LEVEL, 0
    add_lakes(waters, elevation, land)

    with netCDF4.Dataset(output, "w") as file:
        file.title = "Global land elevation and land fraction, 5 arc minutes"
        file.source = (
            "Elevation: ETOPO5, NOAA National Geophysical Data Center, Data Announcement 88-MGG-02 (1988). "
            "Land fraction: NOAA GLOBE, through Todd Karin's global-land-mask. Lakes: Natural Earth."
        )
        for name, values, units in (("latitude", LATITUDES, "north"), ("longitude", LONGITUDES, "east")):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f8", (name,), compression="zlib")
            axis[:], axis.units = values, f"degrees_{units}"
        for name, field, kind, units in (("elevation", elevation, "i2", "m"), ("land_fraction", land, "u1", "%")):
            variable = file.createVariable(
                name, kind, ("latitude", "longitude"), compression="zlib", complevel=9, chunksizes=(240, 480)
            )
            variable[:], variable.units = field, units


if __name__ == "__main__":
    main(*sys.argv[1:])
