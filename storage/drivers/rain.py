"""Precipitation over any period, from running totals, from buckets, or from both. Only verification reads it."""

from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from itertools import pairwise

from .fields import Record

Terms = list[tuple[int, Record]]  # to be added up with these signs


class Rain:
    """Of one member. Where runs overlap, the newest counts."""

    def __init__(self, records: Iterable[Record] = ()) -> None:
        totals: dict[tuple[datetime, datetime], dict[datetime, Record]] = defaultdict(dict)
        for record in records:
            if record.since and record.since < record.valid:
                totals[record.run, record.since][record.valid] = record
        self._pieces: dict[datetime, dict[datetime, Terms]] = defaultdict(dict)  # by their start, and their end
        for (_, since), by_end in sorted(totals.items()):
            for earlier, later in pairwise(sorted(by_end)):
                self._pieces[earlier][later] = [(1, by_end[later]), (-1, by_end[earlier])]
            self._pieces[since] |= {end: [(1, record)] for end, record in by_end.items()}

    def __bool__(self) -> bool:
        return bool(self._pieces)

    def between(self, start: datetime, end: datetime) -> Terms | None:
        """None where no pieces fill exactly that period. An amount is never shared out over time."""
        reached: dict[datetime, Terms] = {start: []}
        for time in sorted(time for time in self._pieces if start <= time < end):
            for until, terms in self._pieces[time].items() if time in reached else ():
                reached.setdefault(until, reached[time] + terms)
        return reached.get(end)
