"""The one table of what a member stores. The stores, the products and the docs follow it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Variable:
    long_name: str
    units: str
    standard_name: str
    on_pressure_levels: bool = False

    @property
    def attributes(self) -> dict[str, str]:
        return {"long_name": self.long_name, "units": self.units, "standard_name": self.standard_name}


_PRECIPITATION = "lwe_thickness_of_precipitation_amount"

MEMBER_VARIABLES = {
    "t2m": Variable("2 m temperature", "K", "air_temperature"),
    "d2m": Variable("2 m dew point", "K", "dew_point_temperature"),
    "skt": Variable("skin temperature", "K", "surface_temperature"),
    "u10": Variable("10 m eastward wind", "m s-1", "eastward_wind"),
    "v10": Variable("10 m northward wind", "m s-1", "northward_wind"),
    "gust": Variable("10 m gust, the highest since the previous time", "m s-1", "wind_speed_of_gust"),
    "sp": Variable("surface pressure", "Pa", "surface_air_pressure"),
    "msl": Variable("mean sea level pressure", "Pa", "air_pressure_at_mean_sea_level"),
    "tp": Variable("precipitation since the start", "mm", _PRECIPITATION),
    "cp": Variable(
        "the part of tp from the convection schemes", "mm", "lwe_thickness_of_convective_precipitation_amount"
    ),
    "sf": Variable("the part of tp that fell as snow", "mm", "lwe_thickness_of_snowfall_amount"),
    "sd": Variable("snow on the land, as water", "mm", "lwe_thickness_of_surface_snow_amount"),
    "ssrd": Variable(
        "sunlight at the ground since the start",
        "J m-2",
        "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air",
    ),
    "blh": Variable("boundary layer depth", "m", "atmosphere_boundary_layer_thickness"),
    "tcc": Variable("total cloud cover", "1", "cloud_area_fraction"),
    "cape": Variable("surface-based CAPE", "J kg-1", "atmosphere_convective_available_potential_energy"),
    "t": Variable("temperature", "K", "air_temperature", True),
    "u": Variable("eastward wind", "m s-1", "eastward_wind", True),
    "v": Variable("northward wind", "m s-1", "northward_wind", True),
    "w": Variable("upward wind", "m s-1", "upward_air_velocity", True),
    "gh": Variable("geopotential height", "m", "geopotential_height", True),
    "r": Variable("relative humidity over water", "%", "relative_humidity", True),
}

CONSTANT_VARIABLES = {
    "orography": Variable("the model's terrain height", "m", "surface_altitude"),
    "land_fraction": Variable("land fraction", "1", "land_area_fraction"),
}

DERIVED_VARIABLES = {
    "wind10": Variable("10 m wind speed", "m s-1", "wind_speed"),
    "tp3h": Variable("precipitation in the past 3 h", "mm", _PRECIPITATION),
    "t850": Variable("850 hPa temperature", "K", "air_temperature"),
    "gh500": Variable("500 hPa geopotential height", "m", "geopotential_height"),
}
