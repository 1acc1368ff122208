"""The lines and the wind barbs that go with each map."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...settings.field_names import FieldName, parse_field
from ...settings.shading import height_interval
from .catalogue import STAMP, USUAL, Map
from .geography import Geography
from .packing import Source, Values
from .quantities import look_of
from .stores import Stores

_ISOBARS_HPA, _UPDRAUGHTS = 4, 0.5
_LOW_LEVELS_HPA = 850  # where isobars serve for want of heights
_SMOOTHING = 20e3  # m, or hills and showers would make the lines ragged
_CENTRE_REACH, _CENTRE_REACH_OF_THE_SIDE = 50e3, 1 / 12  # m, and a share; a low is the lowest within the larger
_CENTRE_DEPTH = 1 / 8  # of the usual interval
_SYNOPTIC, _CONTINENTAL = 500e3, 1200e3  # m, along the longer side
_MOST_LINES, _SAMPLED_TIMES = 10, 8
# The weather that isobars explain, on a map that is large enough to show its systems.
_WITH_ISOBARS = "tp", "cp", "sf", "fzra", "ptype", "wind10", "wind100", "gust", "tcc", "tcwv"
_WIND_PRECISION = 0.1
# The wind that explains a quantity, and is shown from the start. Each level's is its own.
_WINDS = {
    **dict.fromkeys(("wind10", "gust", "msl", "cape"), ("u10", "v10")),
    **dict.fromkeys(("wind100", "crwc"), ("u100", "v100")),
    **dict.fromkeys(("w", "vo"), ("usr", "vsr")),
    "wind": ("u", "v"),
    "rh3km": ("u3km", "v3km"),
    "divlow": ("ulow", "vlow"),
}


@dataclass(frozen=True)
class Overlay:
    source: Source
    about: dict[str, Any]  # for the page


class Overlays:
    """Maps share them."""

    def __init__(self, stores: Stores, geography: Geography) -> None:
        self._stores = stores
        self._north = geography.north_angle(stores.constant("latitude"), stores.constant("longitude")).astype(
            np.float32
        )
        means = (name for name, array in stores.arrays.items() if array.attrs.get("statistic") == "mean")
        self._fields = {name: stores.field_of(name) for name in means}
        self._side = max(stores.shape) * stores.spacing
        self.used: dict[str, Overlay] = {}

    def opens_with_lines(self, chart: Map) -> bool:
        if chart.field.quantity == "msl" or chart.field.pressure_hpa:
            return True
        is_weather = chart.statistic in ("Mean", "Means", "Commonest") or chart.view == "members"
        return is_weather and chart.field.quantity in _WITH_ISOBARS and self._side > _SYNOPTIC

    def lines(self, chart: Map) -> Overlay | None:
        stores, pressure = self._stores, chart.field.pressure_hpa
        name = f"{'w' if chart.field.quantity == 'crwc' else 'gh'}{pressure}"
        if not pressure or (pressure >= _LOW_LEVELS_HPA and f"{name}_mean" not in stores.arrays):
            name, pressure = "msl", None
        statistic = "members" if chart.view == "members" else "cluster_mean" if chart.panels else "mean"
        key, field = f"{name}_{statistic}", parse_field(name)
        if chart.statistic == "Departures" or (statistic != "members" and key not in stores.arrays):
            return None
        if f"{key}.lines" in self.used:
            return self.used[f"{key}.lines"]
        read = stores.each_member(field) if statistic == "members" else stores.product(key)
        scale, is_signed = look_of(field).scale, field.quantity == "w"
        side = STAMP if statistic == "members" else USUAL
        source = stores.source(f"{key}.lines", read, scale, side, panels=chart.source.panels)
        usual = height_interval(pressure) if pressure else _ISOBARS_HPA
        interval = _UPDRAUGHTS if is_signed else self._interval(field, usual)
        subject = field.attributes["long_name"].removeprefix("mean ")
        caption = f"{'' if statistic == 'members' else 'mean '}{subject}, every {interval:g} {scale.unit}"
        reach = max(_CENTRE_REACH, _CENTRE_REACH_OF_THE_SIDE * self._side) / stores.spacing
        centres = None if is_signed else {"reach": reach, "depth": _CENTRE_DEPTH * usual}
        about = {"caption": caption, "interval": interval, "signed": is_signed, "centres": centres}
        smoothing = 0 if is_signed else _SMOOTHING / stores.spacing
        return self._use(replace(source, precision=0.01, smoothing=smoothing), about)

    def _interval(self, field: FieldName, usual: float) -> float:
        """A small map gets closer lines, unless they would crowd it. One member decides, so that all maps agree."""
        if self._side > _CONTINENTAL:
            return usual
        stores = self._stores
        source = stores.source(field.name, stores.each_member(field), look_of(field).scale, STAMP)
        source = replace(source, smoothing=_SMOOTHING / stores.spacing)
        sampled = stores.frames[:: -math.ceil(len(stores.frames) / _SAMPLED_TIMES)]
        span = max(np.ptp(source.thinned(stores.used[:1], [frame])) for frame in sampled)
        return next((usual / parts for parts in (4, 2) if span <= _MOST_LINES * usual / parts), usual)

    def barbs(self, chart: Map) -> Overlay | None:
        field = chart.field
        pair = _WINDS.get(field.quantity, ("u", "v") if field.pressure_hpa else ("u10", "v10"))
        window = field.window_minutes if field.method == "mean" else None
        found = [self._mean_of(quantity, field.pressure_hpa, window) for quantity in pair]
        if chart.panels or not all(found):
            return None
        east, north = (self._stores.product(name) for name in found)

        def along_the_grid(panels: list[int], times: list[int]) -> Values:
            u, v, sine, cosine = east([0], times)[0], north([0], times)[0], np.sin(self._north), np.cos(self._north)
            return np.array([u * cosine - v * sine, u * sine + v * cosine])[panels]

        shape, frames = self._stores.shape, self._stores.frames
        source = Source(f"{found[0]}.barbs", along_the_grid, shape, frames, _WIND_PRECISION, STAMP, panels=2)
        subject = self._fields[found[0]].attributes["long_name"].replace("eastward ", "").removeprefix("mean ")
        return self._use(source, {"caption": f"mean {subject}, in knots"})

    def _mean_of(self, quantity: str, pressure_hpa: int | None, window_minutes: int | None) -> str:
        for name, field in self._fields.items():
            is_like = (field.quantity, field.window_minutes) == (quantity, window_minutes)
            if is_like and field.pressure_hpa in (None, pressure_hpa) and name == f"{field.name}_mean":
                return name
        return ""

    def _use(self, source: Source, about: dict[str, Any]) -> Overlay:
        return self.used.setdefault(source.name, Overlay(source, about))


def opens_with_barbs(chart: Map) -> bool:
    return chart.field.quantity in _WINDS and chart.statistic == "Mean"
