"""Runs one member without Prefect."""

from datetime import datetime

from ..members.analysis.stations import gather_stations
from ..members.preparation.cycle import members_without_input, prepare_cycle
from ..settings.schema import Settings
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.member_store import MemberStore
from ..storage.stores.status import complete_members
from ..tasks.input.checks import check_set_up, check_stored
from ..tasks.input.open_data import with_stored_run
from ..tasks.job import Cycle, Log
from ..tasks.launching.member import run_member
from ..tasks.maps import are_fetched, fetch_lacking
from .preflight import whole_input


def run_alone(settings: Settings, cycle: datetime, member: int, say: Log) -> CycleFolder:
    """It prepares whatever the member lacks."""
    settings, folder = check_set_up(settings, cycle)
    check_stored(settings, folder, [member])
    if members_without_input(folder, [member]):
        if not are_fetched(Cycle(settings, folder)):
            fetch_lacking(settings, say)
        with whole_input(with_stored_run(settings, folder), cycle, [member], say) as (found, survey):
            prepare_cycle(found, cycle, [member], say, survey)
    if member not in complete_members(folder):
        say(MemberStore(folder.members).attributes["start"])
        gather_stations(settings, folder, say)
    groups = settings.compute.host_groups or [[]]
    run_member(settings, cycle, member, say, groups[member % len(groups)])
    return folder
