"""What NetCDF files call their fields: CF's standard names, and the names that producers commonly use."""

import re

from .fields import SOIL_LAYER_DEPTHS, Quantity

# The coordinates of these say where they are.
_IN_THE_AIR = {
    Quantity.TEMPERATURE: "air_temperature t ta air temp tmp temperature",
    Quantity.U: "eastward_wind x_wind grid_eastward_wind u ua uwnd ugrd u_component_of_wind",
    Quantity.V: "northward_wind y_wind grid_northward_wind v va vwnd vgrd v_component_of_wind",
    Quantity.HEIGHT: "geopotential geopotential_height z gh zg hgt h fi",
    Quantity.SPECIFIC_HUMIDITY: "specific_humidity q qv hus shum spfh",
    Quantity.RELATIVE_HUMIDITY: "relative_humidity r rh hur rhum relhum",
    Quantity.PRESSURE: "air_pressure pres p pressure",
    Quantity.DEW_POINT_2M: "dew_point_temperature dewpoint_temperature dpt",
}
# The bare words are those of Tatra's own levels in format version 1.
_SPECIFIC_CONTENTS = {
    Quantity.CLOUD_LIQUID: "mass_fraction_of_cloud_liquid_water_in_air specific_cloud_liquid_water_content clwc clw "
    "ql qc cldliq liquid",
    Quantity.CLOUD_ICE: "mass_fraction_of_cloud_ice_in_air specific_cloud_ice_water_content ciwc cli qi cldice ice",
    Quantity.RAIN: "mass_fraction_of_liquid_precipitation_in_air mass_fraction_of_rain_in_air "
    "specific_rain_water_content crwc qr rain",
    Quantity.FALLING_SNOW: "mass_fraction_of_snow_in_air specific_snow_water_content cswc qs snow",
    Quantity.GRAUPEL: "mass_fraction_of_graupel_in_air qg graupel",
}
_MIXING_RATIOS = {
    Quantity.CLOUD_LIQUID: "cloud_liquid_water_mixing_ratio cloud_mixing_ratio clwmr clmr qcloud",
    Quantity.CLOUD_ICE: "cloud_ice_mixing_ratio ice_water_mixing_ratio icmr cimixr cice qice",
    Quantity.RAIN: "rain_mixing_ratio rwmr qrain",
    Quantity.FALLING_SNOW: "snow_mixing_ratio snmr qsnow",
    Quantity.GRAUPEL: "graupel_snow_pellets grle qgraup",
}
_NEAR_THE_GROUND = {
    Quantity.SURFACE_PRESSURE: "surface_air_pressure surface_pressure sp ps aps lnsp psfc pres_surface "
    "pressure_surface",
    Quantity.SEA_LEVEL_PRESSURE: "air_pressure_at_mean_sea_level air_pressure_at_sea_level mean_sea_level_pressure "
    "msl mslp prmsl psl slp pmsl prmsl_meansealevel pressure_reduced_to_msl_msl",
    Quantity.TEMPERATURE_2M: "t2m 2t t2 tas t_2m tmp2m 2m_temperature tmp_2maboveground",
    Quantity.DEW_POINT_2M: "d2m 2d td2m td_2m tdps dpt2m 2m_dewpoint_temperature dpt_2maboveground",
    Quantity.SPECIFIC_HUMIDITY_2M: "sh2 2sh q2m qv2m qv_2m huss spfh2m spfh_2maboveground",
    Quantity.RELATIVE_HUMIDITY_2M: "r2 2r rh2 rh2m hurs relhum_2m rh_2maboveground",
    Quantity.U_10M: "u10 10u u10m uas u_10m ugrd10m 10m_u_component_of_wind ugrd_10maboveground",
    Quantity.V_10M: "v10 10v v10m vas v_10m vgrd10m 10m_v_component_of_wind vgrd_10maboveground",
    Quantity.SKIN_TEMPERATURE: "surface_temperature skin_temperature skt ts tsk t_g tmpsfc tmp_surface "
    "temperature_surface",
    Quantity.SEA_TEMPERATURE: "sea_surface_temperature sst tos",
    Quantity.SEA_ICE: "sea_ice_area_fraction sea_ice_cover siconc ci sic icec seaice icec_surface ice_cover_surface",
    Quantity.SNOW: "surface_snow_amount lwe_thickness_of_surface_snow_amount sd sdwe snw swe weasd weasd_surface "
    "water_equivalent_of_accumulated_snow_depth_surface",
    Quantity.SNOW_DEPTH: "surface_snow_thickness sde snd snod snowh snod_surface snow_depth_surface",
    Quantity.SNOW_DENSITY: "surface_snow_density snow_density rsn",
    Quantity.SOIL_TEMPERATURE: "soil_temperature sot st tsl tsoil t_so soil_temperature_depth_below_surface_layer",
    Quantity.SOIL_WATER: "volume_fraction_of_condensed_water_in_soil vsw soilw "
    "volumetric_soil_moisture_content_depth_below_surface_layer",
    Quantity.WILTING_POINT: "volume_fraction_of_condensed_water_in_soil_at_wilting_point wilt",
    Quantity.FIELD_CAPACITY: "volume_fraction_of_condensed_water_in_soil_at_field_capacity fldcp",
    Quantity.SOIL_TYPE: "slt",
    Quantity.LAND_FRACTION: "land_area_fraction land_binary_mask land_sea_mask lsm land landmask sftlf fr_land "
    "land_surface",
    Quantity.TERRAIN: "surface_altitude surface_geopotential orog orography z hgt hsurf geosp phis hgtsfc hgt_surface "
    "geopotential_at_surface geopotential_height_surface",
}
# By the range of heights, in metres, that counts as the screen's or the anemometer's.
AT_A_HEIGHT = {
    Quantity.TEMPERATURE: (Quantity.TEMPERATURE_2M, 1.2, 2),
    Quantity.DEW_POINT_2M: (Quantity.DEW_POINT_2M, 1.2, 2),
    Quantity.SPECIFIC_HUMIDITY: (Quantity.SPECIFIC_HUMIDITY_2M, 1.2, 2),
    Quantity.RELATIVE_HUMIDITY: (Quantity.RELATIVE_HUMIDITY_2M, 1.2, 2),
    Quantity.U: (Quantity.U_10M, 10, 10),
    Quantity.V: (Quantity.V_10M, 10, 10),
}
WINDS_FOLLOW_GRID = dict.fromkeys(("x_wind", "y_wind", "grid_eastward_wind", "grid_northward_wind"), True)
WINDS_FOLLOW_GRID |= {"eastward_wind": False, "northward_wind": False}


