"""Make storage/geography/cities.csv from Natural Earth's 1:10 million populated places, as GeoJSON.

python scripts/make_cities.py ne_10m_populated_places.geojson storage/geography/cities.csv
"""

import csv
import json
import sys
from pathlib import Path

import numpy as np

from tatra.storage.geography.terrain import sample_terrain

FEWEST_PEOPLE = 20_000
UNKNOWN, AT_SEA = 0, -9999  # in the column GTOPO30
SLACK, HILL = 200, 30  # m, below and above the terrain around


def height_of(stated: float, latitude: float, longitude: float) -> int | None:
    """Some are a namesake's, such as Madrid's 2400 m, and are dropped. Among mountains a deep valley is believed."""
    north, east = np.mgrid[-2:3, -2:3].reshape(2, -1) / 12
    around, height = sample_terrain(latitude + north, longitude + east)[0], 0 if stated == AT_SEA else round(stated)
    is_plausible = around.min() - max(SLACK, np.ptp(around)) <= height <= around.reshape(5, 5)[1:4, 1:4].max() + HILL
    return height if stated != UNKNOWN and is_plausible else None


def main(source: str, target: str) -> None:
    features = json.loads(Path(source).read_text("utf-8"))["features"]
    with Path(target).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["name", "latitude", "longitude", "height_m"])
        for feature in sorted(features, key=lambda feature: -feature["properties"]["POP_MAX"]):
            city, (longitude, latitude) = feature["properties"], feature["geometry"]["coordinates"]
            if city["POP_MAX"] >= FEWEST_PEOPLE:
                height = height_of(city["GTOPO30"], latitude, longitude)
                writer.writerow([city["NAME"], f"{latitude:.2f}", f"{longitude:.2f}", height])


if __name__ == "__main__":
    main(*sys.argv[1:])
