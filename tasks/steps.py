"""Prefect tasks. Each is idempotent: the store, not Prefect, is the record of what is done."""

from datetime import datetime

from prefect import get_run_logger, task
from prefect.cache_policies import NO_CACHE

from ..settings.schema import Settings
from ..storage.cycle import CycleFolder
from .launch import run_member

# The heavy imports wait for the worker that needs them.


@task(name="prepare", task_run_name="prepare", cache_policy=NO_CACHE)
def prepare(settings: Settings, cycle: datetime) -> None:
    from ..members.preparation.cycle import prepare_cycle

    prepare_cycle(settings, cycle, range(settings.ensemble.members), get_run_logger().info)


@task(name="member", task_run_name="member {member:02} (cluster {cluster})", cache_policy=NO_CACHE)
def forecast_member(settings: Settings, cycle: datetime, member: int, cluster: int) -> None:
    run_member(settings, cycle, member, get_run_logger().info)


@task(name="products", task_run_name="products", cache_policy=NO_CACHE)
def make_products(settings: Settings, cycle: datetime) -> list[int]:
    from ..products.publish import publish

    members = publish(CycleFolder(settings.output.root, cycle))
    get_run_logger().info(f"Products and report made from {len(members)} members.")
    return members
