"""The tallies of some cycles against one kind of truth, by variable and lead time, and what is to be said of them."""

import zlib
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self

import numpy as np

from ...settings.cycle import format_time, parse_cycle
from ...settings.field_names import parse_field
from ...settings.verification import ALOFT, AT_THE_SURFACE, Verification
from ...storage.stores.pairs import CyclePairs, Floats
from .tallies import ENSEMBLE, Tally, count_all, count_ranks

_GAUGE_DECIMALS = 1  # a model's trace of rain ties with a dry gauge
TRUTHS = {
    "stations": "stations",
    "sondes": "sondes",
    "analyses": "gridded analyses",
    "own_analyses": "the starts of later cycles",
}


@dataclass
class Ledger:
    against: str
    verification: Verification
    # By variable, lead in minutes and forecast. Each has the ensemble's sums over the same cases too.
    tallies: dict[tuple[str, int, str], Tally] = field(default_factory=dict)
    cycles: dict[tuple[str, int], set[datetime]] = field(default_factory=lambda: defaultdict(set))
    synthetic: set[datetime] = field(default_factory=set)
    remarks: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))  # with their variables
    rejected: int = 0

    def enter(
        self,
        name: str,
        cycle: datetime,
        minutes: int,
        members: Floats,
        observed: Floats,
        others: Mapping[str, Floats | None],
    ) -> None:
        """Of one time, at stations or on a grid. `members` ends in all members, with NaN for the missing."""
        known = np.isfinite(observed) & np.isfinite(members).any(axis=-1)
        if not known.any():
            return
        events = self.verification.events_of(name)
        own = count_all(ENSEMBLE, members, observed, known, events)
        ranked = members[known], observed[known]
        if parse_field(name).quantity == "tp":
            ranked = ranked[0].round(_GAUGE_DECIMALS), ranked[1].round(_GAUGE_DECIMALS)
        random = np.random.default_rng([zlib.crc32(f"{name} {cycle}".encode()), minutes])
        self._add((name, minutes, ENSEMBLE), own, count_ranks(*ranked, random))
        for forecast, values in {"control": members[..., 0], **others}.items():
            if values is not None and (both := known & np.isfinite(values)).any():
                beside = own if np.array_equal(both, known) else count_all(ENSEMBLE, members, observed, both, events)
                self._add(
                    (name, minutes, forecast), beside, count_all(forecast, values[..., None], observed, both, events)
                )
        self.cycles[name, minutes].add(cycle)

    def _add(self, key: tuple[str, int, str], *parts: Tally) -> None:
        self.tallies[key] = Tally.total([self.tallies.get(key, Tally()), *parts])

    def enter_pairs(self, pairs: CyclePairs) -> None:
        stations, attributes = pairs.stations, pairs.attributes
        scored = (stations.margin >= self.verification.rim_points) & ~np.isin(stations.station, attributes["unscored"])
        rim = f"Stations within {self.verification.rim_points} points of the domain's edge are left out"
        for name, series in pairs.series.items():
            if np.isfinite(series.observed[:, stations.margin < self.verification.rim_points]).any():
                self.remark(rim, [name])
            for n, minutes in enumerate(pairs.minutes.tolist()):
                others = {"persistence": series.persistence[n, scored], "driver": series.driver[n, scored]}
                self.enter(name, pairs.cycle, minutes, series.members[n, scored], series.observed[n, scored], others)
        self.rejected += sum(attributes["rejected"].values())
        self.remark(
            "Persistence is the control's first time, since too few reports are of the cycle's own time",
            attributes["persistence_from_start"],
        )
        self.describe(pairs.cycle, attributes["synthetic"], attributes["driver_from"])

    def describe(self, cycle: datetime, is_synthetic: bool, driver_origins: Mapping[str, str]) -> None:
        if is_synthetic:
            self.synthetic.add(cycle)
        for name, origin in driver_origins.items():
            self.remark(origin, [name])

    def remark(self, text: str, names: Iterable[str]) -> None:
        self.remarks[text] |= dict.fromkeys(names)

    def add(self, other: Self, without: Container[tuple[str, int]] = ()) -> None:
        for key, tally in other.tallies.items():
            if key[:2] not in without:
                self._add(key, tally)
        for lead, cycles in other.cycles.items():
            self.cycles[lead] |= cycles
        for text, names in other.remarks.items():
            self.remark(text, names)
        self.synthetic |= other.synthetic
        self.rejected += other.rejected

    def fill_from(self, earlier: Self) -> None:
        """With the variables and lead times that this lacks."""
        self.add(earlier, without={key[:2] for key in self.tallies})

    def as_record(self) -> dict[str, Any]:
        """Of one cycle, for JSON."""
        [cycle] = self.scored_cycles
        return {
            "cycle": format_time(cycle),
            "synthetic": bool(self.synthetic),
            "rejected": self.rejected,
            "remarks": {text: list(names) for text, names in self.remarks.items()},
            "tallies": [[*key, tally.as_record()] for key, tally in self.tallies.items()],
        }

    @classmethod
    def of_record(cls, against: str, verification: Verification, record: dict[str, Any]) -> Self:
        ledger, cycle = cls(against, verification, rejected=record["rejected"]), parse_cycle(record["cycle"])
        for name, minutes, forecast, tally in record["tallies"]:
            ledger.tallies[name, minutes, forecast] = Tally.of_record(tally)
            ledger.cycles[name, minutes].add(cycle)
        for text, names in record["remarks"].items():
            ledger.remark(text, names)
        ledger.describe(cycle, record["synthetic"], {})
        return ledger

    @property
    def has_forecasts(self) -> bool:
        """And not only starts."""
        return any(minutes for _, minutes, _ in self.tallies)

    @property
    def variables(self) -> list[str]:
        """From the ground up."""

        def place(name: str) -> tuple[int, ...]:
            field = parse_field(name)
            if field.pressure_hpa:
                return 1, ALOFT.index(field.quantity), -field.pressure_hpa
            return 0, AT_THE_SURFACE.index(name)

        return sorted({name for name, _, _ in self.tallies}, key=place)

    @property
    def scored_cycles(self) -> set[datetime]:
        return set[datetime]().union(*self.cycles.values())

    @property
    def notes(self) -> list[str]:
        driven = {name for name, _, forecast in self.tallies if forecast == "driver"}
        remarks = self.remarks | {"The driver is absent": dict.fromkeys(set(self.variables) - driven)}
        variables, notes = self.variables, []
        for text, names in remarks.items():
            if text and (scored := [name for name in variables if name in names]):
                notes.append(f"{text}." if scored == variables else f"{text}: {', '.join(scored)}.")
        left_out = f"Reports left out as gross errors, far beyond all their neighbours: {self.rejected}."
        return notes + [left_out] * bool(self.rejected)
