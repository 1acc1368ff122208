"""A step after the products: wind-power.csv in the cycle's folder, with percentiles for each place and time."""

import csv

import fsspec
import numpy as np

import tatra

PERCENTILES = 10, 50, 90


def write_power_table(cycle: tatra.Cycle) -> None:
    """A step may be run again, so it replaces its file."""
    products = cycle.products
    if "wind_power_at_places" not in products:
        raise tatra.InputError(
            "power_table needs wind power at places. Add `wind_power = {}` to [products.fields], and products.places."
        )
    power = products["wind_power_at_places"].transpose("member", "place", "time")
    percentiles = np.percentile(power.values, PERCENTILES, axis=0)
    times = np.datetime_as_string(power["time"].values, unit="s")
    location = f"{cycle.folder}/wind-power.csv"  # a path, or a URL on S3
    filesystem, path = fsspec.url_to_fs(location)
    with filesystem.open(path, "w", encoding="utf-8", newline="") as file:
        table = csv.writer(file)
        table.writerow(["place", "time", "members", *(f"p{percent}" for percent in PERCENTILES)])
        for p, place in enumerate(power["place"].values):
            for t, time in enumerate(times):
                values = (f"{value:.1f}" for value in percentiles[:, p, t])
                table.writerow([_as_text(place), f"{time}Z", power.sizes["member"], *values])
    print(f"Wrote wind-power.csv for {power.sizes['place']} places.")


def _as_text(name: str) -> str:
    """A spreadsheet would run a name that begins like a formula."""
    return f"'{name}" if name.lstrip().startswith(("=", "+", "-", "@")) else name
