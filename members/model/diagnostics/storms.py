"""Hail, rotation and lightning of resolved storms. They come and go between outputs, so every step is looked at."""

from typing import NamedTuple

import numpy as np

from ..constants import FREEZING, GRAVITY
from ..dynamics.geometry import Geometry
from ..integration import Model
from ..kernels.compiler import Array, kernel
from ..kernels.elementary import clip, power
from ..kernels.stencils import along_x, along_y, columns, rows
from ..state import GRAUPEL, ICE, SNOW, VAPOUR, State, interior
from ..thermodynamics import saturate, wet_bulb_warmth

_WEAKEST = 1.0  # m/s; a slower updraught is no storm
_HELICITY_BASE, _HELICITY_TOP = 2000.0, 5000.0  # m above the ground

# A stone grows from graupel, between these temperatures, until it falls as fast as the air rises.
_WARMEST_GROWTH, _COLDEST_GROWTH, _EMBRYOS = FREEZING - 10.0, FREEZING - 30.0, 5e-4
_STONE_DENSITY, _STONE_DRAG = 900.0, 0.55
# By ventilated conduction and condensation, its diameter to the power 7/4 shrinks by this much per m and K of wet bulb.
_STONE_MELTING = 6.25e-9

# McCaul and others (2009), in flashes per km2 and hour: by the flux of graupel at -15 C, and by the column's ice.
_CHARGING = FREEZING - 15.0
_PER_GRAUPEL_FLUX, _PER_ICE = 12 * 0.95 * 0.042e3, 12 * 0.05 * 0.2
_LEAST_FLASHES = 0.12
# Romps and others (2014), per J/kg of CAPE and mm/h of rain, for flashes to the ground, which are a quarter of all.
_PER_SHOWER_ENERGY = 4 * 1.3e-5


class Peaks(NamedTuple):
    """Since the last output. A checkpoint follows an output, and so needs none."""

    hail: Array  # mm
    helicity: Array  # of either sign, since left movers and southern storms turn the other way
    lightning: Array


class _Sums(NamedTuple):
    """One row's, from the ground."""

    height: Array
    helicity: Array
    stone: Array  # its largest diameter aloft, m
    warmth: Array  # of the wet bulb, K m
    graupel_flux: Array
    ice: Array  # kg/m2


class StormWatch:
    def __init__(self, model: Model) -> None:
        self._model, self._peaks = model, model.mesh.flat(len(Peaks._fields))
        self._sums = _Sums(*np.zeros((len(_Sums._fields), self._peaks.shape[-1]), np.float32))

    def look(self) -> Peaks:
        """At the model as it is now. The peaks are without halos."""
        model, stepper = self._model, self._model.stepper
        _look(model.state, stepper.geometry, stepper.w, model.mesh.ground.per_metre, self._sums, Peaks(*self._peaks))
        return Peaks._make(interior(self._peaks))

    def begin_interval(self) -> None:
        self._peaks.fill(0)


def shower_lightning(cape: Array, showers: Array, cloud_top_temperature: Array) -> Array:
    """Of the storms that the convection scheme stands for, where they reach the ice."""
    return _PER_SHOWER_ENERGY * cape * np.maximum(showers, 0) * (cloud_top_temperature < _CHARGING)


@kernel
def _look(x: State, g: Geometry, w: Array, per_metre: Array, sums: _Sums, peaks: Peaks) -> None:
    last = x.u.shape[0] - 1
    for j in rows(w):
        stormy = 0
        for k in range(last + 2):
            for i in columns(w):
                stormy += w[k, j, i] > _WEAKEST
        if not stormy:
            continue
        for i in columns(w):
            sums.height[i] = sums.helicity[i] = sums.stone[i] = sums.warmth[i] = 0.0
            sums.graupel_flux[i] = sums.ice[i] = 0.0
        for k in range(last, -1, -1):
            for i in columns(w):
                depth, mass, bottom = g.depth[k, j, i], g.thickness[k, j, i] * (1.0 / GRAVITY), sums.height[i]
                rising = 0.5 * (w[k, j, i] + w[k + 1, j, i])
                rising = rising if rising > _WEAKEST else 0.0
                temperature, graupel = x.temperature[k, j, i] + x.latent_warming[k, j, i], x.water[GRAUPEL, k, j, i]
                sums.height[i] = bottom + depth

                within = max(min(bottom + depth, _HELICITY_TOP) - max(bottom, _HELICITY_BASE), 0.0)
                spin = per_metre[j, i] * (along_x(x.v, k, j, i) - along_y(x.u, k, j, i))
                sums.helicity[i] += within * rising * spin

                held = 0.75 * _STONE_DRAG / (GRAVITY * _STONE_DENSITY) * mass / depth * rising * rising
                grows = (temperature < _WARMEST_GROWTH) & (temperature > _COLDEST_GROWTH)
                sums.stone[i] = max(sums.stone[i], held * clip(graupel / _EMBRYOS, 0.0, 1.0) if grows else 0.0)
                _, saturated, yielded = saturate(temperature, g.pressure[k, j, i], 0.0)
                sums.warmth[i] += depth * wet_bulb_warmth(temperature, x.water[VAPOUR, k, j, i], saturated, yielded)

                sums.graupel_flux[i] = rising * graupel if temperature > _CHARGING else sums.graupel_flux[i]
                sums.ice[i] += mass * (graupel + x.water[SNOW, k, j, i] + x.water[ICE, k, j, i])
        for i in columns(w):
            left = max(power(sums.stone[i], 1.75) - _STONE_MELTING * sums.warmth[i], 0.0)
            peaks.hail[j, i] = max(peaks.hail[j, i], 1e3 * power(left, 1 / 1.75))
            peaks.helicity[j, i] = max(peaks.helicity[j, i], abs(sums.helicity[i]))
            flashes = _PER_GRAUPEL_FLUX * sums.graupel_flux[i]
            flashes = flashes + _PER_ICE * sums.ice[i] if flashes > _LEAST_FLASHES else 0.0
            peaks.lightning[j, i] = max(peaks.lightning[j, i], flashes)
