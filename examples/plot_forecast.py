"""From a settings file to a picture, with Tatra's public interface alone. After `tatra demo`:

    python examples/plot_forecast.py runs/synthetic-storm.toml 2025-10-15T00

It runs what is missing of the cycle, then draws the chance of strong gusts and each member's gusts at one point.
"""

import argparse

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from matplotlib.axes import Axes

import tatra

GUST = 15  # m/s, one of the products' default thresholds


def draw_map(axes: Axes, chance: xr.DataArray, land: xr.DataArray, point: xr.Dataset) -> None:
    x, y = chance.x / 1000, chance.y / 1000
    shading = axes.pcolormesh(x, y, 100 * chance, cmap="YlOrRd", vmin=0, vmax=100)
    axes.figure.colorbar(shading, label="Share of the members (%)", shrink=0.8)
    axes.contour(x, y, land, [0.5], colors="0.25", linewidths=0.7)
    axes.plot(point.x / 1000, point.y / 1000, "o", color="tab:blue", markeredgecolor="white", markersize=9)
    valid = np.datetime_as_string(chance.time.values, "m").replace("T", " ")
    axes.set(title=f"Gusts above {GUST} m/s, {valid} UTC", xlabel="x (km)", ylabel="y (km)", aspect=1)


def draw_plume(axes: Axes, point: xr.Dataset) -> None:
    hours, gust = (point.time - point.time[0]) / np.timedelta64(1, "h"), point.gust.load()
    axes.plot(hours, gust.T, color="tab:blue", alpha=0.5, linewidth=1)[0].set_label("Members")
    axes.plot(hours, gust.mean("member"), color="black", linewidth=2, label="Mean")
    axes.axhline(GUST, color="tab:red", linestyle=":")
    place = f"latitude {float(point.latitude):.1f}, longitude {float(point.longitude):.1f}"
    axes.set(title=f"At the dot: {place}", xlabel="Lead time (h)", ylabel="Gust (m/s)")
    axes.legend()


def main() -> None:
    parser = argparse.ArgumentParser(description="Run a cycle, and plot its gusts.")
    parser.add_argument("config", help="the settings file")
    parser.add_argument("cycle", help="such as 2025-10-15T00")
    parser.add_argument("--output", default="forecast.png")
    arguments = parser.parse_args()

    try:
        cycle = tatra.run(tatra.load_settings(arguments.config), arguments.cycle)
    except tatra.TatraError as error:
        raise SystemExit(f"Error: {error}") from None
    members, products = cycle.members, cycle.products

    # The windiest time, and the windiest point then.
    chance = products.gust_probability.sel(gust_threshold=GUST)
    windiest = int(chance.mean(["y", "x"]).compute().argmax("time"))
    point = members.isel(products.gust_mean.isel(time=windiest, drop=True).compute().argmax(["y", "x"]))

    figure, (left, right) = plt.subplots(1, 2, figsize=(12, 4.8), width_ratios=[3, 2], layout="constrained")
    draw_map(left, chance.isel(time=windiest), products.land_fraction, point)
    draw_plume(right, point)
    label = "SYNTHETIC weather, not a forecast. " if products.attrs["synthetic"] else ""
    figure.suptitle(f"{label}{members.sizes['member']} members from {cycle.time:%Y-%m-%d %H} UTC")
    figure.savefig(arguments.output, dpi=110)
    print(f"Wrote {arguments.output}")


if __name__ == "__main__":
    main()
