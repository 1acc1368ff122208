"""index.html, which holds its style and its scripts, so that one file makes an edition current."""

from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from ...storage.plumbing.groups import provenance
from .catalogue import OVERVIEW, Map
from .cycle import Cycle
from .labels import lead
from .places import outlook
from .stores import Stores

_PARTS = Path(__file__).parent / "page"
# They share one scope. What runs at once may use only those before it.
_SCRIPTS = (
    *("data", "state", "canvas", "legend", "viewport", "shading", "contours", "centres", "barbs", "geography"),
    *("chart", "pointer", "plumes", "meteogram", "section", "controls", "main"),
)
_VIEWS = "overview", "maps", "members", "clusters", "sections", "places", "cycle"
_MOST_TICKS = 8


@cache
def template(name: str) -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(_PARTS), autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment.get_template(name)


def render_page(report: dict[str, Any], stores: Stores, maps: list[Map], cycle: Cycle, stills: dict[str, str]) -> str:
    overview = _overview(maps)
    has = {each.view for each in maps} | {"places" if report["meteograms"] else "", "overview", "cycle"}
    has |= {"sections"} if report["sections"]["lines"] else set()
    return template("index.html.jinja").render(
        report=report,
        cycle=cycle,
        views=[view for view in _VIEWS if view in has],
        overview=overview,
        outlook=outlook(stores),
        ticks=_ticks([stores.minutes[frame] for frame in stores.frames]),
        stills=stills,
        script="\n".join((_PARTS / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
    )


def page_without_scores() -> str:
    """What the report's link leads to until the cycle is verified."""
    links = {"Forecast": "../index.html"}
    return template("scores.html.jinja").render(sections=[], summary=provenance(), synthetic=False, links=links)


def _overview(maps: list[Map]) -> list[str]:
    """Where the settings leave out some of the usual ones, others take their places."""
    names = [each.name for each in sorted(maps, key=lambda each: each.statistic != "Mean") if each.view == "maps"]
    return list(dict.fromkeys([*(name for name in OVERVIEW if name in names), *names]))[: len(OVERVIEW)]


def _ticks(minutes: list[int]) -> list[tuple[float, str]]:
    """Along the slider, in per cent."""
    hours = next(hours for hours in (1, 3, 6, 12, 24, 48) if minutes[-1] <= 60 * hours * _MOST_TICKS)
    return [(round(100 * n / (len(minutes) - 1), 2), lead(at)) for n, at in enumerate(minutes) if not at % (60 * hours)]
