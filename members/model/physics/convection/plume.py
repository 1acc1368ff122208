"""A steady entraining updraught of unit mass flux, followed upward until its kinetic energy is spent.

It gathers its air from the 50 hPa above its start, and rises undiluted to its base. In cloud it entrains,
rains out, and detrains: slowly while it is buoyant, and with its kinetic energy where it is not.
"""

from typing import NamedTuple

from ...constants import DRY_LAPSE_RATE, GRAVITY, VIRTUAL
from ...dynamics.geometry import Geometry
from ...kernels.compiler import Array, inlined, kernel
from ...kernels.elementary import clip
from ...kernels.stencils import columns, rows
from ...state import VAPOUR, Air
from ...thermodynamics import partition, saturate, saturation

SOURCE_DEPTH = 5000.0  # Pa
_ACCELERATION = 2 / 3  # of the buoyancy; the rest works against pressure
_RAIN_OUT = 2e-3  # per metre
_WIND_ADJUSTMENT = 5e-4  # per metre: pressure draws its wind to the surrounding air's


class Kind(NamedTuple):
    entrainment: float = 0  # per metre, of any air
    organised: float = 0  # per metre at the base, times 1.3 - relative humidity, as in Bechtold and others (2008)
    detrainment: float = 0  # per metre
    held: float = 0  # kg/kg of liquid that does not rain out
    excess: float = 0  # K by which the strongest thermals beat the mean, until they are free
    moister: float = 0  # the share by which the air that it gathers beats the mean humidity
    tallest: float = 1e5  # Pa from base to top
    with_ice: float = 0


class Launch(NamedTuple):
    start: Array  # the pressure where it begins to gather air
    energy: Array  # J/kg; no plume where this is 0


class Profile(NamedTuple):
    """What the plume does to each layer."""

    flux: Array  # through the layer's top
    temperature: Array  # the detrained mass times the plume's excess, like the next three
    vapour: Array
    u: Array
    v: Array
    cloud: Array  # detrained
    falling: Array  # formed
    frozen: Array  # share of both


class Summary(NamedTuple):
    base: Array  # Pa; 0 where there is no cloud
    top: Array  # Pa, of the last buoyant level in cloud; 0 where it never becomes free
    instability: Array  # the integral of relative buoyancy over pressure
    relief: Array  # the rate at which the sinking around it uses that up
    demand: Array  # the largest intake from a layer, over that layer's weight


class Parcel(NamedTuple):
    """One row's plumes at the level below."""

    mass: Array
    energy: Array
    temperature: Array
    vapour: Array
    liquid: Array
    ice: Array
    u: Array
    v: Array
    base_saturation: Array


@inlined
def _condense(
    temperature: float, vapour: float, liquid: float, ice: float, pressure: float, with_ice: float
) -> tuple[float, float, float, float]:
    frozen, saturated, yielded = saturate(temperature, pressure, with_ice)
    cloud = clip(liquid + ice + yielded * (vapour - saturated), 0.0, liquid + ice + vapour)
    return partition(temperature, vapour, liquid, ice, cloud, frozen)


