"""The model's grid as GRIB2's section 3."""

from typing import Any

from ..stores.site import Doubles

_MILLION = 10**6  # GRIB counts in millionths of a degree
_SPHERES = {6371229: 6}  # table 3.2. cdo would ignore a radius given in metres


def grid_keys(mapping: dict[str, Any], spacing: float, latitude: Doubles, longitude: Doubles) -> dict[str, int]:
    """In the order in which to set them. `spacing` is in metres, and holds at the standard parallel."""

    def north(degrees: float) -> int:
        return round(degrees * _MILLION)

    def east(degrees: float) -> int:
        return round(degrees * _MILLION) % (360 * _MILLION)

    (ny, nx), millimetres, parallel = latitude.shape, round(1000 * spacing), north(mapping["standard_parallel"])
    conic = {"Nx": nx, "Ny": ny, "Dx": millimetres, "Dy": millimetres}
    if mapping["grid_mapping_name"] == "mercator":
        template = 10
        own = {"Ni": nx, "Nj": ny, "Di": millimetres, "Dj": millimetres, "orientationOfTheGrid": 0}
        own |= {"latitudeOfLastGridPoint": north(latitude[-1, -1]), "longitudeOfLastGridPoint": east(longitude[-1, -1])}
    elif mapping["grid_mapping_name"] == "polar_stereographic":
        template = 20
        own = conic | {"orientationOfTheGrid": east(mapping["straight_vertical_longitude_from_pole"])}
        own["projectionCentreFlag"] = 128 * (parallel < 0)
    else:
        template = 30
        own = conic | {"LoV": east(mapping["longitude_of_central_meridian"]), "Latin1": parallel, "Latin2": parallel}
        # The parallels' sign tells the hemisphere. With the flag for the south as well, cdo would mirror them.
        own |= {"projectionCentreFlag": 0, "latitudeOfSouthernPole": north(-90), "longitudeOfSouthernPole": 0}
    return {
        "gridDefinitionTemplateNumber": template,
        "numberOfDataPoints": nx * ny,
        "shapeOfTheEarth": _SPHERES[mapping["earth_radius"]],
        "latitudeOfFirstGridPoint": north(latitude[0, 0]),
        "longitudeOfFirstGridPoint": east(longitude[0, 0]),
        "LaD": parallel,
        "resolutionAndComponentFlags": 0b0011_0000,  # spacings are given, and winds point east and north
        "scanningMode": 0b0100_0000,  # rows from the south
        **own,
    }
