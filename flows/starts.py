"""What comes between a cycle's preparation and its forecasts: the observations once, and each member's analysis."""

from collections.abc import Callable

from ..settings.errors import TatraError
from ..settings.schema import Settings
from ..storage.stores.checkpoints import Checkpoints
from ..storage.stores.cycle import CycleFolder
from ..storage.stores.cycle_stations import OBSERVATIONS, go_without_stations, lacks_stations
from ..storage.stores.member_store import MemberStore
from ..tasks.launching.member import Log
from ..tasks.launching.resources import ONE_CORE
from ..tasks.steps import read_observations
from .services.workers import Job, Workers


class Starts:
    def __init__(self, settings: Settings, folder: CycleFolder, workers: Workers, say: Log) -> None:
        self._settings, self._folder, self._workers, self._say = settings, folder, workers, say
        self._reading: Job | None = None
        self._unanalysed: set[int] | None = None

    def are_ready(
        self, collect: Callable[[Job], TatraError | None], may_retry: Callable[[str, TatraError], bool]
    ) -> bool:
        """Call it once the cycle is begun, and until it is true."""
        if self._reading and self._workers.has_ended(self._reading):
            job, self._reading = self._reading, None
            if (error := collect(job)) and not may_retry("the observations", error):
                go_without_stations(self._folder, str(error))
        if self._unanalysed is None and not self._reading:
            if lacks_stations(self._folder):
                of_cycle = {"settings": self._settings, "cycle": self._folder.cycle}
                self._reading = self._workers.submit(read_observations, ONE_CORE, **of_cycle)
            else:
                self._begin()
        return self._unanalysed is not None

    def awaits_analysis(self, member: int) -> bool:
        return member in (self._unanalysed or ())

    def note_analysed(self, member: int) -> None:
        (self._unanalysed or set()).discard(member)

    def stop(self) -> None:
        if self._reading:
            self._workers.cancel(self._reading)
            self._reading = None

    def _begin(self) -> None:
        store = MemberStore(self._folder.members)
        for note in (store.attributes["start"], *self._folder.read_log(OBSERVATIONS)):
            self._say(note)
        # A forecast makes its start if it has none. That spares a process where there is nothing to analyse,
        # and a batch job its second wait in the queue.
        self._unanalysed = {
            member
            for member, age in enumerate(store.first_guess_ages())
            if (age or store.has_observations)
            and not self._settings.compute.batch
            and not Checkpoints.exist(self._folder.state, member)
        }
