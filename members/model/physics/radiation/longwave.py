"""Heat radiation: absorption and emission without scattering, through the clear and the cloudy part of each layer."""

from typing import NamedTuple

from ...constants import STEFAN_BOLTZMANN
from ...kernels.compiler import Array, inlined, kernel
from ...kernels.elementary import clip, expm1
from .blocks import Block, zeros
from .gases import gas_depth
from .spectra import LongwaveSpectrum

_COLD, _HOT = 160.0, 340.0  # the ends of the curves for the shares of emission


class Heat(NamedTuple):
    down: Array  # W/m2, at the layers' edges
    up: Array
    emissivity: Array  # of each layer


class _Work(NamedTuple):
    # Black-body emission times the three Bezier weights, in the layers and at their edges.
    in_layer: Array
    at_edge: Array
    # Indexed (part, layer, column), the clear part first. Emission is per area of the whole cell.
    absorptivity: Array
    emitted_down: Array
    emitted_up: Array
    clear_flux: Array
    cloudy_flux: Array


class Longwave:
    def __init__(self, layers: int, points: int) -> None:
        self._depth, self._edge_temperature = zeros(points, layers), zeros(layers + 1)
        self._work = _Work(zeros(3, layers), zeros(3, layers + 1), *zeros(3, 2, layers), *zeros(2))
        self._heat = Heat(zeros(layers + 1), zeros(layers + 1), zeros(layers))

    def fluxes(self, block: Block, terms: Array, spectrum: LongwaveSpectrum, skin: Array) -> Heat:
        self.set_sources(block, skin)
        return self.transfer(block, terms, spectrum)

    def set_sources(self, block: Block, skin: Array) -> None:
        edges = self._edge_temperature
        edges[0], edges[-1] = block.temperature[0], skin
        _interpolate(block, edges)
        _planck(block.temperature, self._work.in_layer)
        _planck(edges, self._work.at_edge)

    def transfer(self, block: Block, terms: Array, spectrum: LongwaveSpectrum) -> Heat:
        gas_depth(terms, spectrum.gases, self._depth)
        for total in self._heat:
            total.fill(0)
        _transfer(block, self._depth, spectrum, self._work, self._heat)
        return self._heat


@kernel
def _interpolate(block: Block, edges: Array) -> None:
    """Temperature is linear in the logarithm of pressure."""
    for k in range(1, block.mass.shape[0]):
        for n in range(edges.shape[1]):
            above, below = block.mass[k - 1, n] * block.pressure[k, n], block.mass[k, n] * block.pressure[k - 1, n]
            edges[k, n] = (below * block.temperature[k - 1, n] + above * block.temperature[k, n]) / (above + below)


@kernel
def _planck(temperature: Array, weighted: Array) -> None:
    for k in range(temperature.shape[0]):
        for n in range(temperature.shape[1]):
            t = temperature[k, n]
            black, hot = STEFAN_BOLTZMANN * (t * t) * (t * t), clip((t - _COLD) * (1.0 / (_HOT - _COLD)), 0.0, 1.0)
            weighted[0, k, n] = black * (1.0 - hot) * (1.0 - hot)
            weighted[1, k, n] = black * 2.0 * hot * (1.0 - hot)
            weighted[2, k, n] = black * hot * hot


@inlined
def _source(share: tuple[float, float, float], weighted: Array, k: int, n: int) -> float:
    return share[0] * weighted[0, k, n] + share[1] * weighted[1, k, n] + share[2] * weighted[2, k, n]


@inlined
def _cross(work: _Work, emitted: Array, from_cloud: float, from_clear: float, k: int, n: int) -> float:
    """Carry the flux through layer k."""
    clear, cloudy = work.clear_flux[n], work.cloudy_flux[n]
    in_cloud = from_cloud * cloudy + from_clear * clear
    clear = (clear + cloudy - in_cloud) * (1.0 - work.absorptivity[0, k, n]) + emitted[0, k, n]
    cloudy = in_cloud * (1.0 - work.absorptivity[1, k, n]) + emitted[1, k, n]
    work.clear_flux[n], work.cloudy_flux[n] = clear, cloudy
    return clear + cloudy


@kernel
def _transfer(block: Block, gas: Array, spectrum: LongwaveSpectrum, work: _Work, heat: Heat) -> None:
    layers, width = block.cover.shape
    for k in range(layers):
        for n in range(width):
            work.emitted_down[1, k, n] = work.emitted_up[1, k, n] = 0.0
    for point in range(spectrum.share.shape[0]):
        share = spectrum.share[point, 0], spectrum.share[point, 1], spectrum.share[point, 2]
        for n in range(width):
            work.clear_flux[n] = work.cloudy_flux[n] = 0.0
        for k in range(layers):
            for part in range(2 if block.any_cloud[k] else 1):
                inside = 1.0 if part else 0.0
                by_liquid, by_ice = inside * spectrum.absorption[point, 0], inside * spectrum.absorption[point, 1]
                for n in range(width):
                    area = block.cover[k, n] if part else 1.0 - block.cover[k, n]
                    depth = gas[point, k, n] + by_liquid * block.liquid[k, n] + by_ice * block.ice[k, n]
                    absorptivity = -expm1(-depth)
                    # With a source linear in optical depth, a thick layer shines at the temperature of its edge.
                    edge = area * (2.0 - absorptivity - 2.0 * absorptivity / depth)
                    middle = (area * absorptivity - edge) * _source(share, work.in_layer, k, n)
                    work.absorptivity[part, k, n] = absorptivity
                    work.emitted_up[part, k, n] = middle + edge * _source(share, work.at_edge, k, n)
                    work.emitted_down[part, k, n] = middle + edge * _source(share, work.at_edge, k + 1, n)
                    heat.emissivity[k, n] += share[2] * (area * absorptivity)
            for n in range(width):
                from_cloud, from_clear = block.cloud_from_cloud_above[k, n], block.cloud_from_clear_above[k, n]
                heat.down[k + 1, n] += _cross(work, work.emitted_down, from_cloud, from_clear, k, n)

        for n in range(width):
            work.clear_flux[n], work.cloudy_flux[n] = _source(share, work.at_edge, layers, n), 0.0
            heat.up[layers, n] += work.clear_flux[n]
        for k in range(layers - 1, -1, -1):
            for n in range(width):
                from_cloud, from_clear = block.cloud_from_cloud_below[k, n], block.cloud_from_clear_below[k, n]
                heat.up[k, n] += _cross(work, work.emitted_up, from_cloud, from_clear, k, n)
