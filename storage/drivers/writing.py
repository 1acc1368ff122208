"""Writes latitude-longitude GRIB2, for the synthetic driver."""

from datetime import datetime
from typing import Any, BinaryIO

import eccodes

from .grids import Doubles


def write_field(
    file: BinaryIO, latitudes: Doubles, longitudes: Doubles, values: Doubles, run: datetime, **keys: Any
) -> None:
    """`values` has a row for each latitude. `keys` are ecCodes keys, such as shortName, level and step."""
    message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
    try:
        header = {
            "centre": 255,
            "productionStatusOfProcessedData": 2,  # research, not operational
            "dataDate": int(f"{run:%Y%m%d}"),
            "dataTime": 100 * run.hour,
            "Ni": len(longitudes),
            "Nj": len(latitudes),
            "jScansPositively": int(latitudes[1] > latitudes[0]),
            "latitudeOfFirstGridPointInDegrees": float(latitudes[0]),
            "latitudeOfLastGridPointInDegrees": float(latitudes[-1]),
            "longitudeOfFirstGridPointInDegrees": float(longitudes[0] % 360),
            "longitudeOfLastGridPointInDegrees": float(longitudes[-1] % 360),
            "iDirectionIncrementInDegrees": float(longitudes[1] - longitudes[0]),
            "jDirectionIncrementInDegrees": float(abs(latitudes[1] - latitudes[0])),
            "bitsPerValue": 16,
        }
        for key, value in (header | keys).items():
            eccodes.codes_set(message, key, value)
        eccodes.codes_set_values(message, values.ravel())
        eccodes.codes_write(message, file)
    finally:
        eccodes.codes_release(message)
