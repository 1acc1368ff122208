"""The public services behind terrain.source = "open", and the files of theirs that a domain needs."""

import math
import os
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from ...settings.driver import check_address
from ...settings.errors import InputError
from ..stores.site import Doubles

URL_VARIABLE = "TATRA_TERRAIN_URL"
_DEGREE = 111.2e3  # m
_MARGIN = 2  # cells


class Service(NamedTuple):
    title: str
    root: str
    mirrored_as: str  # its folder on a mirror
    path: str
    tile_degrees: int  # 0 for one file of the globe
    latitudes: tuple[int, int]  # between which it has tiles
    pixels: int  # that a cell's side should have, which chooses the overview
    units: str | None
    credit: str

    def address(self, mirror: str | None) -> str:
        if not (mirror := mirror or os.environ.get(URL_VARIABLE)):
            return self.root
        try:
            folder, mark, query = check_address(mirror).partition("?")
        except ValueError as error:
            raise InputError(f"{URL_VARIABLE}: {error}.") from None
        return f"{folder.rstrip('/')}/{self.mirrored_as}{mark}{query}"


def _soil_grids(name: str) -> Service:
    root, path = "https://files.isric.org/soilgrids", f"latest/data_aggregated/1000m/{name}/{name}_5-15cm_mean_1000.tif"
    credit = "SoilGrids, © ISRIC - World Soil Information, CC BY 4.0"
    return Service("SoilGrids", root, "soilgrids", path, 0, (-60, 84), 4, "g/kg", credit)


_DEM_TILE = "Copernicus_DSM_COG_30_{north}_00_{east}_00_DEM"
SERVICES = {
    "height": Service(
        title="Copernicus GLO-90",
        root="https://copernicus-dem-90m.s3.amazonaws.com",
        mirrored_as="copernicus-dem-90m",
        path=f"{_DEM_TILE}/{_DEM_TILE}.tif",
        tile_degrees=1,
        latitudes=(-90, 84),
        pixels=8,
        units="m",
        credit="Produced using Copernicus WorldDEM-90 © DLR e.V. 2010-2014 and © Airbus Defence and Space GmbH "
        "2014-2018 provided under COPERNICUS by the European Union and ESA; all rights reserved",
    ),
    "land_cover": Service(
        title="ESA WorldCover",
        root="https://esa-worldcover.s3.eu-central-1.amazonaws.com",
        mirrored_as="esa-worldcover",
        path="v200/2021/map/ESA_WorldCover_10m_2021_v200_{north}{east}_Map.tif",
        tile_degrees=3,
        latitudes=(-60, 84),
        pixels=16,
        units=None,
        credit="© ESA WorldCover project 2021 / Contains modified Copernicus Sentinel data (2021) processed by ESA "
        "WorldCover consortium, CC BY 4.0",
    ),
    "sand": _soil_grids("sand"),
    "clay": _soil_grids("clay"),
}


class Piece(NamedTuple):
    """A file of a service, and points whose bounding box in it holds what the domain needs."""

    path: str
    latitude: Doubles
    longitude: Doubles


def pieces_of(service: Service, latitude: Doubles, longitude: Doubles, spacing: float) -> Iterator[Piece]:
    """For cells with these centres, and a margin around them."""
    margin, size, (first, end) = _MARGIN * spacing / _DEGREE, service.tile_degrees, service.latitudes
    reach = margin / np.cos(np.radians(np.minimum(abs(latitude) + margin, 89.99)))
    if not size:
        if (near := (latitude > first) & (latitude < end)).any():
            north, east, reach = latitude[near], longitude[near], reach[near]
            corners = [(north + up * margin, east + right * reach) for up, right in product((-1, 1), repeat=2)]
            north, east = np.concatenate(corners, axis=1)
            yield Piece(service.path, north, (east + 180) % 360 - 180)
        return
    centre = longitude[len(longitude) // 2, longitude.shape[1] // 2]
    longitude = (longitude - centre + 180) % 360 + centre - 180
    for south in range(first, end, size):
        if not (near := (latitude > south - margin) & (latitude < south + size + margin)).any():
            continue
        left, right = (longitude - reach)[near].min(), (longitude + reach)[near].max()
        if right - left > 360 - size:  # around the pole
            left, right = -180, 180
        rows = np.clip([latitude[near].min() - margin, latitude[near].max() + margin], south, south + size)
        for unwrapped in range(size * math.floor(left / size), math.ceil(right), size):
            west = (unwrapped + 180) % 360 - 180
            columns = np.clip([left, right], unwrapped, unwrapped + size) + west - unwrapped
            corner = {"north": f"{'NS'[south < 0]}{abs(south):02}", "east": f"{'EW'[west < 0]}{abs(west):03}"}
            yield Piece(service.path.format(**corner), rows, columns)
