"""The checks that come before anything is written, and the look for drivers that have come."""

from collections.abc import Iterable
from datetime import datetime

from ...members.preparation.cycle import members_without_input, refuse_other_driver
from ...members.preparation.survey import check_domain, survey_input
from ...settings.errors import InputError, MissingInputError
from ...settings.schema import Settings
from ...storage.plumbing.folders import is_published
from ...storage.stores.cycle import CycleFolder
from ...storage.stores.member_store import refuse_other_settings
from ..launching.commands import python_command
from ..launching.resources import choose_batch
from ..plug_ins import find_step
from .open_data import check_source

LOOK_SECONDS = 3


def check_set_up(settings: Settings, cycle: datetime) -> tuple[Settings, CycleFolder]:
    """The settings come back with compute.batch decided."""
    python_command(settings.compute)
    folder = CycleFolder(settings.output.root, cycle)
    folder.check_writable()
    if folder.root.protocol == "memory":
        raise InputError("output.root: members are separate processes, and cannot share memory://. Choose a folder.")
    check_domain_and_steps(settings)
    if settings.driver.source:
        check_source(settings)
    return choose_batch(settings), folder


def check_domain_and_steps(settings: Settings) -> None:
    check_domain(settings)
    for name in settings.output.steps:
        find_step(name)


def check_stored(settings: Settings, folder: CycleFolder, members: Iterable[int]) -> None:
    refuse_other_settings(settings, folder.members)
    if is_published(folder.members) and members_without_input(folder, members):
        refuse_other_driver(settings, folder)


def absent_drivers(settings: Settings, cycle: datetime, members: list[int]) -> dict[int, str]:
    """Those of these members that cannot start yet, and why. All need the control's driver."""
    try:
        return survey_input(settings, cycle, members, arriving=True).absent
    except MissingInputError as error:
        return dict.fromkeys(members, str(error))
