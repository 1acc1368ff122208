"""The look at the input that comes before anything is written or any service is started."""

import time
from collections.abc import Sequence
from datetime import datetime

from ..members.preparation.survey import Survey, survey_input
from ..settings.redaction import redact
from ..settings.schema import Settings
from ..tasks.arrival import LOOK_SECONDS, absent_drivers


def say(line: str) -> None:
    print(redact(line), flush=True)


def wait_for_input(settings: Settings, cycle: datetime, members: Sequence[int]) -> Survey:
    """Of all these members, for as long as the settings allow."""
    deadline, said = time.monotonic() + 60 * settings.driver.wait_minutes, ""
    while (left := deadline - time.monotonic()) > 0 and (absent := absent_drivers(settings, cycle, list(members))):
        if absent[min(absent)] != said:
            say(f"Waiting up to {left / 60:.1f} min. {(said := absent[min(absent)])}")
        time.sleep(min(left, LOOK_SECONDS))
    return survey_input(settings, cycle, members)
