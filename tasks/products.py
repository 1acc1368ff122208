"""Makes the products and the report from the members that are complete."""

from contextlib import ExitStack

from ..storage.plumbing.heartbeat import beat
from ..storage.stores.status import is_up_to_date
from .job import Cycle, Job


def are_up_to_date(cycle: Cycle) -> bool:
    return is_up_to_date(cycle.folder, cycle.settings.products, cycle.settings.calibration)


def make_products(job: Job) -> None:
    from ..products.publish import publish
    from ..products.statistics.ensemble import Computer

    with ExitStack() as stack:
        computer = Computer()
        if job.cluster:
            from distributed import Client

            client = stack.enter_context(Client(**job.cluster, set_as_default=False))
            computer = Computer(client, sum(client.nthreads().values()))
        publish(job.folder, job.settings.products, computer, beat, job.settings.calibration)
