"""Broad-band radiation: four grey long-wave bands, and one pass of sunlight down the column."""

from typing import NamedTuple

import numpy as np

from ..constants import CP_DRY, GRAVITY, STANDARD_PRESSURE, STEFAN_BOLTZMANN, VAPOUR_MASS_RATIO
from ..dynamics.geometry import Geometry
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array, inlined, kernel, single, singles
from ..kernels.elementary import exp, power
from ..kernels.stencils import columns, rows
from ..state import ICE, LIQUID, VAPOUR, Air
from .options import Radiation


class _Band(NamedTuple):
    share: float  # of black-body emission
    lines: float  # m2/kg of vapour, at 1000 hPa
    continuum: float  # m2/kg of vapour, per unit of its partial pressure in atmospheres
    dry: float  # optical depth of the whole atmosphere's other gases


# From the window to the band centres. Fitted to RRTMG's clear-sky heating and surface flux in ten
# columns from 255 to 302 K, which they give within 0.2 K/day (RMS) and 5 W/m2.
_BANDS = (
    _Band(0.336, 0.0241, 0.523, 0.0397),
    _Band(0.275, 0.759, 1.59, 0.739),
    _Band(0.182, 9.3, 2.92, 0.586),
    _Band(0.207, 123.0, 3.0, 2.06),
)
_WATER_DENSITY = 1000.0
_OZONE_ABSORPTION = 0.03


class _Work(NamedTuple):
    cloud_depth: Array  # optical, for sunlight, within the cloudy part
    cloud_gap: Array  # a layer's long-wave transmission by cloud alone
    transmission: Array
    heating: Array  # W/m2
    beam: Array
    vapour_path: Array
    total_depth: Array


class Radiator:
    def __init__(self, mesh: Mesh, options: Radiation, time_step: float) -> None:
        self._options, self._time_step = singles(options), single(time_step)
        self._work = _Work._make([*mesh.full(4), *mesh.flat(3)])
        self._top = single(mesh.levels.a[0] / STANDARD_PRESSURE)
        # Downward, at the surface.
        self.longwave, self.shortwave = mesh.flat(2)

    def apply(
        self, air: Air, g: Geometry, cover: Array, total_cover: Array, skin: Array, cosine: Array, beam: float
    ) -> None:
        work = self._work
        _cloud_optics(air, g, cover, self._options, work)
        self.longwave.fill(0)
        for band in _BANDS:
            _longwave(air, g, singles(band), self._top, skin, work, self.longwave)
        _shortwave(
            air, g, cover, total_cover, np.maximum(cosine, 1e-3), cosine * np.float32(beam), work, self.shortwave
        )
        _heat(work.heating, g.thickness, self._time_step, air.temperature)


@kernel
def _cloud_optics(air: Air, g: Geometry, cover: Array, options: Radiation, work: _Work) -> None:
    """Large particles intercept twice their cross-section of light, and absorb half that of heat radiation."""
    for k in range(cover.shape[0]):
        for j in rows(cover):
            for i in columns(cover):
                liquid, ice = air.water[LIQUID, k, j, i], air.water[ICE, k, j, i]
                per_radius = liquid / options.droplet_radius + ice / options.crystal_radius
                mass = g.thickness[k, j, i] / (GRAVITY * max(cover[k, j, i], 0.01))
                depth = 1.5 / _WATER_DENSITY * mass * per_radius
                work.cloud_depth[k, j, i] = depth
                work.cloud_gap[k, j, i] = 1.0 - cover[k, j, i] * (1.0 - exp(-0.83 * depth))
                work.heating[k, j, i] = 0.0


@inlined
def _emission(temperature: float) -> float:
    return STEFAN_BOLTZMANN * (temperature * temperature) * (temperature * temperature)


