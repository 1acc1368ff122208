"""Turbulent kinetic energy e, and the diffusivities that follow from it.

    de/dt = K_m S^2 - K_h N^2 + the thermals' buoyancy flux + the form drag's work - C^3 e^(3/2) / l + d/dz (K_m de/dz)
    K_m = C l sqrt(e) a_m(Ri),   K_h = C l sqrt(e) a_h(Ri),   Ri = N^2 / S^2

Every array's level k is the bottom of layer k, so the last is the ground.
"""

from typing import NamedTuple

import numpy as np

from .....settings.physics import Options
from ...constants import DRY_LAPSE_RATE, GRAVITY, VIRTUAL, VON_KARMAN
from ...dynamics.geometry import Geometry
from ...kernels.compiler import Array, inlined, kernel, singles
from ...kernels.elementary import clip, power
from ...kernels.stencils import columns, rows
from ...state import ICE, LIQUID, VAPOUR, Air
from ...thermodynamics import CONDENSATION_WARMING, saturation
from .boundary_layer import BoundaryLayer

_C = 0.55
_LEAST_SPEED = 0.01  # m/s, of sqrt(e)
_STABLE_LENGTH = 0.75  # times sqrt(e) / N
# The reference functions: where a_m would vanish, and the flux Richardson number that very stable air approaches.
_MOMENTUM_LIMIT, _HEAT_LIMIT = 0.3, 0.25


class Closure(NamedTuple):
    qnse: float  # 1 or 0, like the next
    limited: float
    eddy_share: float
    neutral_heat: float  # a_h in neutral air


def closure_of(options: Options) -> Closure:
    qnse = options.stability_functions == "qnse"
    return singles(Closure(qnse, options.limit_stable_length, options.eddy_share, 1.4 if qnse else 1.2))


class Eddies(NamedTuple):
    momentum: Array  # density times K over the distance between levels, per unit of sqrt(e)
    heat: Array
    weight: Array  # the air's, increased by as much as dissipation holds e to its local balance


@inlined
def stability_functions(richardson: float, closure: Closure) -> tuple[float, float]:
    """a_m and a_h. The reference has the form of Bastak Duran and others (2014), with no critical Ri:

    a_m = (1 - Rf / R) / (1 - Rf),   a_h = a_h(0) (1 - Rf / P) / (1 - Rf),   Rf = Ri a_h / a_m

    QNSE is the fit of Sukoriansky, Galperin and Perov (2005), which holds in stable air.
    """
    ri = clip(richardson, -100.0, 100.0)
    neutral = closure.neutral_heat * ri
    b = 1.0 + neutral * (1.0 / _HEAT_LIMIT)
    root = np.sqrt(b * b - (4.0 / _MOMENTUM_LIMIT) * neutral)
    flux = 2.0 * neutral / (b + root)
    momentum = (1.0 - flux * (1.0 / _MOMENTUM_LIMIT)) / (1.0 - flux)
    heat = closure.neutral_heat * (1.0 - flux * (1.0 / _HEAT_LIMIT)) / (1.0 - flux)
    if closure.qnse * ri > 0.0:
        momentum = (1.0 + 8.0 * ri * ri) / (1.0 + 2.3 * ri + 35.0 * ri * ri)
        heat = (1.4 - 0.01 * ri + 1.29 * ri * ri) / (1.0 + 2.44 * ri + 19.8 * ri * ri)
    return momentum, heat


@inlined
def _buoyancy_step(air: Air, g: Geometry, cover: Array, distance: float, k: int, j: int, i: int) -> float:
    """Up to level k from the one below. In cloud a displaced parcel stays saturated, and is less stable."""
    water, temperature = air.water, 0.5 * (air.temperature[k, j, i] + air.temperature[k + 1, j, i])
    cloudier = water[LIQUID, k, j, i] + water[ICE, k, j, i] - water[LIQUID, k + 1, j, i] - water[ICE, k + 1, j, i]
    wetter = water[VAPOUR, k, j, i] - water[VAPOUR, k + 1, j, i] + cloudier
    warmer = air.temperature[k, j, i] - air.temperature[k + 1, j, i] + DRY_LAPSE_RATE * distance
    warmer -= CONDENSATION_WARMING * cloudier
    _, slope = saturation(temperature, 0.5 * (g.pressure[k, j, i] + g.pressure[k + 1, j, i]), 0.0)
    condensing = (wetter - slope * warmer) / (1.0 + CONDENSATION_WARMING * slope)
    condensing *= min(cover[k, j, i], cover[k + 1, j, i])
    lighter = (warmer + CONDENSATION_WARMING * condensing) / temperature + VIRTUAL * (wetter - condensing) - condensing
    return GRAVITY * lighter


