"""What each map is called in files, its units, and the values that it can have."""

from typing import NamedTuple

from ..drivers.units import LENGTH, PER_GRAVITY, Conversion


def _per(scale: float, names: str) -> dict[str, Conversion]:
    return dict.fromkeys(names.split(), (scale, 0.0))


_LENGTH = LENGTH | _per(0.3048, "ft foot feet") | _per(1200 / 3937, "ussurveyfoot ussurveyfeet us-ft ftus footus")
_HEIGHT = _LENGTH | _per(1, "gpm masl") | _per(PER_GRAVITY, "m2s-2 jkg-1")
_NUMBER = _per(1, "1 m2m-2")
_SHARE = _NUMBER | _per(1, "0-1 (0-1) fraction proportion kgkg-1 gg-1")
_SHARE |= _per(0.01, "% percent percentage") | _per(0.001, "gkg-1 permille")


class Kind(NamedTuple):
    names: str  # CF's standard names, then the usual names of the variable
    units: dict[str, Conversion]
    lowest: float
    highest: float
    seasonal: bool = False
    zero_is_missing: bool = False  # as producers write it over the sea

    @property
    def is_share(self) -> bool:
        return self.units is _SHARE


KINDS = {
    "height": Kind(
        "surface_altitude height_above_mean_sea_level surface_geopotential geopotential altitude "
        "orog orography hsurf elevation elev topo topography dem hgt hgt_m height z zs",
        _HEIGHT,
        -11500,
        9000,
    ),
    "height_variance": Kind("", _NUMBER, 0, 1e7),  # within a pixel, which only a WPS file gives
    "land_cover": Kind("land_cover landcover lccs_class lc_type1 lu_index landuse map", _NUMBER, 0, 999),
    "land_fraction": Kind(
        "land_area_fraction land_binary_mask land_fraction fr_land sftlf lsm landmask landfrac land", _SHARE, 0, 1
    ),
    "vegetation_cover": Kind(
        "vegetation_area_fraction vegetation_cover plcov fcover vegfra greenfrac veg", _SHARE, 0, 1, seasonal=True
    ),
    "leaf_area": Kind("leaf_area_index leaf_area lai lai12m", _NUMBER, 0, 15, seasonal=True),
    "roughness": Kind(
        "surface_roughness_length surface_roughness_length_for_momentum_in_air roughness z0 z0m sr fsr znt",
        _LENGTH,
        0,
        20,
        seasonal=True,
        zero_is_missing=True,
    ),
    "sand": Kind("volume_fraction_of_sand_in_soil sand fr_sand pct_sand", _SHARE, 0, 1, zero_is_missing=True),
    "clay": Kind("volume_fraction_of_clay_in_soil clay fr_clay pct_clay", _SHARE, 0, 1, zero_is_missing=True),
    "soil_depth": Kind("root_depth soil_depth rootdp rootd", _LENGTH, 0, 5000, zero_is_missing=True),
}
