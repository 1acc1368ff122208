"""report/: a static page that draws a cycle's products in the browser, offline and from file://."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from ...storage.plumbing.folders import PAGE, write_whole
from ...storage.stores.cycle import CycleFolder
from ...storage.stores.report_folder import SCORES, new_edition
from .catalogue import all_maps
from .cycle import Cycle
from .document import page_without_scores, render_page
from .geography import Geography
from .labels import valid
from .manifest import Manifest
from .overlays import Overlays
from .packing import pack
from .stills import MAPS, draw_still
from .stores import Stores

_THREADS = 2


def make_report(folder: CycleFolder, confirm: Callable[[], None] = lambda: None) -> None:
    """`confirm` raises if this process may no longer write."""
    stores = Stores(folder)
    geography = Geography(dict(stores.arrays["projection"].attrs), stores.x, stores.y)
    maps, overlays, threads = all_maps(stores), Overlays(stores, geography), ThreadPoolExecutor(_THREADS)
    with new_edition(folder.report) as edition:
        cycle = Cycle(folder, stores, edition.name)
        manifest, series = Manifest(stores, geography, overlays, maps, cycle), {}
        try:
            for source, packed in zip(
                manifest.sources, threads.map(partial(pack, edition), manifest.sources), strict=True
            ):
                series[source.name] = packed
                confirm()
        finally:
            threads.shutdown(cancel_futures=True)
        for picture in cycle.ground:
            edition.write_picture(picture.name, picture.png)
        stills = {key: chart for key, name in MAPS.items() for chart in maps if chart.name == name}
        last = stores.frames[-1], valid(stores.times[-1], stores.minutes[-1])
        for key, chart in stills.items():
            lines = overlays.lines(chart) if overlays.opens_with_lines(chart) else None
            edition.stills[key] = draw_still(chart, lines, manifest.relief, geography, cycle, *last)
        report = manifest.entries | {"edition": edition.name, "series": series}
        edition.page = render_page(report, stores, maps, cycle, {key: chart.title for key, chart in stills.items()})
        confirm()
    if not (scores := folder.report / SCORES / PAGE).exists():
        write_whole(scores, page_without_scores())
    folder.update_index()
