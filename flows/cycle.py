"""One cycle: prepare, a task for each member, then products."""

from dataclasses import dataclass
from datetime import datetime

from prefect import flow

from ..settings.errors import TatraError
from ..settings.schema import Settings
from ..storage.cycle import CycleFolder
from ..storage.member_store import MemberStore
from ..tasks.steps import forecast_member, make_products, prepare


@dataclass(frozen=True)
class Outcome:
    members_used: list[int]
    failures: dict[int, str]


@flow(name="tatra-cycle", flow_run_name="{cycle:%Y-%m-%dT%H}", persist_result=False)
def run_cycle(settings: Settings, cycle: datetime) -> Outcome:
    prepare.submit(settings, cycle).result()
    store = MemberStore(CycleFolder(settings.output.root, cycle).members)
    complete = store.complete_members()
    running = {
        member: forecast_member.submit(settings, cycle, member, cluster)
        for member, cluster in enumerate(store["cluster"][...].tolist())
        if member not in complete
    }
    failures = {}
    for member, future in running.items():
        try:
            future.result()
        except Exception as error:  # the others still make a forecast
            failures[member] = str(error) or type(error).__name__
    if not store.complete_members():
        member, cause = next(iter(failures.items()))
        raise TatraError(f"No member finished. Member {member}: {cause}")
    return Outcome(make_products.submit(settings, cycle).result(), failures)
