"""The one table of what a member stores. The stores, the products, the report and the export follow it."""

from . import shading
from .grib_codes import CLOUD_TOP, COLUMN, GROUND, ISOBARIC, SEA_LEVEL, Grib, Surface, up_to
from .shading import CONVECTION, PRESSURE, RAIN, SKY, TEMPERATURE, WIND, Shading, Swatches, steps
from .variable import Method, Variable

# Numbered as in GRIB2's code table 4.201.
PRECIPITATION_TYPES = {"none": 0, "rain": 1, "freezing_rain": 3, "snow": 5, "rain_and_snow": 7}

_LOW: tuple[Surface, ...] = (ISOBARIC, 98000), (ISOBARIC, 85000)
_NEAR_THE_GROUND = shading.temperature(TEMPERATURE)
_COVER = Shading(SKY, "%", steps(10, 90, 10), shading.CLOUD, 2, factor=100)


def _wind(
    where: str, east: str, north: str, surfaces: tuple[Surface, ...] = GROUND, height_m: float | None = None
) -> dict[str, Variable]:
    """With no `where`, it is on pressure levels."""
    return {
        name: Variable(
            f"{where} {towards} wind".strip(),
            "m s-1",
            f"{towards}_wind",
            Grib(2, number, surfaces),
            shading.WIND_COMPONENT,
            on_pressure_levels=not where,
            height_m=height_m,
        )
        for name, towards, number in ((east, "eastward", 2), (north, "northward", 3))
    }


def _at_2_m(long_name: str, method: Method | None = None) -> Variable:
    return Variable(long_name, "K", "air_temperature", Grib(0, 0), _NEAR_THE_GROUND, height_m=2, method=method)


def _fallen(long_name: str, standard_name: str, grib: Grib) -> Variable:
    return Variable(long_name, "mm", standard_name, grib, shading.amount, method="sum")


def _layer_cover(which: str, number: int) -> Variable:
    return Variable(
        f"{which} cloud cover", "1", "cloud_area_fraction_in_atmosphere_layer", Grib(6, number, factor=100), _COVER
    )


