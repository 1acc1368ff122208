"""The report's maps: one for each product and threshold that the store holds, whoever declared it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from ...settings.default_products import DEFAULT_FIELDS
from ...settings.field_names import FieldName
from ...settings.shading import TOPICS
from .labels import number, title_of
from .packing import Source, Thinning, Values
from .quantities import look_of
from .scales import PROBABILITY, SHARE, Scale, difference_scale
from .stores import Stores

# The most points along a side, which bounds the report's size.
FINEST, USUAL, STAMP = 1280, 256, 160

OVERVIEW = ("tp3h_mean", "tp3h_probability-1", "t2m_mean", "wind10_mean", "gust_probability-20", "t850_mean")
_IN_DETAIL = (*OVERVIEW, "tp3h_max", "tp3h_probability-10", "gust_max", "ptype_mode")
_OF_STORMS = "hail", "uh", "ltng"  # too small to survive a mean
_SIDE_BY_SIDE = ("tp3h", "tp", "ptype", "t2m", "wind10", "gust", "tcc", "cape", "refc", "msl", *_OF_STORMS)

# In their order on the page: the button's text, and the title's.
_STATISTICS = {
    "mode": ("Commonest", "commonest among the members"),
    "mean": ("Mean", "ensemble mean"),
    "spread": ("Spread", "ensemble spread"),
    "min": ("Minimum", "ensemble minimum"),
    "max": ("Maximum", "ensemble maximum"),
    "percentile": ("Percentile", "percentile"),
    "probability": ("Probability", "probability"),
    "cluster_mean": ("Means", "mean of each physics cluster"),
    "cluster_share": ("Share of variance", "share of the variance that lies between the clusters"),
}
_NEIGHBOURHOODS = {"nearby": ("Probability nearby", "anywhere"), "smoothed": ("Probability smoothed", "on average")}
_UNDEFINED = {"spread": "A spread needs two members", "cluster_share": "Not defined while all members agree"}


@dataclass(frozen=True)
class Map:
    field: FieldName
    statistic: str
    meaning: str
    scale: Scale
    source: Source
    view: str = "maps"
    option: str = ""  # among the maps of one statistic
    panels: list[dict[str, Any]] | None = None
    note: str = ""
    undefined: str = "Not defined at this time"

    @property
    def name(self) -> str:
        return self.source.name

    @property
    def title(self) -> str:
        return f"{title_of(self.field)}: {self.meaning}"


def all_maps(stores: Stores) -> list[Map]:
    attributes = {name: array.attrs for name, array in stores.arrays.items()}
    names = [name for name in sorted(attributes) if attributes[name].get("statistic") in _STATISTICS]
    names.sort(key=lambda n: ([*_STATISTICS].index(attributes[n]["statistic"]), attributes[n].get("neighbourhood", "")))
    maps = [each for name in names for each in _maps_of(stores, name)]
    shown = {each.field.name: each.field for each in maps if each.field.name in _SIDE_BY_SIDE or each.panels}
    maps += [_members(stores, field) for field in shown.values()]
    return sorted((_explained(each, stores.minutes[1]) for each in maps), key=lambda each: order_of(each.field))


def order_of(field: FieldName) -> tuple[int, int, int, int]:
    """By topic, then by quantity as the defaults list them, from the ground up, and by window."""
    known = [name for name in DEFAULT_FIELDS if name.startswith(field.quantity)]
    rank = [*DEFAULT_FIELDS].index(known[0]) if known else len(DEFAULT_FIELDS)
    window = field.window_minutes or (10**6 if field.method == "sum" else 0)
    return TOPICS.index(look_of(field).topic), rank, -(field.pressure_hpa or 0), window


def _maps_of(stores: Stores, name: str) -> Iterator[Map]:
    field, attributes = stores.field_of(name), stores.arrays[name].attrs
    look, statistic = look_of(field), attributes["statistic"]
    button, meaning = _STATISTICS[statistic]
    scale = {"spread": look.spread, "probability": PROBABILITY, "cluster_share": SHARE}.get(statistic, look.scale)
    thinnings: dict[str, Thinning] = {"max": "highest", "probability": "highest", "min": "lowest", "mode": "middle"}

    def source(key: str, first: int = 0) -> Source:
        side = FINEST if key in _IN_DETAIL else USUAL
        made = stores.source(key, stores.product(name, first), scale, side, thinnings.get(statistic, "mean"))
        # On a fine grid, pressure changes so little from point to point that rounding would draw stairs.
        return replace(made, precision=scale.precision / 10) if key == "msl_mean" else made

    plain = Map(field, button, meaning, scale, source(name), undefined=_UNDEFINED.get(statistic, Map.undefined))
    if statistic == "cluster_mean":
        yield from _clusters(stores, name, plain)
    elif statistic == "cluster_share":
        note = f"If the physics made no difference, it would be about {100 * attributes['share_by_chance']:.0f} %."
        yield replace(plain, view="clusters", note=note)
    elif stores.arrays[name].ndim == 3:
        yield plain
    else:
        reach = ""
        if neighbourhood := attributes.get("neighbourhood"):
            button, how = _NEIGHBOURHOODS[neighbourhood]
            reach = f" {how} within {attributes['radius_km']:g} km"
        for index, value in enumerate(stores[stores.arrays[name].metadata.dimension_names[0]].tolist()):
            option, phrase = _option(attributes.get("direction"), look.scale, index, value)
            made = source(f"{name}-{value:.12g}", index)
            yield replace(plain, statistic=button, meaning=f"{meaning} {phrase}{reach}", source=made, option=option)


def _option(direction: str | None, scale: Scale, index: int, value: float) -> tuple[str, str]:
    """Its button's text, and the title's."""
    if not direction:
        return f"{value:g} %", f"{value:g}"
    if direction == "equal":
        return scale.names[index].capitalize(), f"of {scale.names[index]}"
    amount = f"{number(scale.convert(value))} {scale.unit}"
    return f"{'>' if direction == 'above' else '<'} {amount}", f"{direction} {amount}"


def _clusters(stores: Stores, name: str, plain: Map) -> Iterator[Map]:
    numbers, counts = stores["cluster"].tolist(), stores["cluster_members"]
    panels = [
        {"label": f"Cluster {n}, {count} member{'s' * (count != 1)}", "cluster": n}
        | ({} if count else {"absent": "No member was used"})
        for n, count in zip(numbers, counts.tolist(), strict=True)
    ]
    read = stores.product(name)

    def departure(panels: list[int], times: list[int]) -> Values:
        means = read(list(range(len(numbers))), times)
        return means[panels] - sum(
            means[n] * (count / len(stores.used)) for n, count in enumerate(counts.tolist()) if count
        )

    means = replace(plain, view="clusters", panels=panels, source=replace(plain.source, panels=len(panels)))
    yield means
    scale = difference_scale(look_of(plain.field).spread)
    source = stores.source(f"{plain.field.name}_cluster_departure", departure, scale, USUAL, panels=len(panels))
    meaning = "mean of each physics cluster, less the ensemble mean"
    yield replace(means, statistic="Departures", meaning=meaning, scale=scale, source=source)


def _members(stores: Stores, field: FieldName) -> Map:
    panels = [
        {"label": f"{f'Member {member}' if member else 'Control'}, cluster {cluster}", "cluster": cluster}
        | ({} if member in stores.used else {"absent": "Missing"})
        for member, cluster in enumerate(stores.clusters)
    ]
    scale = look_of(field).scale
    thinning: Thinning = "middle" if scale.names else "highest" if field.quantity in _OF_STORMS else "mean"
    source = stores.source(f"{field.name}_members", stores.each_member(field), scale, STAMP, thinning, len(panels))
    return Map(field, "", "each member", scale, source, "members", panels=panels)


def _explained(plain: Map, interval_minutes: int) -> Map:
    if (plain.field.window_minutes or 0) % interval_minutes:
        return replace(plain, undefined=f"Output every {interval_minutes} min cannot give this window")
    if plain.field.attributes.get("window") == "since_previous":
        return replace(
            plain, note=f"Since the previous output time, {interval_minutes} min earlier. {plain.note}".strip()
        )
    return plain
