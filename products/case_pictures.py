"""The picture of an idealised case."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..storage.export.case_results import Panel


def draw_case(path: Path, name: str, panels: list[Panel]) -> None:
    figure = Figure(figsize=(2 + 4.4 * len(panels), 3.7), dpi=90, layout="constrained")
    figure.suptitle(f"{name} (idealised)", weight="bold")
    for axes, panel in zip(figure.subplots(1, len(panels), squeeze=False)[0], panels, strict=True):
        along, unit = (panel.x, "hours") if panel.by_hour else (panel.x / 1000, "km")
        x, y = (np.broadcast_to(axis, panel.shading.shape) for axis in (along, panel.y / 1000))
        largest = max(np.abs(panel.shading).max(), 1e-9)
        signed = panel.shading.min() < -0.02 * largest
        levels = np.asarray(MaxNLocator(10).tick_values(0, largest))
        if signed:  # no boundary at zero, where noise would draw one
            levels = np.append(-levels[:0:-1], levels[1:])
        figure.colorbar(axes.contourf(x, y, panel.shading, levels, cmap="RdBu_r" if signed else "Blues"))
        if panel.lines is not None:
            axes.contour(x, y, panel.lines, 12, colors="#333333", linewidths=0.5)
        if panel.ground is not None:
            axes.fill_between(x[0], panel.ground / 1000, color="#777777")
            axes.set_ylim(0, y[0].min())
        else:
            axes.set_aspect("equal")
        axes.set(title=panel.title, xlabel=unit, ylabel="y, km" if panel.ground is None else "height, km")
    figure.savefig(path)
