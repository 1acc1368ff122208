"""Partial cloud and Kessler-type precipitation, which are liquid or ice by their temperature.

Total water is spread evenly about a cell's mean, and the part beyond saturation is cloud. The latent
heat is that of vaporisation throughout, so freezing and melting exchange none.
"""

from typing import NamedTuple

import numpy as np

from ..constants import CP_DRY, FREEZING, GRAVITY, LATENT_VAPORISATION
from ..dynamics.geometry import Geometry
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array, inlined, kernel, single, singles
from ..kernels.elementary import clip, power
from ..kernels.stencils import columns, rows
from ..state import CLOUD, PRECIPITATION, VAPOUR, Air
from ..thermodynamics import ice_share, saturation
from .options import Clouds

_WARMING = LATENT_VAPORISATION / CP_DRY
_SEA_LEVEL_DENSITY = 1.2


class Cover(NamedTuple):
    layers: Array
    total: Array


class CloudScheme:
    def __init__(self, mesh: Mesh, options: Clouds, time_step: float) -> None:
        self._options, self._time_step = singles(options), single(time_step)
        # Smaller cells hide less, and so does the well-mixed air near the ground.
        by_size = min(mesh.plane.spacing / 25e3, 2.0) ** (1 / 3)
        by_height = np.clip(mesh.levels.standard_half_height()[:-1] / 1500, 0.2, 1)
        self._spread = np.maximum(options.humidity_spread * by_size * by_height, 1e-4).astype(np.float32)
        self._cover = Cover(mesh.full(), mesh.flat())
        self._falling = mesh.flat()

    def cover(self, air: Air, g: Geometry) -> Cover:
        _cover(air, g, self._spread, self._options, self._cover)
        return self._cover

    def apply(self, air: Air, g: Geometry) -> Array:
        """Returns what reached the ground, in kg/m2."""
        _condense(air, g, self._spread, self._options)
        self._falling.fill(0)
        _precipitate(air, g, self._spread, self._options, self._time_step, self._falling)
        return self._falling


@inlined
def _saturate(air: Air, g: Geometry, options: Clouds, k: int, j: int, i: int) -> tuple[float, float, float]:
    """The ice share, the humidity at saturation, and the share of an excess over it that condenses."""
    temperature = air.temperature[k, j, i]
    frozen = options.with_ice * ice_share(temperature)
    humidity, slope = saturation(temperature, g.pressure[k, j, i], frozen)
    return frozen, humidity, 1.0 / (1.0 + _WARMING * slope)


@kernel
def _condense(air: Air, g: Geometry, spread: Array, options: Clouds) -> None:
    water = air.water
    for k in range(water.shape[1]):
        for j in rows(water):
            for i in columns(water):
                _, saturated, yielded = _saturate(air, g, options, k, j, i)
                vapour, cloud = water[VAPOUR, k, j, i], water[CLOUD, k, j, i]
                excess, half_width = cloud + yielded * (vapour - saturated), spread[k] * yielded * saturated
                cover = clip(0.5 + 0.5 * excess / half_width, 0.0, 1.0)
                condensed = min(max(half_width * cover * cover, excess) - cloud, vapour)
                water[VAPOUR, k, j, i], water[CLOUD, k, j, i] = vapour - condensed, cloud + condensed
                air.temperature[k, j, i] += _WARMING * condensed


@inlined
def _fraction(cloud: float, half_width: float) -> float:
    return min(np.sqrt(max(cloud, 0.0) / half_width), 1.0)


@kernel
def _cover(air: Air, g: Geometry, spread: Array, options: Clouds, cover: Cover) -> None:
    """Adjacent layers overlap as far as they can, and separate ones at random."""
    layers, clear = cover
    for j in rows(layers):
        for i in columns(layers):
            clear[j, i] = 1.0
    for k in range(layers.shape[0]):
        for j in rows(layers):
            for i in columns(layers):
                _, saturated, yielded = _saturate(air, g, options, k, j, i)
                cloud = air.water[CLOUD, k, j, i]
                visible = min(cloud * 1e6, 1.0)  # a trace of ice in very cold air is no cloud
                layers[k, j, i] = visible * _fraction(cloud, spread[k] * yielded * saturated)
            for i in columns(layers):
                above = layers[k - 1, j, i] if k else 0.0
                clear[j, i] *= (1.0 - max(layers[k, j, i], above)) / max(1.0 - above, 1e-6)
    for j in rows(layers):
        for i in columns(layers):
            cover.total[j, i] = clip(1.0 - clear[j, i], 0.0, 1.0)


@inlined
def _fall_speed(content: float, density: float, snow: float) -> float:
    """Rain's is Klemp and Wilhelmson's (1978). `content` is in kg/m3."""
    speed = 14.16 * power(max(content, 1e-7), 0.1364)
    return speed * (1.0 - 0.72 * snow) * np.sqrt(_SEA_LEVEL_DENSITY / density)


@kernel
def _precipitate(air: Air, g: Geometry, spread: Array, options: Clouds, dt: float, falling: Array) -> None:
    """One implicit sweep from the top, so that precipitation may cross many layers in a step."""
    water = air.water
    for k in range(water.shape[1]):
        for j in rows(water):
            for i in columns(water):
                frozen, saturated, yielded = _saturate(air, g, options, k, j, i)
                mass = g.thickness[k, j, i] * (1.0 / GRAVITY)
                density = mass / g.depth[k, j, i]
                vapour, cloud = water[VAPOUR, k, j, i], water[CLOUD, k, j, i]

                # 1. How much of what passes through the layer is in it at a time.
                passing = water[PRECIPITATION, k, j, i] + falling[j, i] / mass
                snow = options.with_ice * clip(0.5 * (FREEZING + 2.0 - air.temperature[k, j, i]), 0.0, 1.0)
                per_speed = dt / g.depth[k, j, i]
                guess = passing / (1.0 + per_speed * (5.0 - 3.6 * snow))
                staying = 1.0 / (1.0 + per_speed * _fall_speed(density * guess, density, snow))
                present = passing * staying

                # 2. Cloud beyond a threshold converts, and precipitation collects more.
                cover = _fraction(cloud, spread[k] * yielded * saturated)
                threshold = options.liquid_threshold + frozen * (
                    options.ice_threshold - options.liquid_threshold
                )
                converting = dt * options.conversion_rate if cloud > cover * threshold else 0.0
                collecting = dt * 2.2 * power(present, 0.875)
                formed = converting * (cloud - cover * threshold) + collecting * cloud
                formed = min(formed / (1.0 + converting + collecting), cloud)

                # 3. It evaporates in clear air, but not so far as to make cloud.
                content = 1e-3 * density * present  # g/cm3
                ventilated = (1.6 + 124.9 * power(content, 0.2046)) * power(content, 0.525)
                rate = 1e3 * ventilated / (density * (5.4e5 * saturated + 2.55e8 / g.pressure[k, j, i]))
                deficit = max((1.0 - spread[k]) * saturated - vapour, 0.0)
                drying = dt * options.evaporation * rate
                evaporated = min(deficit * drying / (1.0 + drying / yielded), passing)

                passing += formed - evaporated
                water[VAPOUR, k, j, i], water[CLOUD, k, j, i] = vapour + evaporated, cloud - formed
                air.temperature[k, j, i] -= _WARMING * evaporated
                water[PRECIPITATION, k, j, i] = max(passing, 0.0) * staying
                falling[j, i] = max(passing, 0.0) * (1.0 - staying) * mass
