"""Draws one map at any time, on the model's own projection."""

import io
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from scipy import ndimage

from ..storage.drivers.grids import projection_of
from ..storage.terrain import sample_terrain
from .catalogue import Layer, Map

_WIDTH, _DPI = 6.4, 110  # inches
_COAST_POINTS = 400
_INK = "#222222"


class Coast:
    """From the 5-minute land fraction, which is finer than most grids."""

    def __init__(self, products: xr.Dataset) -> None:
        self.x, self.y = (np.linspace(products[axis].item(0), products[axis].item(-1), _COAST_POINTS) for axis in "xy")
        x, y = np.meshgrid(self.x, self.y)
        longitude, latitude = projection_of(products["projection"].attrs)(x, y, inverse=True)
        self.land = sample_terrain(latitude, longitude)[1]


class MapPainter:
    """One figure serves all times: building it costs more than drawing a field."""

    def __init__(self, products: xr.Dataset, spec: Map, coast: Coast) -> None:
        self._products, self._spec = products, spec
        aspect = np.clip(products.sizes["y"] / products.sizes["x"], 0.35, 1.4)
        height = 0.96 * _WIDTH * aspect + 1.3
        self._figure = figure = Figure(figsize=(_WIDTH, height), dpi=_DPI)
        self._axes = axes = figure.add_axes((0.02, 0.65 / height, 0.96, 1 - 1.3 / height), aspect="equal")
        axes.set(xticks=[], yticks=[])
        axes.contourf(coast.x, coast.y, coast.land, [0.5, 2], colors="#f1efe9", zorder=0)
        if coast.land.min() < 0.5 < coast.land.max():
            axes.contour(coast.x, coast.y, coast.land, [0.5], colors="#666666", linewidths=0.6, zorder=2)

        open_ends = {"both": 2, "max": 1, "neither": 0}[spec.extend]
        count = len(spec.levels) - 1 + open_ends
        palest = 0.0 if spec.extend == "both" else 0.15
        colours = ListedColormap(colormaps[spec.colours](np.linspace(palest, 0.92, count)))
        self._style: dict[str, Any] = {
            "cmap": colours,
            "norm": BoundaryNorm(spec.levels, count, extend=spec.extend),  # type: ignore[arg-type]
        }
        bar = figure.colorbar(
            ScalarMappable(**self._style),
            figure.add_axes((0.1, 0.36 / height, 0.76, 0.15 / height)),
            orientation="horizontal",
            format="{x:g}",
            ticks=spec.levels[:: 1 + len(spec.levels) // 16],
        )
        bar.ax.text(1.07, 0.4, spec.unit, transform=bar.ax.transAxes, va="center")
        figure.text(0.02, 1 - 0.27 / height, spec.title, weight="bold", size=11)
        self._caption = figure.text(0.02, 1 - 0.52 / height, "", size=9.5)
        if products.attrs["synthetic"]:
            label = {"boxstyle": "square", "facecolor": "#b3261e", "linewidth": 0}
            axes.text(
                0.015, 0.975, "SYNTHETIC", transform=axes.transAxes, va="top", color="white", bbox=label, zorder=9
            )

    def png(self, time: int, caption: str) -> bytes:
        spec, axes = self._spec, self._axes
        x, y = self._products["x"].values, self._products["y"].values
        shading, lines = self._read(spec.shading, time), self._read(spec.lines.layer, time)
        drawn: list[Any] = []
        if np.isnan(shading).all():
            drawn.append(axes.text(0.5, 0.5, "Not defined at this time", transform=axes.transAxes, ha="center"))
        else:
            drawn.append(axes.contourf(x, y, shading, spec.levels, extend=spec.extend, zorder=1, **self._style))
            lines, step = ndimage.gaussian_filter(lines, 1, mode="nearest"), spec.lines.interval
            levels = step * np.arange(np.ceil(lines.min() / step), lines.max() / step)
            if levels.size:
                drawn.append(axes.contour(x, y, lines, levels, colors=_INK, linewidths=0.7, zorder=3))
                axes.clabel(drawn[-1], levels[levels % (2 * step) == 0], fmt="%d", fontsize=7.5)
        self._caption.set_text(caption)
        image = io.BytesIO()
        self._figure.savefig(image, format="png", pil_kwargs={"compress_level": 3})
        for artist in drawn:
            artist.remove()
        return image.getvalue()

    def _read(self, layer: Layer, time: int) -> Any:
        field = self._products[layer.variable].isel(time=time)
        if layer.threshold is not None:
            field = field.sel({field.dims[0]: layer.threshold})
        return layer.scale * field.values + layer.offset
