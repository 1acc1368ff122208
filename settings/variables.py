"""The one table of what a member stores. The stores, the products and the docs follow it."""

from dataclasses import dataclass
from typing import Any, Literal

Method = Literal["sum", "maximum", "minimum", "mean"]

# Numbered as in GRIB2's code table 4.201.
PRECIPITATION_TYPES = {"none": 0, "rain": 1, "freezing_rain": 3, "snow": 5, "rain_and_snow": 7}


@dataclass(frozen=True)
class Variable:
    long_name: str
    units: str
    standard_name: str  # empty where CF has none
    on_pressure_levels: bool = False
    height_m: float | None = None  # above the ground
    method: Method | None = None  # a sum runs from the start, and an extreme from the previous output time
    categories: dict[str, int] | None = None

    @property
    def attributes(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "long_name": self.long_name,
            "units": self.units,
        }
        found |= {"standard_name": self.standard_name or None, "height_m": self.height_m}
        if self.method:
            since = "since_start" if self.method == "sum" else "since_previous"
            found |= {"window": since, "window_method": self.method, "cell_methods": f"time: {self.method}"}
        if self.categories:
            found |= {
                "flag_values": [*map(float, self.categories.values())],
                "flag_meanings": " ".join(self.categories),
            }
        return {key: value for key, value in found.items() if value is not None}


def _wind(where: str, east: str, north: str, height_m: float | None = None) -> dict[str, Variable]:
    return {
        name: Variable(f"{where} {towards} wind", "m s-1", f"{towards}_wind", height_m=height_m)
        for name, towards in ((east, "eastward"), (north, "northward"))
    }


_LAYER_COVER = "cloud_area_fraction_in_atmosphere_layer"

MEMBER_VARIABLES = {
    "t2m": Variable("2 m temperature", "K", "air_temperature", height_m=2),
    "tmax": Variable("highest 2 m temperature", "K", "air_temperature", height_m=2, method="maximum"),
    "tmin": Variable("lowest 2 m temperature", "K", "air_temperature", height_m=2, method="minimum"),
    "d2m": Variable("2 m dew point", "K", "dew_point_temperature", height_m=2),
    "skt": Variable("skin temperature", "K", "surface_temperature"),
    **_wind("10 m", "u10", "v10", 10),
    **_wind("100 m", "u100", "v100", 100),
    "gust": Variable("highest 10 m gust", "m s-1", "wind_speed_of_gust", height_m=10, method="maximum"),
    "sp": Variable("surface pressure", "Pa", "surface_air_pressure"),
    "msl": Variable("mean sea level pressure", "Pa", "air_pressure_at_mean_sea_level"),
    "tp": Variable("precipitation", "mm", "lwe_thickness_of_precipitation_amount", method="sum"),
    "cp": Variable("convective precipitation", "mm", "lwe_thickness_of_convective_precipitation_amount", method="sum"),
    "sf": Variable("snowfall, as water", "mm", "lwe_thickness_of_snowfall_amount", method="sum"),
    "grpl": Variable("graupel, as water", "mm", "", method="sum"),
    "fzra": Variable("freezing rain", "mm", "thickness_of_rainfall_amount", method="sum"),
    "ptype": Variable(
        "precipitation type", "1", "predominant_precipitation_type_at_surface", categories=PRECIPITATION_TYPES
    ),
    "sd": Variable("snow on the land, as water", "mm", "lwe_thickness_of_surface_snow_amount"),
    "ssrd": Variable(
        "sunlight at the ground",
        "J m-2",
        "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air",
        method="sum",
    ),
    "blh": Variable("boundary layer depth", "m", "atmosphere_boundary_layer_thickness"),
    "tcc": Variable("total cloud cover", "1", "cloud_area_fraction"),
    "lcc": Variable("low cloud cover", "1", _LAYER_COVER),
    "mcc": Variable("medium cloud cover", "1", _LAYER_COVER),
    "hcc": Variable("high cloud cover", "1", _LAYER_COVER),
    "cth": Variable("cloud-top height", "m", "cloud_top_altitude"),
    "ctt": Variable("cloud-top temperature", "K", "air_temperature_at_cloud_top"),
    "refc": Variable("column-maximum reflectivity", "dBZ", "equivalent_reflectivity_factor"),
    "tcg": Variable("graupel in the column", "kg m-2", "atmosphere_mass_content_of_graupel"),
    "hail": Variable("largest hail diameter", "mm", "", method="maximum"),
    "uh": Variable("highest 2-5 km updraught helicity", "m2 s-2", "", method="maximum"),
    "ltng": Variable(
        "highest lightning flash rate", "km-2 h-1", "frequency_of_lightning_flashes_per_unit_area", method="maximum"
    ),
    "cape": Variable("surface-based CAPE", "J kg-1", "atmosphere_convective_available_potential_energy"),
    "cin": Variable("surface-based CIN", "J kg-1", "atmosphere_convective_inhibition"),
    "shear6km": Variable("0-6 km bulk shear", "m s-1", "wind_speed"),  # at 6 km, relative to the wind at 10 m
    **_wind("mean 0-6 km", "u6km", "v6km"),
    "rh3km": Variable("mean 0-3 km relative humidity", "%", "relative_humidity"),
    **_wind("mean 0-3 km", "u3km", "v3km"),
    "divlow": Variable("980-850 hPa divergence", "s-1", "divergence_of_wind"),
    **_wind("980-850 hPa", "ulow", "vlow"),
    "q500m": Variable("mean 0-500 m specific humidity", "kg kg-1", "specific_humidity"),
    "tcwv": Variable("precipitable water", "kg m-2", "atmosphere_mass_content_of_water_vapor"),
    "t": Variable("temperature", "K", "air_temperature", True),
    "u": Variable("eastward wind", "m s-1", "eastward_wind", True),
    "v": Variable("northward wind", "m s-1", "northward_wind", True),
    "w": Variable("upward wind", "m s-1", "upward_air_velocity", True),
    "gh": Variable("geopotential height", "m", "geopotential_height", True),
    "r": Variable("relative humidity over water", "%", "relative_humidity", True),
    "vo": Variable("relative vorticity", "s-1", "atmosphere_upward_relative_vorticity", True),
    "crwc": Variable("rain water", "kg kg-1", "mass_fraction_of_liquid_precipitation_in_air", True),
}

CONSTANT_VARIABLES = {
    "orography": Variable("the model's terrain height", "m", "surface_altitude"),
    "land_fraction": Variable("land fraction", "1", "land_area_fraction"),
}

# The products make these of each member's variables, by the formulas of products/statistics/fields.py.
DERIVED_VARIABLES = {
    "wind10": Variable("10 m wind speed", "m s-1", "wind_speed", height_m=10),
    "wind100": Variable("100 m wind speed", "m s-1", "wind_speed", height_m=100),
    "rh2m": Variable("2 m relative humidity", "%", "relative_humidity", height_m=2),
    "wind": Variable("wind speed", "m s-1", "wind_speed", True),
    "usr": Variable("storm-relative eastward wind", "m s-1", "eastward_wind", True),
    "vsr": Variable("storm-relative northward wind", "m s-1", "northward_wind", True),
}
