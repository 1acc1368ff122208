"""Make storage/geography/sea_temperature.nc, the monthly climate of the sea's surface at 2 degrees.

apt-get install libncarg-data
python scripts/make_sea_temperature.py /usr/share/ncarg/data/cdf/sstdata_netcdf.nc storage/geography/sea_temperature.nc
"""

import sys

import netCDF4
import numpy as np


def main(source: str, output: str) -> None:
    with netCDF4.Dataset(source) as file:
        file.set_auto_mask(False)
        latitude, longitude, celsius = file["lat"][:], file["lon"][:-1], file["sst"][:, :, :-1]  # 360 E repeats 0

    with netCDF4.Dataset(output, "w") as file:
        file.title = "Monthly mean sea surface temperature of 1950 to 1979, filled over land"
        file.source = "Shea, Trenberth and Reynolds (1992), NCAR data set ds289.0"
        axes = ("month", np.arange(1, 13), "1"), ("latitude", latitude, "degrees_north")
        for name, values, units in (*axes, ("longitude", longitude, "degrees_east")):
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "f4", (name,))
            axis[:], axis.units = values, units
        variable = file.createVariable("temperature", "i2", tuple(file.dimensions), compression="zlib", complevel=9)
        variable.setncatts({"units": "K", "scale_factor": 0.1, "add_offset": 273.15})
        variable[:] = celsius.astype(float) + 273.15


if __name__ == "__main__":
    main(*sys.argv[1:])
