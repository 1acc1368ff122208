"""The checks that come before anything is written or any service is started."""

import time
from collections.abc import Sequence
from datetime import datetime

from ..members.preparation.cycle import unprepared_drivers
from ..members.preparation.survey import Survey, check_domain, survey_input
from ..settings.errors import InputError
from ..settings.schema import Settings
from ..storage.cycle import CycleFolder
from ..storage.drivers.files import MissingInputError
from ..storage.member_store import refuse_other_settings
from ..tasks.launch import python_command

_LOOK_EVERY_SECONDS = 15


def say(line: str) -> None:
    print(line, flush=True)


def preflight(
    settings: Settings, cycle: datetime, members: Sequence[int], restart: bool = False
) -> tuple[CycleFolder, Survey | None]:
    """The survey is None where these members' input is already prepared."""
    python_command(settings.compute)
    folder = CycleFolder(settings.output.root, cycle)
    folder.check_writable()
    if folder.root.protocol == "memory":
        raise InputError("output.root: members are separate processes, and cannot share memory://. Choose a folder.")
    if not restart:
        refuse_other_settings(settings, folder.members)
        if unprepared_drivers(folder, members) == []:
            check_domain(settings)
            return folder, None
    survey = _wait_for_input(settings, cycle)
    if restart:
        survey.check_values()  # before a stored cycle is given up for it
    return folder, survey


def _wait_for_input(settings: Settings, cycle: datetime) -> Survey:
    deadline, said = time.monotonic() + 60 * settings.driver.wait_minutes, ""
    while True:
        try:
            return survey_input(settings, cycle)
        except MissingInputError as error:
            left = deadline - time.monotonic()
            if left <= 0:
                raise
            if str(error) != said:
                say(f"Waiting up to {left / 60:.1f} min. {(said := str(error))}")
            time.sleep(min(left, _LOOK_EVERY_SECONDS))