@inlined
def _pass_layer(air: Air, share: float, k: int, j: int, i: int, work: _Work) -> None:
    absorbed = (1.0 - work.transmission[k, j, i]) * (work.beam[j, i] - share * _emission(air.temperature[k, j, i]))
    work.heating[k, j, i] += absorbed
    work.beam[j, i] -= absorbed


@kernel
def _longwave(air: Air, g: Geometry, band: _Band, top: float, skin: Array, work: _Work, at_surface: Array) -> None:
    for j in rows(skin):
        for i in columns(skin):
            work.beam[j, i] = band.share * _emission(air.temperature[0, j, i]) * (1.0 - exp(-3.0 * band.dry * top))
    for k in range(air.u.shape[0]):
        for j in rows(skin):
            for i in columns(skin):
                vapour, atmospheres = (air.water[VAPOUR, k, j, i], g.pressure[k, j, i] * (1.0 / STANDARD_PRESSURE))
                by_vapour = vapour * atmospheres * (band.lines + band.continuum / VAPOUR_MASS_RATIO * vapour)
                depth = g.thickness[k, j, i] * (by_vapour * (1.0 / GRAVITY) + band.dry / STANDARD_PRESSURE)
                work.transmission[k, j, i] = exp(-depth) * work.cloud_gap[k, j, i]
                _pass_layer(air, band.share, k, j, i, work)
    for j in rows(skin):
        for i in columns(skin):
            at_surface[j, i] += work.beam[j, i]
            work.beam[j, i] = band.share * _emission(skin[j, i])
    for k in range(air.u.shape[0] - 1, -1, -1):
        for j in rows(skin):
            for i in columns(skin):
                _pass_layer(air, band.share, k, j, i, work)


@kernel
def _shortwave(
    air: Air,
    g: Geometry,
    cover: Array,
    total_cover: Array,
    cosine: Array,
    incoming: Array,
    work: _Work,
    at_surface: Array,
) -> None:
    """Vapour absorbs, and air scatters, as in Lacis and Hansen (1974). Cloud reflects by its depth."""
    for j in rows(cosine):
        for i in columns(cosine):
            work.vapour_path[j, i] = work.total_depth[j, i] = work.beam[j, i] = 0.0
    for k in range(cover.shape[0]):
        for j in rows(cosine):
            for i in columns(cosine):
                work.vapour_path[j, i] += air.water[VAPOUR, k, j, i] * g.thickness[k, j, i] * (0.1 / GRAVITY)
                slant = work.vapour_path[j, i] / cosine[j, i]  # cm of water
                absorbed = 2.9 * slant / (power(1.0 + 141.5 * slant, 0.635) + 5.925 * slant)
                work.total_depth[j, i] += cover[k, j, i] * work.cloud_depth[k, j, i]
                lit = incoming[j, i] * _through_cloud(work.total_depth[j, i], total_cover[j, i], cosine[j, i])
                work.heating[k, j, i] += lit * (absorbed - work.beam[j, i])
                work.beam[j, i] = absorbed
    for j in rows(cosine):
        for i in columns(cosine):
            clear = max(1.0 - _OZONE_ABSORPTION - 0.28 / (1.0 + 6.43 * cosine[j, i]) - work.beam[j, i], 0.0)
            cloudy = _through_cloud(work.total_depth[j, i], total_cover[j, i], cosine[j, i])
            at_surface[j, i] = incoming[j, i] * clear * cloudy


@inlined
def _through_cloud(mean_depth: float, cover: float, cosine: float) -> float:
    scattering = 0.07 * mean_depth / (max(cover, 0.01) * (0.3 + 0.7 * cosine))
    return 1.0 - cover * scattering / (1.0 + scattering)


@kernel
def _heat(heating: Array, thickness: Array, time_step: float, temperature: Array) -> None:
    for k in range(heating.shape[0]):
        for j in rows(heating):
            for i in columns(heating):
                temperature[k, j, i] += time_step * GRAVITY / CP_DRY * heating[k, j, i] / thickness[k, j, i]
