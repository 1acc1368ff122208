"""The cores and memory that tasks need, and what follows for where members run."""

from collections.abc import Sequence
from typing import NamedTuple

from ...members.costs import estimate_costs
from ...settings.schema import Settings
from .slurm import check_slurm, megabytes, node_sizes


class Resources(NamedTuple):
    """Named as the resources that a dask worker may declare."""

    cores: float
    memory: float  # bytes


ONE_CORE = Resources(1, 0)


def member_resources(settings: Settings) -> Resources:
    return Resources(settings.compute.ranks, estimate_costs(settings).member_bytes)


def member_task_resources(settings: Settings) -> Resources:
    return Resources(0, 0) if settings.compute.ranks_are_elsewhere else member_resources(settings)


def members_at_once(settings: Settings, domains: Sequence[Settings]) -> int:
    """Of this domain's size, where Tatra starts the workers itself for all those."""
    count = max(each.ensemble.members for each in domains)
    return estimate_costs(settings.changed("ensemble", members=count)).workers


def choose_batch(settings: Settings) -> Settings:
    """A member that no node of the SLURM cluster can hold becomes a batch job."""
    compute = settings.compute
    if compute.batch:
        check_slurm()
    if compute.cluster != "slurm" or compute.batch is not None:
        return settings
    cores, memory = member_resources(settings)
    fits = any(cores <= size[0] and megabytes(memory) <= size[1] for size in node_sizes(settings.slurm))
    return settings.changed("compute", batch=not fits)
