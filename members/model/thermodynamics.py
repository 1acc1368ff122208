"""Moist air. Kernels call these point by point; `saturation_humidity_field` serves numpy arrays."""

from typing import Any

import numpy as np

from .constants import CP_DRY, FREEZING, KAPPA, LATENT_FUSION, LATENT_VAPORISATION, VAPOUR_MASS_RATIO
from .kernels.compiler import inlined
from .kernels.elementary import clip, exp, power
from .state import VAPOUR, State, interior

# Magnus formula e = E0 exp(a (T - T0) / (T - b)), with Buck's (1981) coefficients.
_E0 = 611.21
_WATER_A, _WATER_B = 17.502, 32.19
_ICE_A, _ICE_B = 22.587, -0.7
_ALL_ICE = FREEZING - 23.0
_MELTING = 80.0  # K s; so that half of a snowfall lands as rain at about +1 C
USABLE_WARMTH = 0.5  # of a layer's, for melting in one step; more would overshoot

# Kelvin per unit of mass fraction.
CONDENSATION_WARMING = LATENT_VAPORISATION / CP_DRY
FREEZING_WARMING = LATENT_FUSION / CP_DRY


@inlined
def ice_share(temperature: float) -> float:
    """The frozen part of cloud: 0 above freezing, 1 below -23 C."""
    liquid = clip((temperature - _ALL_ICE) / (FREEZING - _ALL_ICE), 0.0, 1.0)
    return 1.0 - liquid * liquid


@inlined
def saturation(temperature: float, pressure: float, frozen: float) -> tuple[float, float]:
    """Specific humidity at saturation, and its derivative by temperature. `frozen` is the ice share."""
    to_water, to_ice = 1.0 / (temperature - _WATER_B), 1.0 / (temperature - _ICE_B)
    water, ice = (1.0 - frozen) * _WATER_A * to_water, frozen * _ICE_A * to_ice
    vapour_pressure = min(_E0 * exp((water + ice) * (temperature - FREEZING)), 0.5 * pressure)
    to_dry = 1.0 / (pressure - (1.0 - VAPOUR_MASS_RATIO) * vapour_pressure)
    humidity = VAPOUR_MASS_RATIO * vapour_pressure * to_dry
    log_slope = water * to_water * (FREEZING - _WATER_B) + ice * to_ice * (FREEZING - _ICE_B)
    return humidity, humidity * pressure * to_dry * log_slope


@inlined
def saturate(temperature: float, pressure: float, with_ice: float) -> tuple[float, float, float]:
    """The ice share, the humidity at saturation, and the share of an excess over it that condenses."""
    frozen = with_ice * ice_share(temperature)
    humidity, slope = saturation(temperature, pressure, frozen)
    return frozen, humidity, 1.0 / (1.0 + (CONDENSATION_WARMING + frozen * FREEZING_WARMING) * slope)


@inlined
def partition(
    temperature: float, vapour: float, liquid: float, ice: float, cloud: float, frozen: float
) -> tuple[float, float, float, float]:
    """Temperature, vapour, liquid and ice once there is this much cloud, with this share frozen."""
    condensed = cloud - (liquid + ice)
    temperature += CONDENSATION_WARMING * condensed + FREEZING_WARMING * (frozen * cloud - ice)
    return temperature, max(vapour - condensed, 0.0), (1.0 - frozen) * cloud, frozen * cloud


@inlined
def beyond_zero(mean: float, half_width: float) -> float:
    """The mean of the positive part of something that is spread evenly about its mean."""
    share = clip(0.5 + 0.5 * mean / half_width, 0.0, 1.0)
    return max(half_width * share * share, mean)


@inlined
def cloudy_share(cloud: float, half_width: float) -> float:
    """Of a cell whose total water is spread evenly over twice `half_width`."""
    return min(np.sqrt(max(cloud, 0.0) / half_width), 1.0)


@inlined
def wet_bulb_warmth(temperature: float, vapour: float, saturated: float, yielded: float) -> float:
    """How far the wet bulb is above freezing, if it is."""
    return max(temperature - FREEZING - CONDENSATION_WARMING * yielded * max(saturated - vapour, 0.0), 0.0)


@inlined
def melted(snow: float, warmth: float, seconds: float, usable: float) -> float:
    """Of a mass fraction of snow that spends so long in the air. It takes the `usable` share of the warmth at most."""
    exposure = seconds * warmth * (1.0 / _MELTING)
    return min(snow * exposure / (1.0 + exposure), usable / FREEZING_WARMING * warmth)


@inlined
def _condense(temperature: float, vapour: float, pressure: float) -> tuple[float, float]:
    """One Newton step towards saturation over water."""
    saturated, slope = saturation(temperature, pressure, 0.0)
    condensed = (vapour - saturated) / (1.0 + CONDENSATION_WARMING * slope)
    return temperature + CONDENSATION_WARMING * condensed, vapour - condensed


@inlined
def lift(temperature: float, vapour: float, start: float, end: float) -> tuple[float, float]:
    """A parcel's temperature and vapour after rising pseudo-adiabatically between two pressures."""
    cooling = power(end / start, KAPPA)
    dry = temperature * cooling
    moist, left = _condense(dry, vapour, end)
    # The heat is released on the way up, and so cools with the parcel for half the way.
    moist, left = _condense(moist - 0.5 * (1.0 - cooling) * (moist - dry), left, end)
    moist, left = _condense(moist, left, end)
    return (moist, left) if left < vapour else (dry, vapour)


def after_condensing(state: State) -> tuple[Any, Any]:
    """Temperature and vapour, without halos, once the air has condensed what the last step lifted."""
    warming = interior(state.latent_warming)
    vapour = np.maximum(interior(state.water[VAPOUR]) - warming / CONDENSATION_WARMING, 0)
    return interior(state.temperature) + warming, vapour


def saturation_humidity_field(temperature: Any, pressure: Any, with_ice: bool = False) -> Any:
    frozen = 1 - np.clip((temperature - _ALL_ICE) / (FREEZING - _ALL_ICE), 0, 1) ** 2 if with_ice else 0
    rate = (1 - frozen) * _WATER_A / (temperature - _WATER_B) + frozen * _ICE_A / (temperature - _ICE_B)
    vapour_pressure = np.minimum(_E0 * np.exp(rate * (temperature - FREEZING)), 0.5 * pressure)
    return VAPOUR_MASS_RATIO * vapour_pressure / (pressure - (1 - VAPOUR_MASS_RATIO) * vapour_pressure)


def saturation_slope_field(temperature: Any, saturated: Any) -> Any:
    """The derivative by temperature, over water."""
    return saturated * _WATER_A * (FREEZING - _WATER_B) / (temperature - _WATER_B) ** 2


def dew_point_field(humidity: Any, pressure: Any) -> Any:
    humidity = np.maximum(humidity, 1e-8)
    vapour_pressure = humidity * pressure / (VAPOUR_MASS_RATIO + (1 - VAPOUR_MASS_RATIO) * humidity)
    ratio = np.log(vapour_pressure / _E0)
    return (_WATER_A * FREEZING - _WATER_B * ratio) / (_WATER_A - ratio)
