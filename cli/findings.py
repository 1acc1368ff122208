"""What `tatra check` says of a cycle's input."""

from datetime import datetime

from ..members.preparation.survey import survey_input
from ..settings.cycle import format_time
from ..settings.schema import Settings
from ..storage.sources.download import volume
from ..storage.stores.cycle import CycleFolder
from ..tasks.input.open_data import find_run, with_stored_run
from .preflight import warn


def input_notes(settings: Settings, cycle: datetime) -> list[str]:
    return _of_source(settings, cycle) if settings.driver.source else _of_files(settings, cycle)


def _of_files(settings: Settings, cycle: datetime) -> list[str]:
    survey = survey_input(settings, cycle)
    survey.check_values()
    return survey.notes


def _of_source(settings: Settings, cycle: datetime) -> list[str]:
    """From the indexes alone, or from the cache where that has it all."""
    settings = with_stored_run(settings, CycleFolder(settings.output.root, cycle))
    available, size = find_run(settings, cycle, range(settings.ensemble.members), warn)
    if available.absent:
        raise available.absent[min(available.absent)]
    request, steps = available.request, available.request.steps
    count = len(request.drivers(range(settings.ensemble.members)))
    found = (
        f"Available for the cycle {format_time(cycle)}: {request}, {count} member{'s' * (count > 1)} at {len(steps)} "
        f"times from +{steps[0]} to +{steps[-1]} h, on {len(request.levels)} levels up to {request.levels[-1]} hPa."
    )
    if not available.pieces:
        return [found, "All of it is in the cache.", *_of_files(available.shelf.settings, cycle)]
    return [found, f"Left to download: {volume(size)}. What is found and derived shows once that is in the cache."]