MEMBER_VARIABLES = {
    "t2m": _at_2_m("2 m temperature"),
    "tmax": _at_2_m("highest 2 m temperature", "maximum"),
    "tmin": _at_2_m("lowest 2 m temperature", "minimum"),
    "d2m": Variable("2 m dew point", "K", "dew_point_temperature", Grib(0, 6), _NEAR_THE_GROUND, height_m=2),
    "skt": Variable("skin temperature", "K", "surface_temperature", Grib(0, 17), _NEAR_THE_GROUND),
    **_wind("10 m", "u10", "v10", height_m=10),
    **_wind("100 m", "u100", "v100", height_m=100),
    "gust": Variable(
        "highest 10 m gust",
        "m s-1",
        "wind_speed_of_gust",
        Grib(2, 22),
        Shading(WIND, "m/s", (5, 7.5, 10, 12.5, 15, 20, 25, 30, 35, 40), shading.BREEZE_TO_STORM, 0.5),
        height_m=10,
        method="maximum",
    ),
    "sp": Variable(
        "surface pressure",
        "Pa",
        "surface_air_pressure",
        Grib(3, 0),
        Shading(
            PRESSURE, "hPa", (*steps(550, 850, 50), *steps(875, 1025, 25)), shading.HEIGHT, 0.2, bare=None, factor=0.01
        ),
    ),
    "msl": Variable(
        "mean sea level pressure",
        "Pa",
        "air_pressure_at_mean_sea_level",
        Grib(3, 0, SEA_LEVEL),
        Shading(PRESSURE, "hPa", steps(968, 1048, 4), shading.HIGH_AND_LOW, 0.2, bare=None, factor=0.01),
    ),
    "tp": _fallen("precipitation", "lwe_thickness_of_precipitation_amount", Grib(1, 52)),
    "cp": _fallen("convective precipitation", "lwe_thickness_of_convective_precipitation_amount", Grib(1, 37)),
    "sf": _fallen("snowfall, as water", "lwe_thickness_of_snowfall_amount", Grib(1, 53)),
    "grpl": _fallen("graupel, as water", "", Grib(1, 75)),
    "fzra": _fallen("freezing rain", "thickness_of_rainfall_amount", Grib(1, 67)),
    "ptype": Variable(
        "precipitation type",
        "1",
        "predominant_precipitation_type_at_surface",
        Grib(1, 19),
        Swatches(
            RAIN,
            "no precipitation",
            {"rain": "#56b4e9", "freezing_rain": "#d55e00", "snow": "#332288", "rain_and_snow": "#f0e442"},
        ),
        categories=PRECIPITATION_TYPES,
    ),
    "sd": Variable(
        "snow on the land, as water", "mm", "lwe_thickness_of_surface_snow_amount", Grib(1, 60), shading.LONG_AMOUNT
    ),
    "ssrd": Variable(
        "sunlight at the ground",
        "J m-2",
        "integral_wrt_time_of_surface_downwelling_shortwave_flux_in_air",
        Grib(4, 7),
        shading.sunlight,
        method="sum",
    ),
    "blh": Variable(
        "boundary layer depth",
        "m",
        "atmosphere_boundary_layer_thickness",
        Grib(3, 18),
        Shading(CONVECTION, "m", (100, 200, 300, 500, 750, 1000, 1500, 2000, 3000), shading.DEPTH, 20),
    ),
    "tcc": Variable("total cloud cover", "1", "cloud_area_fraction", Grib(6, 1, COLUMN, factor=100), _COVER),
    "lcc": _layer_cover("low", 3),
    "mcc": _layer_cover("medium", 4),
    "hcc": _layer_cover("high", 5),
    "cth": Variable(
        "cloud-top height",
        "m",
        "cloud_top_altitude",
        Grib(6, 12, CLOUD_TOP),
        Shading(SKY, "km", (0.1, *steps(1, 12, 1), 14, 16), shading.DEPTH, 0.2, factor=1e-3),
    ),
    "ctt": Variable(
        "cloud-top temperature",
        "K",
        "air_temperature_at_cloud_top",
        Grib(0, 0, CLOUD_TOP),
        Shading(SKY, "°C", steps(-70, 0, 5), shading.DEFICIT, 1, bare=-1, offset=shading.CELSIUS),
    ),
    "refc": Variable(
        "column-maximum reflectivity",
        "dBZ",
        "equivalent_reflectivity_factor",
        Grib(16, 5, COLUMN),
        Shading(CONVECTION, "dBZ", steps(5, 60, 5), shading.WETNESS, 1),
    ),
    "tcg": Variable(
        "graupel in the column",
        "kg m-2",
        "atmosphere_mass_content_of_graupel",
        Grib(1, 74, COLUMN),
        Shading(CONVECTION, "kg/m²", (0.1, 0.2, 0.5, 1, 2, 5, 10, 20, 40), shading.WETNESS, 0.1),
    ),
    "hail": Variable(
        "largest hail diameter",
        "mm",
        "",
        Grib(1, 31, factor=1e-3),
        Shading(CONVECTION, "mm", (1, 5, 10, 15, 20, 30, 40, 50, 75), shading.FORCE, 1),
        method="maximum",
    ),
    "uh": Variable(
        "highest 2-5 km updraught helicity",
        "m2 s-2",
        "",
        Grib(7, 15, up_to(5000, 2000)),
        Shading(CONVECTION, "m²/s²", (10, 25, 50, 75, 100, 150, 200, 300), shading.FORCE, 2),
        method="maximum",
    ),
    "ltng": Variable(
        "highest lightning flash rate",
        "km-2 h-1",
        "frequency_of_lightning_flashes_per_unit_area",
        Grib(17, 4, COLUMN, factor=24),
        Shading(CONVECTION, "flashes/km²/h", (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100), shading.FORCE, 0.1),
        method="maximum",
    ),
    "cape": Variable(
        "surface-based CAPE",
        "J kg-1",
        "atmosphere_convective_available_potential_energy",
        Grib(7, 6, COLUMN),
        Shading(CONVECTION, "J/kg", (50, 100, 250, 500, 750, 1000, 1500, 2000, 3000, 4000), shading.FORCE, 20),
    ),
    "cin": Variable(
        "surface-based CIN",
        "J kg-1",
        "atmosphere_convective_inhibition",
        Grib(7, 7, COLUMN),
        Shading(CONVECTION, "J/kg", (-400, -300, -200, -150, -100, -50, -25, -10), shading.DEFICIT, 5, bare=-1),
    ),
    "shear6km": Variable(
        "0-6 km bulk shear",
        "m s-1",
        "wind_speed",  # at 6 km, relative to the wind at 10 m
        Grib(2, 25, up_to(6000, 10), factor=1 / 5990),
        Shading(CONVECTION, "m/s", steps(5, 45, 5), shading.FORCE, 0.3),
    ),
    **_wind("mean 0-6 km", "u6km", "v6km", up_to(6000)),
    "rh3km": Variable(
        "mean 0-3 km relative humidity", "%", "relative_humidity", Grib(1, 1, up_to(3000)), shading.humidity(CONVECTION)
    ),
    **_wind("mean 0-3 km", "u3km", "v3km", up_to(3000)),
    "divlow": Variable(
        "980-850 hPa divergence",
        "s-1",
        "divergence_of_wind",
        Grib(2, 13, _LOW),
        Shading(CONVECTION, "10⁻⁴/s", (0.2, 0.5, 1, 2, 4), shading.SIGNED, 0.05, factor=1e4),
    ),
    **_wind("980-850 hPa", "ulow", "vlow", _LOW),
    "q500m": Variable(
        "mean 0-500 m specific humidity",
        "kg kg-1",
        "specific_humidity",
        Grib(1, 0, up_to(500)),
        Shading(CONVECTION, "g/kg", (*steps(1, 12, 1), 14, 16, 18, 20), shading.MOISTURE, 0.1, bare=None, factor=1e3),
    ),
    "tcwv": Variable(
        "precipitable water",
        "kg m-2",
        "atmosphere_mass_content_of_water_vapor",
        Grib(1, 64, COLUMN),
        Shading(CONVECTION, "kg/m²", (2.5, *steps(5, 50, 5), 60), shading.MOISTURE, 0.2, bare=None),
    ),
    "t": Variable(
        "temperature", "K", "air_temperature", Grib(0, 0), shading.temperature_aloft, on_pressure_levels=True
    ),
    **_wind("", "u", "v"),
    "w": Variable(
        "upward wind",
        "m s-1",
        "upward_air_velocity",
        Grib(2, 9),
        Shading(PRESSURE, "m/s", (0.05, 0.1, 0.2, 0.5, 1, 2, 5), shading.SIGNED, 0.02),
        on_pressure_levels=True,
    ),
    "gh": Variable(
        "geopotential height", "m", "geopotential_height", Grib(3, 5), shading.height_aloft, on_pressure_levels=True
    ),
    "r": Variable(
        "relative humidity over water",
        "%",
        "relative_humidity",
        Grib(1, 1),
        shading.humidity(PRESSURE),
        on_pressure_levels=True,
    ),
    "vo": Variable(
        "relative vorticity",
        "s-1",
        "atmosphere_upward_relative_vorticity",
        Grib(2, 12),
        Shading(PRESSURE, "10⁻⁴/s", (0.5, 1, 2, 3, 5, 10, 30), shading.SIGNED, 0.1, factor=1e4),
        on_pressure_levels=True,
    ),
    "crwc": Variable(
        "rain water",
        "kg kg-1",
        "mass_fraction_of_liquid_precipitation_in_air",
        Grib(1, 85),
        Shading(CONVECTION, "g/kg", (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 4), shading.WETNESS, 0.01, factor=1e3),
        on_pressure_levels=True,
    ),
}

CONSTANT_VARIABLES = {
    "orography": Variable("the model's terrain height", "m", "surface_altitude", Grib(3, 5), None),
    "land_fraction": Variable("land fraction", "1", "land_area_fraction", Grib(0, 0, discipline=2), None),
}
