"""From the settings to the variables of products.zarr, each with its attributes and its formula."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...settings.errors import InputError
from ...settings.field_names import FieldName, parse_field
from ...settings.products import Neighbourhood, Products, Statistic
from ...storage.stores.member_store import MemberStore
from ...storage.stores.product_store import Axis
from . import summaries
from .fields import sources_of
from .neighbourhoods import reach
from .summaries import Values

_ALWAYS_THERE = "tp3h"
_PLAIN: dict[str, tuple[str, Callable[[Values], Values]]] = {
    "mean": ("mean", summaries.mean),
    "spread": ("standard_deviation", summaries.spread),
    "min": ("minimum", partial(np.min, axis=0)),
    "max": ("maximum", partial(np.max, axis=0)),
}
_OF_THE_VALUES = "standard_name", "cell_methods", "flag_values", "flag_meanings"  # untrue of a share


@dataclass(frozen=True)
class Product:
    name: str
    field: FieldName
    attributes: dict[str, Any]
    summarise: Callable[[Values], Values]  # of values indexed (member, time, y, x)
    axis: Axis | None = None
    halo: int = 0  # how many points around its own a value depends on


class Plan:
    def __init__(self, products: Products, store: MemberStore, members: list[int]) -> None:
        self._products, settings = products, store.settings
        self.interval_minutes: int = settings["forecast"]["output_every_minutes"]
        self.pressures_hpa: list[float] = store["pressure"][...].tolist()
        self.spacing_km: float = settings["domain"]["spacing_km"]
        self.fields = [field for field in map(parse_field, products.names) if self._can_make(field, store)]
        levels = np.array(products.percentiles, float)
        self.percentiles = Axis("percentile", levels, {"long_name": "percentile", "units": "%"})
        of_all = store["cluster"][...]
        self.member_clusters, numbers = of_all[members], np.unique(of_all)
        self._clusters = [np.flatnonzero(self.member_clusters == number).tolist() for number in numbers]
        counts = np.array(list(map(len, self._clusters)), np.int32), {"long_name": "members used of the cluster"}
        self._cluster_axis = Axis("cluster", numbers, {"long_name": "physics cluster"}, {"cluster_members": counts})

    def on_the_grid(self, field: FieldName) -> Iterator[Product]:
        wanted = self._products.wanted(field.name)
        for statistic in wanted.statistics or []:
            yield self._statistic(field, statistic)
        for direction, thresholds in (("above", wanted.above), ("below", wanted.below)):
            for neighbourhood in (None, *(wanted.neighbourhood or [])) if thresholds else ():
                yield self._probability(field, direction, thresholds or [], neighbourhood)

    def thresholds(self, field: FieldName) -> dict[str, Axis]:
        """By direction."""
        wanted = self._products.wanted(field.name)
        given = {"above": wanted.above, "below": wanted.below}
        return {direction: _thresholds(field, direction, values) for direction, values in given.items() if values}

    def at_places(self) -> list[FieldName]:
        return [field for field in self.fields if self._products.wanted(field.name).at_places]

    def _can_make(self, field: FieldName, store: MemberStore) -> bool:
        obstacle = field.obstacle(self.interval_minutes, self.pressures_hpa)
        if not all(name in store for name in sources_of(field)):
            obstacle = "an earlier release began it, and did not store this; remove the field, or use --restart"
        if field.name in self._products.fields:
            if obstacle:
                raise InputError(f"products.fields.{field.name}: the stored cycle cannot give it: {obstacle}.")
            return True
        fits = (field.window_minutes or 0) <= 60 * store.settings["forecast"]["hours"]
        return field.name == _ALWAYS_THERE or (fits and not obstacle)

    def _statistic(self, field: FieldName, statistic: Statistic) -> Product:
        name, described = f"{field.name}_{statistic}", partial(attributes_of, field, statistic)
        if statistic in _PLAIN:
            method, summarise = _PLAIN[statistic]
            return Product(name, field, described(f"ensemble {statistic}", method), summarise)
        if statistic == "percentile":
            wanted, axis = self._products.percentiles, self.percentiles
            return Product(name, field, described("percentile"), partial(summaries.percentiles, wanted=wanted), axis)
        if statistic == "cluster_mean":
            means = partial(summaries.cluster_means, clusters=self._clusters)
            return Product(name, field, described("mean of each physics cluster", "mean"), means, self._cluster_axis)
        if statistic == "cluster_share":
            by_chance = (sum(map(bool, self._clusters)) - 1) / max(len(self.member_clusters) - 1, 1)
            attributes = as_share(described("share of the variance between the clusters"), share_by_chance=by_chance)
            return Product(name, field, attributes, partial(summaries.cluster_share, clusters=self._clusters))
        categories = field.attributes["flag_values"]
        if statistic == "mode":
            return Product(name, field, described("commonest", "mode"), partial(summaries.mode, categories=categories))
        attributes = as_share(described("share of members with each"), direction="equal")
        axis = _values_of(field, f"{field.name}_category", categories)
        return Product(name, field, attributes, partial(summaries.category_shares, categories=categories), axis)

    def _probability(
        self, field: FieldName, direction: str, thresholds: list[float], neighbourhood: Neighbourhood | None
    ) -> Product:
        below = "_below" if direction == "below" else ""
        name, meaning = f"{field.name}_probability{below}", f"share of members {direction} the threshold"
        more: dict[str, Any] = {"direction": direction}
        radius = 0.0
        if neighbourhood:
            kilometres = self._products.radius_of(field.name, self.spacing_km)
            name, radius = f"{name}_{neighbourhood}", kilometres / self.spacing_km
            meaning += f" {'anywhere' if neighbourhood == 'nearby' else 'on average'} within {kilometres:g} km"
            more |= {"neighbourhood": neighbourhood, "radius_km": kilometres}
        summarise = partial(_probabilities, np.less if below else np.greater, thresholds, neighbourhood, radius)
        axis = _thresholds(field, direction, thresholds)
        attributes = as_share(attributes_of(field, "probability", meaning), **more)
        return Product(name, field, attributes, summarise, axis, reach(radius))


def _probabilities(
    passes: np.ufunc, thresholds: list[float], neighbourhood: Neighbourhood | None, radius: float, members: Values
) -> Values:
    return np.array([summaries.probability(passes(members, each), neighbourhood, radius) for each in thresholds])


def attributes_of(field: FieldName, statistic: str, meaning: str, method: str | None = None) -> dict[str, Any]:
    found = field.attributes | {"statistic": statistic}
    found["long_name"] += f", {meaning}"
    if method:
        found["cell_methods"] = f"{found.get('cell_methods', '')} realization: {method}".strip()
    return found


def as_share(attributes: dict[str, Any], **more: Any) -> dict[str, Any]:
    return {key: value for key, value in attributes.items() if key not in _OF_THE_VALUES} | {"units": "1"} | more


def _thresholds(field: FieldName, direction: str, values: Sequence[float]) -> Axis:
    return _values_of(field, f"{field.name}{'_below' * (direction == 'below')}_threshold", values)


def _values_of(field: FieldName, name: str, values: Sequence[float]) -> Axis:
    kept = "long_name", "units", "standard_name", "flag_values", "flag_meanings"
    return Axis(name, np.array(values, float), {key: value for key, value in field.attributes.items() if key in kept})
