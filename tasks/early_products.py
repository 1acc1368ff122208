"""Publishes the first hours while the members still run."""

from ..storage.stores.status import complete_members
from .job import Cycle, Job

_SHARES_ROUNDING = 1e-5


def has_later_hours(cycle: Cycle) -> bool:
    forecast = cycle.settings.forecast
    return forecast.output_every_minutes <= 60 * cycle.settings.schedule.early_hours < 60 * forecast.hours


def has_first_hours(cycle: Cycle, member: int) -> bool:
    """A member reports a share only after it has written every output up to it."""
    needed = cycle.settings.schedule.early_hours / cycle.settings.forecast.hours
    return (cycle.folder.read_progress(member) or 0) > needed + _SHARES_ROUNDING


def are_published(cycle: Cycle) -> bool:
    return cycle.folder.report_page.exists() or cycle.folder.of_the_first_hours().report_page.exists()


def make_early_products(job: Job) -> None:
    from ..products.publish import publish_first_hours

    settings, folder, complete = job.settings, job.folder, complete_members(job.folder)
    members = [member for member in job.cycle.members if member in complete or has_first_hours(job.cycle, member)]
    if len(members) >= settings.schedule.min_members:
        hours = settings.schedule.early_hours
        publish_first_hours(folder, members, hours, settings.products, settings.calibration)
        job.log(f"The first {hours} h are published: {folder.of_the_first_hours().report_page}")