def in_the_air(name: str, standard_name: str) -> Quantity | None:
    return _find(standard_name, _IN_THE_AIR) or _find(_without_level(name), _IN_THE_AIR)


def condensate(name: str) -> Quantity | None:
    """By a standard name or a variable's own."""
    return _find(_without_level(name), _SPECIFIC_CONTENTS) or _find(_without_level(name), _MIXING_RATIOS)


def is_mixing_ratio(name: str, standard_name: str) -> bool:
    return bool(_find(standard_name if condensate(standard_name) else _without_level(name), _MIXING_RATIOS))


def pressure_in(name: str) -> float | None:
    """wgrib2 gives each level a variable: TMP_850mb."""
    found = re.search(r"_(\d+(?:\.\d+)?)mb$", name)
    return 100 * float(found[1]) if found else None


def near_the_ground(name: str, standard_name: str) -> tuple[Quantity | None, float | None]:
    """With the depth, where the name gives it. The name goes first: ERA5 labels its soil `surface_temperature`."""
    name = _plain(name)
    if layer := re.fullmatch(r"(stl|soil_temperature_level_|swvl|volumetric_soil_water_layer_)([1-4])", name):
        quantity = Quantity.SOIL_TEMPERATURE if name.startswith(("st", "soil")) else Quantity.SOIL_WATER
        return quantity, SOIL_LAYER_DEPTHS[int(layer[2])]
    if standard_name == "surface_snow_thickness":  # whatever else `sd` may stand for
        return Quantity.SNOW_DEPTH, None
    return _find(name, _NEAR_THE_GROUND) or _find(standard_name, _NEAR_THE_GROUND), None


def _without_level(name: str) -> str:
    return re.sub(r"(_isobaric|_height_above_ground|_hybrid|prs|_pl|_ml|_[\d.]+mb)$", "", _plain(name))


def _plain(name: str) -> str:
    return name.lower().replace("-", "_")


def _find(name: str, table: dict[Quantity, str]) -> Quantity | None:
    return next((quantity for quantity, names in table.items() if name in names.split()), None)
