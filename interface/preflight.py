"""The look at the input that comes before anything is written or any service is started."""

import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import datetime

from ..members.preparation.survey import Survey, survey_input
from ..settings.schema import Settings
from ..tasks.input.checks import LOOK_SECONDS, absent_drivers
from ..tasks.input.open_data import find_run, start_download
from ..tasks.job import Log

_NEWS_SECONDS = 0.5


def with_available_run(settings: Settings, cycle: datetime, members: Sequence[int], say: Log) -> Settings:
    """A source that has nothing is refused before any service starts."""
    if settings.driver.lag_hours is not None:
        return settings
    return settings.changed("driver", lag_hours=find_run(settings, cycle, members, say)[0].request.lag)


@contextmanager
def whole_input(
    settings: Settings, cycle: datetime, members: Sequence[int], say: Log
) -> Iterator[tuple[Settings, Survey]]:
    """Of all these members, awaited for as long as the settings allow, and the settings that find it."""
    if not settings.driver.source:
        yield settings, _wait_for_files(settings, cycle, members, say)
        return
    with closing(start_download(settings, cycle, members)) as download:
        has_ended = False
        while not has_ended:
            has_ended = download.has_ended.wait(_NEWS_SECONDS)
            for line in download.news():
                say(line)
        if error := next(filter(None, map(download.failure, members)), None):
            raise error
        yield download.settings, survey_input(download.settings, cycle, members)


def _wait_for_files(settings: Settings, cycle: datetime, members: Sequence[int], say: Log) -> Survey:
    deadline, said = time.monotonic() + 60 * settings.driver.wait_minutes, ""
    while (left := deadline - time.monotonic()) > 0 and (absent := absent_drivers(settings, cycle, list(members))):
        if absent[min(absent)] != said:
            say(f"Waiting up to {left / 60:.1f} min. {(said := absent[min(absent)])}")
        time.sleep(min(left, LOOK_SECONDS))
    return survey_input(settings, cycle, members)
