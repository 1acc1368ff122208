"""Partial cloud. Total water is spread evenly about a cell's mean, and the part beyond saturation is cloud.

Among cumulus the spread widens until the cell has their cover.
"""

from typing import NamedTuple

import numpy as np

from ....settings.physics import Options
from ....settings.scheme_options import Option
from ..constants import R_DRY
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array, inlined, kernel, single
from ..kernels.elementary import clip
from ..kernels.stencils import columns, rows
from ..state import ICE, LIQUID, VAPOUR, Air, interior
from ..thermodynamics import CONDENSATION_WARMING, beyond_zero, cloudy_share, ice_share, partition, saturate
from .scheme import Scheme, Setup, Step

OPTIONS = [
    Option(
        "humidity_spread", 0.2, "Half width of humidity within a 25 km cell, as a share of saturation", ge=0, le=0.4
    ),
    Option("ice", True, "Let cloud and precipitation freeze"),
]

_WIDEST = 0.45  # as a share of saturation
_FAINTEST = 3e-6  # kg/m3; a thinner haze of ice counts as less than its cover
_CUMULUS_LIFE = 1200.0  # s


class Condensation(Scheme):
    def __init__(self, setup: Setup) -> None:
        self.clouds, self._cumulus = Clouds(setup.mesh, setup.options, setup.time_step), setup.columns.cumulus

    def act(self, step: Step) -> None:
        self.clouds.condense(step.air, step.g.pressure, self._cumulus)

    def memory(self) -> dict[str, Array]:
        return {"humidity_spread": interior(self.clouds.spread)}


class Cover(NamedTuple):
    layers: Array
    total: Array


def quiet_spread(mesh: Mesh, options: Options) -> Array:
    """Per level. Smaller cells hide less, and so does the well-mixed air near the ground."""
    by_size = min(mesh.plane.spacing / 25e3, 2.0) ** (1 / 3)
    by_height = np.clip(mesh.levels.standard_half_height()[:-1] / 1500, 0.2, 1)
    return np.maximum(options.humidity_spread * by_size * by_height, 1e-4).astype(np.float32)


def imply_cloud(mesh: Mesh, options: Options, air: Air, pressure: Array) -> None:
    """Give air that has vapour alone, as a driver's does, the cloud that goes with its humidity."""
    _imply(air, pressure, quiet_spread(mesh, options), single(options.ice))


class Clouds:
    def __init__(self, mesh: Mesh, options: Options, time_step: float) -> None:
        self._quiet, self._with_ice = quiet_spread(mesh, options), single(options.ice)
        self._kept = single(np.exp(-time_step / _CUMULUS_LIFE))
        self.spread = mesh.full() + self._quiet[:, None, None]  # the half width, as a share of saturation
        self._cover = Cover(mesh.full(), mesh.flat())

    def condense(self, air: Air, pressure: Array, cumulus: Array) -> None:
        _condense(air, pressure, cumulus, self._quiet, self._kept, self._with_ice, self.spread)

    def foresee(self, temperature: Array, water: Array, pressure: Array, warming: Array) -> None:
        """How much `condense` would warm this air."""
        _foresee(temperature, water, pressure, self.spread, self._with_ice, warming)

    def cover(self, air: Air, pressure: Array) -> Cover:
        _cover(air, pressure, self.spread, self._with_ice, self._cover)
        return self._cover


@inlined
def _excess(
    temperature: float, vapour: float, cloud: float, pressure: float, with_ice: float
) -> tuple[float, float, float]:
    """The cloud that a uniform cell would hold, negative in clear air; what saturation is in its terms; the ice share.

    A storm lifts air by kilometres in a step, so the curvature of saturation counts, and the warming on the way.
    """
    _, saturated, yielded = saturate(temperature, pressure, with_ice)
    surplus = vapour - saturated
    curved = 2.0 * (1.0 - yielded) * (1.0 - yielded) * max(surplus, 0.0) / saturated
    condensing = 2.0 * yielded * surplus / (1.0 + np.sqrt(1.0 + curved))
    frozen = with_ice * ice_share(temperature + CONDENSATION_WARMING * max(condensing, 0.0))
    return cloud + condensing, yielded * saturated, frozen