@inlined
def _neutral_length(z: float, depth: float, distance: float, closure: Closure) -> float:
    """Blackadar's. Its limit follows the boundary layer's depth, and above that the spacing of the levels."""
    above = (z / depth) * (z / depth)
    longest = max(closure.eddy_share * depth / (1.0 + above * above), clip(0.1 * distance, 12.0, 50.0))
    return VON_KARMAN * z * longest / (VON_KARMAN * z + longest)


@kernel
def produce(
    air: Air,
    g: Geometry,
    height: Array,
    cover: Array,
    form_drag: Array,
    layer: BoundaryLayer,
    closure: Closure,
    dt: float,
    out: Eddies,
) -> None:
    """All terms but diffusion. As an implicit step in sqrt(e) they are a quadratic, whose root is never negative."""
    last = height.shape[0] - 1
    for k in range(last):
        for j in rows(height):
            for i in columns(height):
                # 1. Shear and stratification.
                z, distance = height[k, j, i] - 0.5 * g.depth[k, j, i], height[k, j, i] - height[k + 1, j, i]
                du, dv = air.u[k, j, i] - air.u[k + 1, j, i], air.v[k, j, i] - air.v[k + 1, j, i]
                shear = (du * du + dv * dv + 0.01) / (distance * distance)
                stratification = _buoyancy_step(air, g, cover, distance, k, j, i) / distance
                momentum, heat = stability_functions(stratification / shear, closure)

                # 2. The mixing length.
                speed = max(np.sqrt(air.tke[k, j, i]), _LEAST_SPEED)
                length = _neutral_length(z, layer.depth[j, i], distance, closure)
                length /= 1.0 + closure.limited * length * np.sqrt(max(stratification, 0.0)) / (_STABLE_LENGTH * speed)

                # 3. Thermals and the wakes of hills feed the eddies too. Thermals take their share of the mixing.
                inside = max(1.0 - z / layer.depth[j, i], 0.0)
                thermals = layer.nonlocal_share[j, i] * layer.buoyancy_flux[j, i] * inside
                local = _C * length * (1.0 - layer.nonlocal_share[j, i] if inside > 0.0 else 1.0)
                gain = local * (momentum * shear - heat * stratification)
                gain += thermals / max(speed, 0.5 * layer.convective_velocity[j, i])
                wind = air.u[k, j, i] * air.u[k, j, i] + air.v[k, j, i] * air.v[k, j, i]
                wakes = GRAVITY * form_drag[k, j, i] / g.thickness[k, j, i] * wind
                gain += wakes / max(speed, power(wakes * length * (1.0 / (_C * _C * _C)), 1 / 3))

                # 4. 2 d(speed)/dt = gain - C^3 speed^2 / length.
                loss, undamped = 0.5 * dt * (_C * _C * _C) / length, max(speed + 0.5 * dt * gain, _LEAST_SPEED)
                speed = 2.0 * undamped / (1.0 + np.sqrt(1.0 + 4.0 * loss * undamped))
                air.tke[k, j, i] = speed * speed

                weight = 0.5 * (g.thickness[k, j, i] + g.thickness[k + 1, j, i])
                conductance = local * weight / (GRAVITY * distance * distance)
                out.momentum[k, j, i], out.heat[k, j, i] = conductance * momentum, conductance * heat
                out.weight[k, j, i] = weight * (1.0 + 3.0 * loss * speed)
    for j in rows(height):
        for i in columns(height):
            friction, convective = layer.friction_velocity[j, i] * (1.0 / _C), layer.convective_velocity[j, i]
            air.tke[last, j, i] = friction * friction + 0.2 * convective * convective
            out.momentum[last, j, i] = out.heat[last, j, i] = 0.0
            out.weight[last, j, i] = 1e12  # the ground holds its value


@kernel
def self_conductance(tke: Array, momentum: Array, conductance: Array) -> None:
    """For the diffusion of e, across the layer between two of its levels."""
    last = tke.shape[0] - 1
    for k in range(last + 1):
        below, half = min(k + 1, last), 0.5 if k < last else 0.0
        for j in rows(tke):
            for i in columns(tke):
                upper, lower = momentum[k, j, i], momentum[below, j, i]
                conductance[k, j, i] = half * (upper * np.sqrt(tke[k, j, i]) + lower * np.sqrt(tke[below, j, i]))
