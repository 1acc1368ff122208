"""Pairs and scores cycles against all that the settings name."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from ...settings.errors import InputError
from ...settings.schema import Settings
from ...storage.drivers.analyses import find_analyses
from ...storage.observations.measurements import Measurements, read_stations
from ...storage.observations.sondes import read_sondes
from ...storage.stores.cycle import CycleFolder, stored_cycles
from ...storage.stores.pairs import NETWORKS, Network, paired_cycles, pairs_lock, read_cycle_pairs
from ...storage.stores.score_files import read_sums, summed_cycles, write_sums
from ...storage.stores.status import complete_members
from ...storage.tables.places import given_places
from .forecasts import Forecast
from .grids import GridScorer
from .ledger import TRUTHS, Ledger
from .pairing import LOOK_BACK, Pairer
from .sampling import DriverOf

_AT_ONCE = timedelta(days=10)  # of cycles whose reports are held together
_SONDE_WINDOW_MINUTES = 30


def known_cycles(root: str) -> list[datetime]:
    """Those that are stored, and those of which pairs or sums are left. Oldest first."""
    stored = [cycle for cycle in stored_cycles(root) if CycleFolder(root, cycle).members.exists()]
    return sorted({*stored, *summed_cycles(root)}.union(*(paired_cycles(root, network) for network in NETWORKS)))


class Verifier:
    """What is wrong with one file or one cycle is added to `problems`, and costs only itself."""

    def __init__(self, settings: Settings, driver_of: DriverOf, pulse: Callable[[], None] = lambda: None) -> None:
        self.root, self._settings, self._driver_of, self._pulse = settings.output.root, settings, driver_of, pulse
        self._wanted = settings.verification
        self.problems: dict[str, None] = {}
        self.unused_files: list[str] = []  # they gave nothing, and the pairs are of other files

    def pair(self, cycles: list[datetime]) -> None:
        for network in NETWORKS:
            are_of_these_files = []
            for batch in _batches(cycles) if self._files(network) or paired_cycles(self.root, network) else ():
                pairer = self._pairer(network, batch[0] - LOOK_BACK, max(map(self.end_of, batch)))
                for cycle in batch:
                    with self._noting(), pairs_lock(self.root):
                        if source := pairer.update(cycle):
                            are_of_these_files.append(source == pairer.source)
            if are_of_these_files and not any(are_of_these_files):
                self.unused_files += self._files(network)

    def score(self, cycle: datetime) -> list[Ledger]:
        """From its pairs and its members. On a grid, what can no longer be scored stands as it was."""
        folder, ledgers = CycleFolder(self.root, cycle), {name: Ledger(name, self._wanted) for name in TRUTHS}
        for network in NETWORKS:
            with self._noting():
                pairs = read_cycle_pairs(self.root, cycle, network)
                if pairs and (not complete_members(folder) or Forecast(folder).edition == pairs.attributes["edition"]):
                    ledgers[network].enter_pairs(pairs)
        with self._noting():
            kept = read_sums(self.root, cycle)
            basis = kept.get("basis", {})
            if complete_members(folder):
                basis = self._score_on_grid(Forecast(folder), ledgers, basis)
            for name, old in kept.get("ledgers", {}).items():
                if name in basis and basis[name] == kept["basis"].get(name):
                    ledgers[name].fill_from(Ledger.of_record(name, self._wanted, old))
            records = {name: ledger.as_record() for name, ledger in ledgers.items() if ledger.tallies}
            if records != kept.get("ledgers", {}):
                write_sums(self.root, cycle, {"basis": basis, "ledgers": records})
        return list(ledgers.values())

    def recall(self, cycle: datetime) -> list[Ledger]:
        """As it was last scored."""
        with self._noting():
            if records := read_sums(self.root, cycle).get("ledgers"):
                return [Ledger.of_record(name, self._wanted, record) for name, record in records.items()]
        return self.score(cycle)

    def end_of(self, cycle: datetime) -> datetime:
        """By its own range, which may differ from today's settings."""
        with self._noting():
            if complete_members(folder := CycleFolder(self.root, cycle)):
                return Forecast(folder).times[-1]
            for network in NETWORKS:
                if kept := read_cycle_pairs(self.root, cycle, network, variables=()):
                    return cycle + timedelta(minutes=int(kept.minutes[-1]))
        return cycle

    def _score_on_grid(self, forecast: Forecast, ledgers: dict[str, Ledger], before: dict[str, str]) -> dict[str, str]:
        """Returns what each grid's sums rest on: the forecast, and then the truth."""
        wanted, edition = self._wanted, forecast.edition
        basis = {name: was for name, was in before.items() if was.startswith(edition)}
        if wanted.own_analyses:
            GridScorer(forecast, wanted.rim_points, self._driver_of).against_later_cycles(ledgers["own_analyses"])
            basis["own_analyses"] = edition + _digest(wanted.rim_points)
        if wanted.analyses:
            analyses, problems = find_analyses(wanted.analyses, forecast.folder.cycle, forecast.times[-1])
            self.problems |= dict.fromkeys(problems)
            GridScorer(forecast, wanted.rim_points, self._driver_of).against_files(ledgers["analyses"], analyses)
            if ledgers["analyses"].tallies:
                basis["analyses"] = edition + _digest(wanted.rim_points, wanted.analyses)
        return basis

    def _files(self, network: Network) -> list[str]:
        wanted = self._wanted
        return wanted.sondes if network == "sondes" else wanted.stations or self._settings.observations.files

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
        source = _digest(self._files(network), how, window)
        return Pairer(self.root, network, measured, source, window, at_sea, self._driver_of)

    @contextmanager
    def _noting(self) -> Iterator[None]:
        self._pulse()
        try:
            yield
        except InputError as error:
            self.problems[str(error)] = None


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _batches(cycles: list[datetime]) -> Iterator[list[datetime]]:
    while cycles:
        yield (batch := [cycle for cycle in cycles if cycle <= cycles[0] + _AT_ONCE])
        cycles = cycles[len(batch) :]
