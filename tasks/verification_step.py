"""The Prefect task that scores a run's cycle and those before it."""

from datetime import datetime

from prefect import task
from prefect.cache_policies import NO_CACHE
from prefect.states import State

from ..settings.schema import Settings
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.report_folder import SCORES
from .steps import _as_state, _check_wanted


@task(name="verification", task_run_name="verification", cache_policy=NO_CACHE, persist_result=False)
def verify_cycles(settings: Settings, cycle: datetime) -> State:
    from .scoring.recent import verify_recent

    folder = CycleFolder(settings.output.root, cycle)
    return _as_state(lambda: folder.write_log(SCORES, verify_recent(settings, cycle, _check_wanted)))
