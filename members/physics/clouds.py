"""Partial cloud. Total water is spread evenly about a cell's mean, and the part beyond saturation is cloud."""

from typing import NamedTuple

import numpy as np

from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array, kernel, singles
from ..kernels.elementary import clip
from ..kernels.stencils import columns, rows
from ..state import ICE, LIQUID, VAPOUR, Air
from ..thermodynamics import CONDENSATION_WARMING, FREEZING_WARMING, cloudy_share, saturate
from .options import Clouds


class Cover(NamedTuple):
    layers: Array
    total: Array


class CloudScheme:
    def __init__(self, mesh: Mesh, options: Clouds) -> None:
        self._options = singles(options)
        # Smaller cells hide less, and so does the well-mixed air near the ground.
        by_size = min(mesh.plane.spacing / 25e3, 2.0) ** (1 / 3)
        by_height = np.clip(mesh.levels.standard_half_height()[:-1] / 1500, 0.2, 1)
        self.spread = np.maximum(options.humidity_spread * by_size * by_height, 1e-4).astype(np.float32)
        self._cover = Cover(mesh.full(), mesh.flat())

    def condense(self, air: Air, pressure: Array) -> None:
        _condense(air, pressure, self.spread, self._options)

    def cover(self, air: Air, pressure: Array) -> Cover:
        _cover(air, pressure, self.spread, self._options, self._cover)
        return self._cover

    def imply(self, air: Air, pressure: Array) -> None:
        """Give air that has vapour alone, as a driver's does, the cloud that goes with its humidity."""
        _imply(air, pressure, self.spread, self._options)


@kernel
def _condense(air: Air, pressure: Array, spread: Array, options: Clouds) -> None:
    water = air.water
    for k in range(water.shape[1]):
        for j in rows(water):
            for i in columns(water):
                frozen, saturated, yielded = saturate(air.temperature[k, j, i], pressure[k, j, i], options.with_ice)
                vapour, ice = water[VAPOUR, k, j, i], water[ICE, k, j, i]
                cloud = water[LIQUID, k, j, i] + ice
                excess, half_width = cloud + yielded * (vapour - saturated), spread[k] * yielded * saturated
                cover = clip(0.5 + 0.5 * excess / half_width, 0.0, 1.0)
                new_cloud = min(max(half_width * cover * cover, excess), cloud + vapour)
                water[VAPOUR, k, j, i] = max(vapour - (new_cloud - cloud), 0.0)
                water[LIQUID, k, j, i], water[ICE, k, j, i] = (1.0 - frozen) * new_cloud, frozen * new_cloud
                air.temperature[k, j, i] += CONDENSATION_WARMING * (new_cloud - cloud) + FREEZING_WARMING * (
                    frozen * new_cloud - ice
                )


@kernel
def _imply(air: Air, pressure: Array, spread: Array, options: Clouds) -> None:
    water = air.water
    for k in range(water.shape[1]):
        for j in rows(water):
            for i in columns(water):
                frozen, saturated, yielded = saturate(air.temperature[k, j, i], pressure[k, j, i], options.with_ice)
                cover = 1.0 - np.sqrt(clip((1.0 - water[VAPOUR, k, j, i] / saturated) / spread[k], 0.0, 1.0))
                cloud = spread[k] * yielded * saturated * cover * cover
                water[LIQUID, k, j, i], water[ICE, k, j, i] = (1.0 - frozen) * cloud, frozen * cloud


@kernel
def _cover(air: Air, pressure: Array, spread: Array, options: Clouds, cover: Cover) -> None:
    """Adjacent layers overlap as far as they can, and separate ones at random."""
    layers, clear = cover
    for j in rows(layers):
        for i in columns(layers):
            clear[j, i] = 1.0
    for k in range(layers.shape[0]):
        for j in rows(layers):
            for i in columns(layers):
                _, saturated, yielded = saturate(air.temperature[k, j, i], pressure[k, j, i], options.with_ice)
                cloud = air.water[LIQUID, k, j, i] + air.water[ICE, k, j, i]
                visible = min(cloud * 1e6, 1.0)  # a trace of ice in very cold air is no cloud
                layers[k, j, i] = visible * cloudy_share(cloud, spread[k] * yielded * saturated)
            for i in columns(layers):
                above = layers[k - 1, j, i] if k else 0.0
                clear[j, i] *= (1.0 - max(layers[k, j, i], above)) / max(1.0 - above, 1e-6)
    for j in rows(layers):
        for i in columns(layers):
            cover.total[j, i] = clip(1.0 - clear[j, i], 0.0, 1.0)
