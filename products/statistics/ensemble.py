"""products.zarr: statistics over the complete members, made chunk by chunk on dask."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
from dask.base import compute
from dask.delayed import delayed

from ...settings.calibration import Calibration
from ...settings.field_names import FieldName
from ...settings.products import Products
from ...storage.plumbing.chunks import Chunked
from ...storage.plumbing.groups import chunk_slices
from ...storage.stores.cycle import CycleFolder
from ...storage.stores.member_reader import MemberReader, Where
from ...storage.stores.member_store import MemberStore
from ...storage.stores.product_store import Axis, ProductWriter, writing_products
from ..points.calibrated import CalibratedPlaces
from ..points.places import Choice, Interpolation, Map, choose_places
from ..points.sections import SectionJob, section_jobs
from .fields import sources_of
from .jobs import GridJob, PlacesJob
from .plan import Plan

Reading = Callable[[FieldName, Where], MemberReader]

_JOBS_PER_THREAD = 8  # in one round; their results wait in memory until it ends


class Computer(NamedTuple):
    scheduler: Any = "threads"  # or a client of a dask cluster
    threads: int = 1


def make_statistics(
    folder: CycleFolder,
    members: list[int],
    products: Products | None = None,
    computer: Computer | None = None,
    confirm: Callable[[], None] = lambda: None,
    calibration: Calibration | None = None,
    hours: int | None = None,
) -> None:
    """`confirm` raises if this process may no longer write. `hours` limits them to the first so many."""
    store, products, computer = MemberStore(folder.members), products or Products(), computer or Computer()
    if hours:
        store.limit_to(hours)
    plan, calibration = Plan(products, store, members), calibration or Calibration()
    grid = Map.of(store)
    choice = choose_places(products, grid)

    def reader(field: FieldName, where: Where) -> MemberReader:
        arrays = {name: store.chunked(name) for name in sources_of(field)}
        return MemberReader(arrays, members, plan.pressures_hpa, where)

    with writing_products(
        folder.products, store, members, products, calibration, choice.outside, choice.in_the_rim
    ) as writer:
        series: dict[FieldName, Chunked] = {}
        jobs: Iterator[GridJob | PlacesJob | SectionJob] = _grid_jobs(plan, writer, reader)
        if choice.places:
            interpolate = Interpolation.of(choice.places, store)
            calibrated = CalibratedPlaces(folder, store, members, choice.places, interpolate.height, calibration)
            axes = _member_axis(members, plan), _place_axis(choice, interpolate)
            for field in plan.at_places():
                attributes = field.attributes | {"statistic": "at_places", "calibration": "raw"}
                series[field] = writer.declare_series(f"{field.name}_at_places", attributes, *axes)
            jobs = chain(jobs, _places_jobs(plan, series, store, members, interpolate))
        if products.sections:
            jobs = chain(section_jobs(products.sections, grid, store, members, writer), jobs)
        while batch := list(islice(jobs, _JOBS_PER_THREAD * computer.threads)):
            tasks = [delayed(job.run, pure=False)() for job in batch]
            results = compute(*tasks, scheduler=computer.scheduler, num_workers=computer.threads)
            confirm()
            writer.write({name: content for files in results for name, content in files.items()})
        if series:
            calibrated.write(writer, series, plan, axes[1], confirm)


def _grid_jobs(plan: Plan, writer: ProductWriter, reader: Reading) -> Iterator[GridJob]:
    for fields in _read_together(plan.fields):
        products = [product for field in fields for product in plan.on_the_grid(field)]
        arrays = [(each, writer.declare_map(each.name, each.attributes, each.axis)) for each in products]
        if arrays:
            for times, rows, columns in chunk_slices(arrays[0][1].shape[-3:], arrays[0][1].chunks[-3:]):
                span = range(times.start, times.stop)
                yield GridJob(reader(fields[0], (rows, columns)), span, plan.interval_minutes, arrays)


def _places_jobs(
    plan: Plan, series: dict[FieldName, Chunked], store: MemberStore, members: list[int], interpolate: Interpolation
) -> Iterator[PlacesJob]:
    for fields in _read_together(list(series)):
        arrays = [(field, series[field]) for field in fields]
        points = interpolate.reader(fields[0], store, members)
        for _, times, _ in chunk_slices(arrays[0][1].shape, arrays[0][1].chunks):
            yield PlacesJob(points, range(times.start, times.stop), plan.interval_minutes, arrays, interpolate)


def _read_together(fields: list[FieldName]) -> Iterable[list[FieldName]]:
    """Those that differ in their window alone."""
    groups = defaultdict(list)
    for field in fields:
        groups[field.quantity, field.pressure_hpa].append(field)
    return groups.values()


def _member_axis(members: list[int], plan: Plan) -> Axis:
    clusters = {"member_cluster": (plan.member_clusters, {"long_name": "physics cluster"})}
    return Axis("member", np.array(members, np.int32), {"standard_name": "realization"}, clusters)


def _place_axis(choice: Choice, interpolate: Interpolation) -> Axis:
    along = {
        f"place_{name}": (
            np.array([getattr(place, name) for place in choice.places], float),
            {"standard_name": name, "units": f"degrees_{direction}"},
        )
        for name, direction in (("latitude", "north"), ("longitude", "east"))
    }
    along["place_height"] = interpolate.height, {"standard_name": "surface_altitude", "units": "m"}
    along["place_model_height"] = interpolate.model_height, {"long_name": "the model's terrain height", "units": "m"}
    names = np.array([place.name for place in choice.places], np.dtypes.StringDType())
    return Axis("place", names, {"long_name": "place name"}, along)
