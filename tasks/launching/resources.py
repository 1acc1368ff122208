"""The cores and memory that tasks need, and what follows for where members run."""

from typing import NamedTuple

from ...members.costs import estimate_costs, is_slow_to_prepare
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


def members_at_once(settings: Settings) -> int:
    """Where Tatra starts the workers itself."""
    return estimate_costs(settings).workers


def shares_preparation(settings: Settings) -> bool:
    """Whether the members' drivers are worth a task on each worker."""
    return is_slow_to_prepare(settings)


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
