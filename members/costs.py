"""What a cycle is expected to cost. The rates were measured as docs/performance.md describes."""

import math
import os
from dataclasses import dataclass

import psutil

from ..settings.errors import InputError
from ..settings.schema import Settings
from ..settings.variables import MEMBER_VARIABLES

_SECONDS_PER_CELL_STEP = {"nhhy": 350e-9, "ici": 520e-9, "hydrostatic": 320e-9}
_MEMBER_START_SECONDS, _SERVICES_SECONDS, _REPORT_SECONDS = 5.0, 20.0, 15.0
_SECONDS_PER_CHUNK, _SECONDS_PER_VALUE = 1.5e-4, 2.5e-8  # of a member, for a field's products
_PROCESS_BYTES, _BYTES_PER_CELL = 220e6, 560
_STORED_BYTES_PER_VALUE = 3.1  # float32, compressed
_CHECKPOINT_FIELDS, _INPUT_FIELDS_PER_HOUR, _PLANES_PER_PRODUCT_FIELD = 24, 4 / 3, 5
_STATE_FIELDS = 4 * 0.5  # they are rounded, and so take half the room


@dataclass(frozen=True)
class Costs:
    workers: int
    member_bytes: float
    disk_bytes: float
    seconds: float
    product_seconds: float  # the last part of those


def estimate_costs(settings: Settings) -> Costs:
    domain, members, ranks = settings.domain, settings.ensemble.members, settings.compute.ranks
    compute = settings.compute
    points, times = domain.nx * domain.ny, settings.forecast.output_count
    cells = points * domain.levels
    member_bytes = ranks * _PROCESS_BYTES + cells * _BYTES_PER_CELL
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    fitting = min(cores // ranks, int(0.8 * psutil.virtual_memory().total / member_bytes))
    if compute.hosts:
        fitting = len(compute.host_groups)
    elif compute.batch or compute.cluster == "slurm":
        fitting = members
    workers = min(compute.workers or max(fitting, 1), members)

    planes = sum(len(settings.output.pressures_hpa) if v.on_pressure_levels else 1 for v in MEMBER_VARIABLES.values())
    fields = len(settings.products.names)
    values: float = points * times * (members * planes + fields * _PLANES_PER_PRODUCT_FIELD)
    values += cells * (members * _CHECKPOINT_FIELDS + settings.forecast.hours * _INPUT_FIELDS_PER_HOUR)
    if every := settings.output.state_every_hours:
        values += cells * members * (settings.forecast.hours // every + 1) * _STATE_FIELDS
    stepping = cells * (times - 1) * settings.steps_per_output * _SECONDS_PER_CELL_STEP[settings.dynamics.scheme]
    forecasting = math.ceil(members / workers) * (_MEMBER_START_SECONDS + stepping / ranks)
    products = _REPORT_SECONDS + members * times * fields * (_SECONDS_PER_CHUNK + points * _SECONDS_PER_VALUE) / workers
    return Costs(
        workers, member_bytes, values * _STORED_BYTES_PER_VALUE, _SERVICES_SECONDS + forecasting + products, products
    )


def refuse_beyond_memory(settings: Settings) -> None:
    """Only where a member is sure to run on this machine."""
    needed, held = estimate_costs(settings).member_bytes, psutil.virtual_memory().total
    compute = settings.compute
    if needed > held and compute.ranks == 1 and compute.cluster == "local" and not (compute.scheduler or compute.batch):
        raise InputError(
            f"domain: one member needs about {needed / 1e9:.0f} GB, and this machine has {held / 1e9:.0f} GB. "
            "Shrink the grid, or spread it over several machines with compute.ranks."
        )
