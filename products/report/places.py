"""The places' meteograms, and their table."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...settings.calibration import CALIBRATION_STATES
from ...settings.shading import COMPONENTS
from .catalogue import order_of
from .geography import Geography
from .labels import number, position, title_of
from .packing import Source, Values
from .quantities import look_of
from .scales import Scale
from .stores import Stores

_SUFFIX = "_at_places"
_IN_THE_RIM = "In the domain's rim, where the forecast is partly the driver's. "
_MAIN = ("t2m", "tp3h", "wind10", "gust", "tcc", "ptype", "msl", "tp")
_WINDS = {"wind10": ("u10", "v10"), "wind100": ("u100", "v100")}
_NEVER_NEGATIVE = ("mm", "m/s", "%", "W/m²", "MJ/m²", "m", "km", "g/kg", "J/kg", "kg/m²", "m²/s²", "flashes/km²/h")
# A field, and how its times are combined.
_OUTLOOK = {
    "Lowest 2 m temperature": ("t2m", np.min),
    "Highest 2 m temperature": ("t2m", np.max),
    "Precipitation": ("tp", np.max),
    "Highest gust": ("gust", np.max),
}


@dataclass(frozen=True)
class Meteogram:
    scale: Scale
    source: Source
    about: dict[str, Any] | None  # for the page; None if it only serves another


def places_of(stores: Stores, geography: Geography) -> list[dict[str, Any]]:
    if "place" not in stores.arrays:
        return []
    latitudes, longitudes = stores["place_latitude"], stores["place_longitude"]
    heights = stores["place_height"], stores["place_model_height"]
    columns = stores["place"], latitudes, longitudes, *heights, np.array(_calibration_of_places(stores))
    in_rim = set(stores.attributes["places_in_rim"])
    points = geography.locate(longitudes, latitudes).round(3).tolist()
    return [
        {
            "name": name,
            "x": x,
            "y": y,
            "isSouthern": latitude < 0,
            "isInRim": name in in_rim,
            "about": f"{position(latitude, longitude)}, {number(height, 0)} m. {_IN_THE_RIM * (name in in_rim)}"
            f"Temperature and wind are corrected from the model's terrain at {number(model_height, 0)} m. "
            + calibration,
        }
        for (x, y), name, latitude, longitude, height, model_height, calibration in zip(
            points, *(column.tolist() for column in columns), strict=True
        )
    ]


def meteograms(stores: Stores) -> Iterator[Meteogram]:
    fields = sorted((stores.field_of(name) for name in stores.arrays if name.endswith(_SUFFIX)), key=order_of)
    names = [field.name for field in fields]
    main = [name for name in _MAIN if name in names] or names
    for field in sorted(fields, key=lambda field: [*main, field.name].index(field.name)):
        look, wind = look_of(field), _WINDS.get(field.name, ())
        scale, is_share = look.scale, look.scale.unit in ("%", "")
        about = {
            "name": field.name + _SUFFIX,
            "title": f"{title_of(field)}, {scale.unit or '% of members'}",
            "isMain": field.name in main,
            "wind": [name + _SUFFIX for name in wind] if set(wind) <= set(names) else [],
            "floor": 0 if is_share or (scale.unit in _NEVER_NEGATIVE and scale.levels[0] >= 0) else None,
            "ceiling": 100 if is_share else None,
            "leastSpan": 20 * look.least_spread,
        }
        if calibrated := _calibrated(stores, field.name):
            about["calibrated"] = {"name": calibrated, "percents": stores["percentile"].tolist()}
            yield Meteogram(scale, _source(stores, calibrated, scale), None)
        is_barbs = look.topic == COMPONENTS and any(field.name in _WINDS[name] for name in _WINDS if name in names)
        yield Meteogram(scale, _source(stores, field.name + _SUFFIX, scale), None if is_barbs else about)


def outlook(stores: Stores) -> dict[str, list[list[str]]]:
    """By column, each place's lowest, median and highest member."""
    columns = {}
    for title, (name, combine) in _OUTLOOK.items():
        if name + _SUFFIX in stores.arrays:
            scale = look_of(stores.field_of(name + _SUFFIX)).scale
            ranks = np.percentile(scale.convert(combine(stores[name + _SUFFIX], axis=1)), (0, 50, 100), axis=0)
            columns[f"{title}, {scale.unit}"] = [[number(value, 1) for value in place] for place in ranks.T.tolist()]
    return columns


def _calibrated(stores: Stores, field: str) -> str | None:
    """The name of its percentiles, unless it is raw everywhere."""
    has_any = f"{field}_calibration" in stores.arrays and stores[f"{field}_calibration"].any()
    return f"{field}_calibrated_percentile" if has_any else None


def _calibration_of_places(stores: Stores) -> list[str]:
    count = len(stores["place"])
    labels = [stores[name] for name in stores.arrays if name.endswith("_calibration")]
    states, sentences = np.concatenate([np.zeros((1, count)), *labels]), []
    for place, station in enumerate(stores["place_station"].tolist() if labels else [""] * count):
        sources = {"local": f"station {station}", "regional": "the region's stations"}
        used = [text for state, text in sources.items() if CALIBRATION_STATES.index(state) in states[:, place]]
        sentences.append(
            f"The bands are calibrated on {' or '.join(used)}; the rest is raw." if used else "Raw: not calibrated."
        )
    return sentences


def _source(stores: Stores, name: str, scale: Scale) -> Source:
    """A frame for each place, with a row for each member or percentile."""
    array = stores.arrays[name]
    members, times, places = array.shape

    def read(_: list[int], chosen: list[int]) -> Values:
        return np.asarray(scale.convert(array[:, :, chosen[0] : chosen[-1] + 1])).transpose(2, 0, 1)[None]

    return Source(name, read, (members, times), list(range(places)), scale.precision / 10, max(members, times))
