"""From a driver's levels to the model's, in hydrostatic balance with the model's terrain."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ...storage.stores.input_store import Frame
from ..model.constants import GRAVITY, R_DRY, STANDARD_LAPSE_RATE, VIRTUAL
from ..model.levels import Doubles, Levels, at_level
from ..model.thermodynamics import saturation_humidity_field
from .surface_air import Air, MixedLayer, SurfaceLayer

_METRES_PER_KELVIN = R_DRY / GRAVITY  # of a layer one unit of ln(p) thick
_BELOW_GROUND = 0.3  # in ln(p): the made-up layer under the driver's lowest level
_THIN_LAYER = 0.08  # in ln(p); in thinner ones the heights' packing error outweighs what they add
_LARGEST_BULGE = 6.0  # K


class Sounding:
    """Columns from the top down, on shared pressures or each on its own.

    Between levels the virtual temperature is a line in ln(p) plus a parabola, whose size gives the
    layer the driver's thickness. That recovers a tropopause or an inversion that falls between levels.
    Humidity is relative to ice in cold air, where that varies least.
    """

    def __init__(self, pressure: Doubles, temperature: Doubles, humidity: Doubles, u: Doubles, v: Doubles) -> None:
        self.log_pressure = np.concatenate([np.log(pressure), np.log(pressure[-1:]) + _BELOW_GROUND])
        self._widths = as_columns(np.diff(self.log_pressure, axis=0))
        vapour = humidity * saturation_humidity_field(temperature, as_columns(pressure), with_ice=True)
        virtual = temperature * (1 + VIRTUAL * vapour)
        warming = np.exp(_METRES_PER_KELVIN * STANDARD_LAPSE_RATE * _BELOW_GROUND)
        self._virtual = np.concatenate([virtual, virtual[-1:] * warming])
        self._humidity, self.u, self.v = (np.concatenate([f, f[-1:]]) for f in (humidity, u, v))
        self._line_depth = _METRES_PER_KELVIN * self._widths * (self._virtual[1:] + self._virtual[:-1]) / 2
        self._bulge = np.zeros_like(self._line_depth)
        # Only the differences hold until one of the `anchor` methods is called.
        self.height = np.concatenate([np.zeros_like(virtual[:1]), -np.cumsum(self._line_depth, axis=0)])

    def anchor_to_heights(self, levels: list[int], heights: Doubles, above_ground: Doubles | None = None) -> None:
        """Take the driver's heights, which may be on fewer levels. Those in its ground follow from the ones above."""
        misfit = heights - self.height[levels]
        if above_ground is not None:
            for n, level in enumerate(levels[1:], 1):
                misfit[n] += (1 - above_ground[level]) * (misfit[n - 1] - misfit[n])
        self.height = self.height + spread_levels(self.log_pressure[levels], misfit, self.log_pressure)
        excess = (-np.diff(self.height, axis=0) - self._line_depth) / (_METRES_PER_KELVIN * self._widths)
        trust = self._widths**4 / (self._widths**4 + _THIN_LAYER**4)
        self._bulge = np.clip(1.5 * trust * excess, -_LARGEST_BULGE, _LARGEST_BULGE)

    def anchor_to_pressure(self, pressure: Doubles, height: Any) -> None:
        self.height = self.height + height - self.height_at(np.log(pressure))

    def height_at(self, log_pressure: Any) -> Doubles:
        layer, s = self._place(log_pressure)
        upper, lower, bulge = (
            at_level(self._virtual, layer),
            at_level(self._virtual, layer + 1),
            at_level(self._bulge, layer),
        )
        integral = upper * s + (lower - upper) * s**2 / 2 + bulge * (2 * s**2 - 4 / 3 * s**3)
        share = integral / ((upper + lower) / 2 + 2 / 3 * bulge)
        return (1 - share) * at_level(self.height, layer) + share * at_level(self.height, layer + 1)

    def surface_pressure(self, terrain: Doubles) -> Doubles:
        log_pressure = np.log(1e5) - terrain / 8000
        for _ in range(5):  # Newton's method
            scale_height = _METRES_PER_KELVIN * self._virtual_at(*self._place(log_pressure))
            log_pressure = log_pressure + (self.height_at(log_pressure) - terrain) / scale_height
        return np.exp(log_pressure)

    def air_at(self, pressure: Doubles) -> tuple[Air, Doubles]:
        """With its specific humidity."""
        layer, s = self._place(np.log(pressure))
        humidity, u, v = (
            (1 - s) * at_level(f, layer) + s * at_level(f, layer + 1) for f in (self._humidity, self.u, self.v)
        )
        temperature = virtual = self._virtual_at(layer, s)
        for _ in range(3):
            vapour = humidity * saturation_humidity_field(temperature, pressure, with_ice=True)
            temperature = virtual / (1 + VIRTUAL * vapour)
        return Air(temperature, humidity, u, v), vapour

    def interpolate(self, fields: Iterable[Doubles], pressure: Doubles) -> list[Doubles]:
        """Other fields on the driver's levels: linear in ln(p), and constant below the lowest."""
        layer, s = self._place(np.log(pressure))
        lower = np.minimum(layer + 1, len(self._widths) - 1)
        return [(1 - s) * at_level(field, layer) + s * at_level(field, lower) for field in fields]

    def on_levels(self, levels: Levels, terrain: Doubles, surface_layer: SurfaceLayer | None = None) -> Frame:
        surface_pressure = self.surface_pressure(terrain)
        u, v, temperature, vapour = np.empty((4, levels.count, *terrain.shape), np.float32)
        mixed = self._mixed_layer(surface_pressure)
        for k in range(levels.count):
            pressure = levels.pressure_of(k, surface_pressure)
            air = self.air_at(pressure)[0]
            air = (surface_layer and surface_layer.added_to(air, pressure / surface_pressure)) or air
            temperature[k], _, u[k], v[k] = air
            saturated = saturation_humidity_field(air.temperature, pressure, with_ice=True)
            vapour[k] = mixed.moistened(air.humidity * saturated, saturated, pressure)
        return Frame(u, v, temperature, vapour, surface_pressure)

    def _mixed_layer(self, surface_pressure: Doubles) -> MixedLayer:
        bottom = np.minimum(np.log(surface_pressure), self.log_pressure[-2])
        above = self.log_pressure[np.maximum(np.searchsorted(self.log_pressure, bottom) - 1, 0)]
        return MixedLayer(bottom, above, self.air_at(np.exp(bottom))[1])

    def _place(self, log_pressure: Any) -> tuple[Any, Doubles]:
        """The layer, and the share of the way down it."""
        log_pressure = np.broadcast_to(log_pressure, self.height.shape[1:])
        if self.log_pressure.ndim == 1:
            index = np.interp(log_pressure, self.log_pressure, np.arange(len(self.log_pressure)))
            layer = np.minimum(index.astype(int), len(self._widths) - 1)
            return layer, index - layer
        layer = np.zeros(log_pressure.shape, int)
        for bit in reversed(range(len(self._widths).bit_length())):  # by bisection
            lower = np.minimum(layer + 2**bit, len(self._widths) - 1)
            layer = np.where(at_level(self.log_pressure, lower) <= log_pressure, lower, layer)
        return layer, ((log_pressure - at_level(self.log_pressure, layer)) / at_level(self._widths, layer)).clip(0, 1)

    def _virtual_at(self, layer: Any, s: Doubles) -> Doubles:
        line = (1 - s) * at_level(self._virtual, layer) + s * at_level(self._virtual, layer + 1)
        return line + 4 * s * (1 - s) * at_level(self._bulge, layer)


def as_columns(by_level: Doubles) -> Doubles:
    return by_level[:, None, None] if by_level.ndim == 1 else by_level


def spread_levels(known: Doubles, fields: Doubles, wanted: Doubles) -> Doubles:
    """Linear between the known levels, and constant beyond them."""
    weights = np.array([np.interp(wanted, known, unit) for unit in np.eye(len(known))])
    return np.einsum("kl,kyx->lyx", weights, fields)
