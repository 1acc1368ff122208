"""The tallies of some cycles against one kind of truth, by variable and lead time, and what is to be said of them."""

import zlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime

import numpy as np

from ...settings.field_names import parse_field
from ...settings.verification import Verification
from ...storage.pairs import CyclePairs, Floats
from .tallies import Tally, common_sample, count_cases, count_fractions, count_ranks

_GAUGE_DECIMALS = 1  # a model's trace of rain ties with a dry gauge


@dataclass
class Ledger:
    against: str
    verification: Verification
    # By variable, lead in minutes, and the forecasts that share the cases.
    tallies: dict[tuple[str, int, tuple[str, ...]], Tally] = field(default_factory=dict)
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
        known, forecasts = common_sample(members, observed, {"control": members[..., 0], **others})
        if not known.any():
            return
        events, cases = self.verification.events_of(name), {key: values[known] for key, values in forecasts.items()}
        ranked = members[known], observed[known]
        if parse_field(name).quantity == "tp":
            ranked = ranked[0].round(_GAUGE_DECIMALS), ranked[1].round(_GAUGE_DECIMALS)
        random = np.random.default_rng([zlib.crc32(f"{name} {cycle}".encode()), minutes])
        parts = [count_cases(cases, observed[known], events), count_ranks(*ranked, random)]
        if observed.ndim == 2:
            parts.append(count_fractions(forecasts, observed, known, events))
        key = name, minutes, tuple(forecasts)
        self.tallies[key] = Tally.total([self.tallies.get(key, Tally()), *parts])
        self.cycles[name, minutes].add(cycle)

    def enter_pairs(self, pairs: CyclePairs) -> None:
        stations, attributes = pairs.stations, pairs.attributes
        scored = (stations.margin >= self.verification.rim_points) & ~np.isin(stations.station, attributes["unscored"])
        for name, series in pairs.series.items():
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

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(name for name, _, _ in self.tallies))

    @property
    def scored_cycles(self) -> set[datetime]:
        return set[datetime]().union(*self.cycles.values())

    @property
    def notes(self) -> list[str]:
        driven = {name for name, _, forecasts in self.tallies if "driver" in forecasts}
        remarks = self.remarks | {"The driver is absent": dict.fromkeys(set(self.variables) - driven)}
        notes = [
            f"{text}: {', '.join(scored)}."
            for text, names in remarks.items()
            if text and (scored := [name for name in self.variables if name in names])
        ]
        left_out = f"Values left out as far beyond all their neighbours', counted in each cycle: {self.rejected}."
        return notes + [left_out] * bool(self.rejected)
