"""Publishes the first hours while the members still run."""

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

    settings, hours = job.settings, job.settings.schedule.early_hours
    if len(job.based_on) >= settings.schedule.min_members:
        publish_first_hours(job.folder, job.based_on, hours, settings.products, settings.calibration)
        job.log(f"The first {hours} h are published: {job.folder.of_the_first_hours().report_page}")