@kernel
def _foresee(temperature: Array, water: Array, pressure: Array, spread: Array, with_ice: float, warming: Array) -> None:
    for k in range(water.shape[1]):
        for j in rows(water):
            for i in columns(water):
                vapour, liquid, ice = water[VAPOUR, k, j, i], water[LIQUID, k, j, i], water[ICE, k, j, i]
                excess, unit, frozen = _excess(temperature[k, j, i], vapour, liquid + ice, pressure[k, j, i], with_ice)
                cloud = min(beyond_zero(excess, spread[k, j, i] * unit), liquid + ice + vapour)
                warming[k, j, i] = partition(0.0, vapour, liquid, ice, cloud, frozen)[0]


@kernel
def _condense(
    air: Air, pressure: Array, cumulus: Array, quiet: Array, kept: float, with_ice: float, spread: Array
) -> None:
    water = air.water
    for k in range(water.shape[1]):
        for j in rows(water):
            for i in columns(water):
                temperature = air.temperature[k, j, i]
                vapour, liquid, ice = water[VAPOUR, k, j, i], water[LIQUID, k, j, i], water[ICE, k, j, i]
                excess, unit, frozen = _excess(temperature, vapour, liquid + ice, pressure[k, j, i], with_ice)

                needed = -excess / (unit * (1.0 - 2.0 * cumulus[k, j, i])) if cumulus[k, j, i] > 0.01 else 0.0
                wanted = max(min(needed, _WIDEST), quiet[k])
                spread[k, j, i] = wanted + kept * (spread[k, j, i] - wanted)

                cloud = min(beyond_zero(excess, spread[k, j, i] * unit), liquid + ice + vapour)
                temperature, vapour, liquid, ice = partition(temperature, vapour, liquid, ice, cloud, frozen)
                air.temperature[k, j, i], water[VAPOUR, k, j, i] = temperature, vapour
                water[LIQUID, k, j, i], water[ICE, k, j, i] = liquid, ice


@kernel
def _imply(air: Air, pressure: Array, spread: Array, with_ice: float) -> None:
    water = air.water
    for k in range(water.shape[1]):
        for j in rows(water):
            for i in columns(water):
                frozen, saturated, yielded = saturate(air.temperature[k, j, i], pressure[k, j, i], with_ice)
                cover = 1.0 - np.sqrt(clip((1.0 - water[VAPOUR, k, j, i] / saturated) / spread[k], 0.0, 1.0))
                cloud = spread[k] * yielded * saturated * cover * cover
                water[LIQUID, k, j, i], water[ICE, k, j, i] = (1.0 - frozen) * cloud, frozen * cloud


@kernel
def _cover(air: Air, pressure: Array, spread: Array, with_ice: float, cover: Cover) -> None:
    """Adjacent layers overlap as far as they can, and separate ones at random."""
    layers, clear = cover
    for j in rows(layers):
        for i in columns(layers):
            clear[j, i] = 1.0
    for k in range(layers.shape[0]):
        for j in rows(layers):
            for i in columns(layers):
                _, saturated, yielded = saturate(air.temperature[k, j, i], pressure[k, j, i], with_ice)
                cloud = air.water[LIQUID, k, j, i] + air.water[ICE, k, j, i]
                content = cloud * pressure[k, j, i] / (R_DRY * air.temperature[k, j, i])
                share = cloudy_share(cloud, spread[k, j, i] * yielded * saturated)
                layers[k, j, i] = min(share, content * (1.0 / _FAINTEST))
            for i in columns(layers):
                above = layers[k - 1, j, i] if k else 0.0
                clear[j, i] *= (1.0 - max(layers[k, j, i], above)) / max(1.0 - above, 1e-6)
    for j in rows(layers):
        for i in columns(layers):
            cover.total[j, i] = clip(1.0 - clear[j, i], 0.0, 1.0)
