"""The uncertain numbers of the schemes. The defaults are the reference physics."""

from typing import NamedTuple


class Radiation(NamedTuple):
    droplet_radius: float = 10e-6  # m
    crystal_radius: float = 35e-6  # m


class Mixing(NamedTuple):
    mixing_length: float = 120.0  # m, approached in the boundary layer
    stable_damping: float = 5.0  # how fast mixing dies with the Richardson number


class Convection(NamedTuple):
    seconds: float = 7200.0  # of the relaxation
    relative_humidity: float = 0.7  # of the reference profile


class Clouds(NamedTuple):
    humidity_spread: float = 0.15  # half width within a 25 km cell, as a share of saturation
    with_ice: float = 1.0  # 0 keeps all water liquid


class Precipitation(NamedTuple):
    liquid_threshold: float = 3e-4  # kg/kg in cloud, above which it precipitates
    ice_threshold: float = 2e-5
    conversion_rate: float = 1e-3  # 1/s
    evaporation: float = 1.0  # of precipitation, relative to Klemp and Wilhelmson's


class Surface(NamedTuple):
    roughness: float = 0.15  # m, of flat land
    stomatal_resistance: float = 50.0  # s/m, in full light on wet soil


class Physics(NamedTuple):
    radiation: Radiation = Radiation()
    mixing: Mixing = Mixing()
    convection: Convection = Convection()
    clouds: Clouds = Clouds()
    precipitation: Precipitation = Precipitation()
    surface: Surface = Surface()
