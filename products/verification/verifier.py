"""Pairs and scores cycles against all that the settings name."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from ...settings.errors import InputError
from ...settings.schema import Settings
from ...storage.analyses import find_analyses
from ...storage.cycle import CycleFolder
from ...storage.observations.measurements import Measurements, read_stations
from ...storage.observations.sondes import read_sondes
from ...storage.pairs import NETWORKS, Network, pairs_lock, read_cycle_pairs
from ...storage.places import given_places
from ...storage.status import complete_members
from .forecasts import Forecast
from .grids import GridScorer
from .ledger import Ledger
from .pairing import LOOK_BACK, Pairer
from .sampling import DriverOf

_AT_ONCE = timedelta(days=10)  # of cycles whose reports are held together
_SONDE_WINDOW_MINUTES = 30


class Verifier:
    """What is wrong with one file or one cycle is added to `problems`, and costs only itself."""

    def __init__(self, settings: Settings, driver_of: DriverOf, pulse: Callable[[], None] = lambda: None) -> None:
        self._settings, self._root, self._driver_of, self._pulse = settings, settings.output.root, driver_of, pulse
        self._wanted = settings.verification
        self.problems: dict[str, None] = {}

    def pair(self, cycles: list[datetime]) -> set[datetime]:
        """Returns those of which something was new."""
        changed = set()
        for network in NETWORKS:
            for batch in _batches(cycles) if self._files(network) else ():
                ends = [self._end_of(cycle, network) for cycle in batch]
                pairer = self._pairer(network, batch[0] - LOOK_BACK, max(ends))
                for cycle in batch:
                    with self._noting(), pairs_lock(self._root):
                        changed |= {cycle} if pairer.update(cycle) else set()
        return changed

    def score(self, cycles: list[datetime], on_grids: bool = True) -> list[Ledger]:
        """Those that hold anything."""
        ledgers = [Ledger(network, self._wanted) for network in NETWORKS]
        for network, ledger in zip(NETWORKS, ledgers, strict=True):
            for cycle in cycles:
                with self._noting():
                    if pairs := read_cycle_pairs(self._root, cycle, network):
                        ledger.enter_pairs(pairs)
        if on_grids and (self._wanted.analyses or self._wanted.own_analyses):
            ledgers += [Ledger("analyses", self._wanted), Ledger("own_analyses", self._wanted)]
            for cycle in cycles:
                with self._noting():
                    self._score_on_grid(CycleFolder(self._root, cycle), *ledgers[-2:])
        return [ledger for ledger in ledgers if ledger.tallies]

    def _score_on_grid(self, folder: CycleFolder, of_files: Ledger, of_cycles: Ledger) -> None:
        if not complete_members(folder):
            return
        forecast = Forecast(folder)
        scorer = GridScorer(forecast, self._wanted.rim_points, self._driver_of)
        if self._wanted.own_analyses:
            scorer.against_later_cycles(of_cycles)
        if self._wanted.analyses:
            snapshots, problems = find_analyses(self._wanted.analyses, folder.cycle, forecast.times[-1])
            self.problems |= dict.fromkeys(problems)
            scorer.against_files(of_files, snapshots)

    def _files(self, network: Network) -> list[str]:
        return self._wanted.sondes if network == "sondes" else self._wanted.stations or self._settings.observations.files

    def _end_of(self, cycle: datetime, network: Network) -> datetime:
        """By its own range, which may differ from today's settings."""
        with self._noting():
            if complete_members(folder := CycleFolder(self._root, cycle)):
                return Forecast(folder).times[-1]
            if kept := read_cycle_pairs(self._root, cycle, network, variables=()):
                return cycle + timedelta(minutes=int(kept.minutes[-1]))
        return cycle

    def _pairer(self, network: Network, first: datetime, last: datetime) -> Pairer:
        settings, wanted = self._settings, self._wanted
        measured: Measurements
        if network == "sondes":
            measured, problems = read_sondes(settings, first, last)
            how, window, at_sea = (wanted.sonde_columns, wanted.sonde_units), float(_SONDE_WINDOW_MINUTES), set[str]()
        else:
            measured, problems = read_stations(settings, first, last)
            how, window = (settings.observations.columns, settings.observations.units), wanted.window_minutes
            at_sea = {place.name for place in given_places(settings.products) if place.surface == "sea"}
        self.problems |= dict.fromkeys(problems)
        source = hashlib.sha256(repr((self._files(network), how, window)).encode()).hexdigest()[:16]
        return Pairer(self._root, network, measured, source, window, at_sea, self._driver_of)

    @contextmanager
    def _noting(self) -> Iterator[None]:
        self._pulse()
        try:
            yield
        except InputError as error:
            self.problems[str(error)] = None


def _batches(cycles: list[datetime]) -> Iterator[list[datetime]]:
    while cycles:
        yield (batch := [cycle for cycle in cycles if cycle <= cycles[0] + _AT_ONCE])
        cycles = cycles[len(batch) :]
