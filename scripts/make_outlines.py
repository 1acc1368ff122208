"""Make storage/geography/outlines.nc, the world's land and borders, from Natural Earth at 1:10 million.

apt-get install libmagics++-data && pip install pyshp shapely
python scripts/make_outlines.py /usr/share/magics/10m storage/geography/outlines.nc
"""

import sys
from collections.abc import Callable, Iterator
from itertools import product
from typing import Any

import netCDF4
import numpy as np
import shapefile
import shapely

TILE_DEGREES, UNITS_PER_DEGREE = 10, 200
TOLERANCE = 0.006  # degrees
LONGEST_SEGMENT = 0.5  # degrees, so that a parallel still bends on the map
SMALLEST_AREA = 4e-4  # square degrees: an island of about 2 km
# Where a domain may lie within one country, and show no other line.
LARGE_COUNTRIES = ("USA", "CAN", "BRA", "AUS", "CHN", "IND", "RUS")


def shapes(path: str, wanted: Callable[[Any], bool] = lambda _: True) -> Any:
    reader = shapefile.Reader(path, encoding="latin-1")
    entries = map(reader.shapeRecord, range(len(reader)))  # by the index, since the borders' file has gaps
    return [shapely.geometry.shape(entry.shape) for entry in entries if entry.shape.points and wanted(entry.record)]


def area(polygons: Any) -> Any:
    return shapely.union_all(shapely.make_valid(polygons, method="structure", keep_collapsed=False))


def read(folder: str) -> dict[str, Any]:
    lakes = shapes(f"{folder}/ne_10m_ocean", lambda record: record["featurec_2"] in ("Lake", "Reservoir"))
    land = shapely.get_parts(area(shapes(f"{folder}/ne_10m_land")).difference(area(lakes)))
    borders = shapes(
        f"{folder}/ne_10m_admin_0_boundary_lines_land", lambda record: not record["featurecla"].endswith("limit")
    )
    provinces = shapes(
        f"{folder}/ne_10m_admin_1_states_provinces_lines",
        lambda record: record["adm0_a3"] in LARGE_COUNTRIES and record["scalerank"] <= 2,
    )
    return {
        "land": shapely.multipolygons(land[shapely.area(land) > SMALLEST_AREA]),
        "borders": shapely.line_merge(shapely.multilinestrings(shapely.get_parts(borders))),
        "provinces": shapely.line_merge(shapely.multilinestrings(shapely.get_parts(provinces))),
    }


def tiled(geometry: Any) -> Iterator[tuple[int, int, Any]]:
    """Each ring or line after its tile's west and south, in whole units from that corner."""
    parts = shapely.get_parts(geometry.simplify(TOLERANCE))
    tree = shapely.STRtree(parts)
    for west, south in product(range(-180, 180, TILE_DEGREES), range(-90, 90, TILE_DEGREES)):
        tile = shapely.box(west, south, west + TILE_DEGREES, south + TILE_DEGREES)
        pieces = shapely.get_parts(shapely.intersection(shapely.make_valid(parts[tree.query(tile)]), tile))
        pieces = pieces[shapely.get_dimensions(pieces) == shapely.get_dimensions(geometry)]
        # Holes run the other way round, which is how a canvas and matplotlib both tell them.
        paths = shapely.get_rings(shapely.orient_polygons(pieces)) if geometry.area else pieces
        for path in shapely.segmentize(paths, LONGEST_SEGMENT):
            points = np.rint((shapely.get_coordinates(path) - (west, south)) * UNITS_PER_DEGREE)
            if len(points):
                yield west, south, points


def main(folder: str, output: str) -> None:
    with netCDF4.Dataset(output, "w") as file:
        file.title = "Land without its lakes, borders, and the provinces of large countries, in tiles"
        file.source = "Natural Earth, 1:10 million, as packaged with ECMWF's Magics. Public domain."
        file.tile_degrees, file.units_per_degree = TILE_DEGREES, UNITS_PER_DEGREE
        for name, geometry in read(folder).items():
            west, south, paths = zip(*tiled(geometry), strict=True)
            east_steps, north_steps = np.diff(np.concatenate(paths), axis=0, prepend=0).T
            group = file.createGroup(name)
            by_dimension: dict[str, dict[str, Any]] = {
                "path": {"west": west, "south": south, "length": [len(path) for path in paths]},
                "point": {"east_step": east_steps, "north_step": north_steps},
            }
            for dimension, variables in by_dimension.items():
                group.createDimension(dimension, len(next(iter(variables.values()))))
                for key, values in variables.items():
                    group.createVariable(key, "i2", (dimension,), compression="zlib", complevel=9)[:] = values


if __name__ == "__main__":
    main(*sys.argv[1:])
