"""report/: a static page of maps, which works offline and from file://."""

import json
import math
from pathlib import Path

import jinja2
import numpy as np
import xarray as xr

from ..settings.cycle import parse_cycle
from ..storage.cycle import CycleFolder
from ..storage.folders import replacing
from .catalogue import MAPS
from .maps import Coast, MapPainter

_MOST_FRAMES = 25
_USUAL_MINUTES = 180


def make_report(folder: CycleFolder) -> None:
    products = xr.open_zarr(str(folder.products), chunks=None)
    attributes = products.attrs
    cycle, used = parse_cycle(attributes["cycle"]), attributes["members_used"]
    times = products.indexes["time"]
    minutes = [round((time - cycle).total_seconds() / 60) for time in times]
    indices = _frame_indices(minutes)
    frames = [
        {"index": n, "lead": f"+{minutes[n] / 60:g} h", "valid": f"{times[n]:%a %d %b %Y, %H:%M} UTC"} for n in indices
    ]
    maps = [spec for spec in MAPS if spec.shading.variable in products]
    coast = Coast(products)
    with replacing(folder.report, entry=folder.report_page.name) as draft:
        for spec in maps:
            painter = MapPainter(products, spec, coast)
            for n, frame in zip(indices, frames, strict=True):
                caption = f"{frame['valid']} ({frame['lead']}), {len(used)} of {attributes['members_asked']} members"
                (draft / f"{spec.name}-{n:03}.png").write_bytes(painter.png(n, caption))
        template = jinja2.Template(Path(__file__).with_name("report.html.jinja").read_text("utf-8"), autoescape=True)
        page = template.render(
            cycle=f"{cycle:%d %B %Y, %H} UTC",
            maps=maps,
            frames=frames,
            first=len(frames) * 2 // 3,
            used=used,
            missing=sorted(set(range(attributes["members_asked"])) - set(used)),
            stabilised=attributes["members_stabilised"],
            synthetic=attributes["synthetic"],
            settings=json.loads(attributes["settings"]),
            version=attributes["tatra_version"],
        )
        (draft / "index.html").write_text(page, encoding="utf-8")


def _frame_indices(minutes: list[int]) -> list[int]:
    """Every 3 h, or more often in a short forecast and less in a long one; always with the last time."""
    count = len(minutes)
    stride = max(1, _USUAL_MINUTES // minutes[1]) if minutes[-1] > 2 * _USUAL_MINUTES else 1
    stride *= math.ceil((count - 1) / stride / (_MOST_FRAMES - 1))
    return np.union1d(np.arange(0, count, stride), [count - 1]).tolist()