@kernel
def ascend(
    air: Air,
    g: Geometry,
    height: Array,
    kind: Kind,
    launch: Launch,
    p: Parcel,
    out: Profile,
    summary: Summary,
    tops: Array,
) -> None:
    """`tops` gets each row's highest level of `out`; those above it are left as they were."""
    last = height.shape[0] - 1
    for j in rows(height):
        for i in columns(height):
            p.mass[i] = p.liquid[i] = p.ice[i] = p.vapour[i] = p.u[i] = p.v[i] = 0.0
            p.energy[i], p.temperature[i], p.base_saturation[i] = launch.energy[j, i], air.temperature[last, j, i], 1.0
            summary.base[j, i] = summary.top[j, i] = 0.0
            summary.instability[j, i] = summary.relief[j, i] = summary.demand[j, i] = 0.0
        for k in range(last, -1, -1):
            below, alive, is_open = min(k + 1, last), 0, 1.0 if k else 0.0
            for i in columns(height):
                pressure, weight = g.pressure[k, j, i], g.thickness[k, j, i]
                around, humidity = air.temperature[k, j, i], air.water[VAPOUR, k, j, i]
                rise, mass, energy = height[k, j, i] - height[below, j, i], p.mass[i], p.energy[i]
                in_cloud, is_free = summary.base[j, i] > 0.0, summary.top[j, i] > 0.0

                # 1. Take in air.
                reached = launch.start[j, i] - pressure
                source = clip(reached + 0.5 * weight, 0.0, SOURCE_DEPTH) - clip(
                    reached - 0.5 * weight, 0.0, SOURCE_DEPTH
                )
                source = source * (1.0 / SOURCE_DEPTH) if energy > 0.0 else 0.0
                saturated, _ = saturation(around, pressure, 0.0)
                fading = min(saturated / p.base_saturation[i], 1.0)
                organised = kind.organised * (1.3 - min(humidity / saturated, 1.0)) * fading * fading * fading
                entrained = rise * (kind.entrainment + organised) if in_cloud else 0.0
                per_mass, picked = 1.0 / max((1.0 + entrained) * mass + source, 1e-10), source * kind.moister * humidity
                fresh = (entrained * mass + source) * per_mass if mass > 0.0 else 1.0
                lifted = p.temperature[i] - DRY_LAPSE_RATE * rise
                t = lifted + fresh * (around - lifted)
                q = p.vapour[i] + fresh * (humidity - p.vapour[i]) + picked * per_mass

                # 2. Condense, in two of Newton's steps, and rain out.
                liquid, ice = (1.0 - fresh) * p.liquid[i], (1.0 - fresh) * p.ice[i]
                t, q, liquid, ice = _condense(t, q, liquid, ice, pressure, kind.with_ice)
                t, q, liquid, ice = _condense(t, q, liquid, ice, pressure, kind.with_ice)
                cloud = liquid + ice
                frozen = ice / max(cloud, 1e-20)
                falling = max(cloud - kind.held * (1.0 - 0.8 * frozen), 0.0) * (1.0 - 1.0 / (1.0 + _RAIN_OUT * rise))
                cloud -= falling

                # 3. Buoyancy decides how much of the plume gets here.
                lighter = t * (1.0 + VIRTUAL * q - cloud) / (around * (1.0 + VIRTUAL * humidity)) - 1.0
                pushed = lighter if is_free else lighter + kind.excess / around
                work = _ACCELERATION * GRAVITY * rise * pushed if mass > 0.0 else 0.0
                left = energy + work
                slowed = 0.5 * (1.0 + left / energy if left > 0.0 else -energy / work)
                arriving = min(slowed, 1.0) / (1.0 + kind.detrainment * rise) if is_free else 1.0
                goes_on = (energy > 0.0) & (summary.base[j, i] - pressure < kind.tallest)
                flux = mass if source > 0.0 else is_open * mass * arriving if goes_on else 0.0

                # 4. The rest stays in the layer below.
                leaving = mass - flux
                out.flux[below, j, i] = flux
                out.temperature[below, j, i] = leaving * (p.temperature[i] - air.temperature[below, j, i])
                out.vapour[below, j, i] += leaving * (p.vapour[i] - air.water[VAPOUR, below, j, i])
                out.cloud[below, j, i] = leaving * (p.liquid[i] + p.ice[i])
                out.u[below, j, i] += leaving * (p.u[i] - air.u[below, j, i])
                out.v[below, j, i] += leaving * (p.v[i] - air.v[below, j, i])

                mass = flux * (1.0 + entrained) + source
                du, dv = (1.0 - fresh) * (p.u[i] - air.u[k, j, i]), (1.0 - fresh) * (p.v[i] - air.v[k, j, i])
                pressed = 1.0 - 1.0 / (1.0 + _WIND_ADJUSTMENT * rise)
                out.u[k, j, i], out.v[k, j, i] = mass * pressed * du, mass * pressed * dv
                out.vapour[k, j, i], out.falling[k, j, i], out.frozen[k, j, i] = -picked, mass * falling, frozen
                p.u[i], p.v[i] = air.u[k, j, i] + (1.0 - pressed) * du, air.v[k, j, i] + (1.0 - pressed) * dv
                p.temperature[i], p.vapour[i], p.liquid[i], p.ice[i] = t, q, (1.0 - frozen) * cloud, frozen * cloud
                p.mass[i], p.energy[i] = mass, max(left, 0.0) / (1.0 + 2.0 * entrained) if goes_on else 0.0

                # 5. What the closures need.
                is_cloud = (cloud > 0.0) & (mass > 0.0)
                is_buoyant = is_cloud & (pushed > 0.0)
                is_base = is_cloud & (not in_cloud)
                summary.base[j, i] = pressure if is_base else summary.base[j, i]
                p.base_saturation[i] = saturated if is_base else p.base_saturation[i]
                summary.top[j, i] = pressure if is_buoyant else summary.top[j, i]
                stability = max(around - air.temperature[below, j, i] + DRY_LAPSE_RATE * rise, 0.0) / around
                summary.instability[j, i] += max(lighter, 0.0) * weight if is_buoyant else 0.0
                summary.relief[j, i] += GRAVITY * flux * stability if is_buoyant else 0.0
                summary.demand[j, i] = max(summary.demand[j, i], (mass - flux) / weight)
                alive += mass + p.energy[i] > 0.0
            tops[j] = below
            if not alive:
                break
