"""Which records of a gridded analysis hold the weather at each time."""

from collections import defaultdict
from datetime import datetime

from ..settings.errors import InputError
from .drivers import formats
from .drivers.catalogue import Snapshot
from .drivers.fields import Record
from .observations.measurements import files_between


def find_analyses(patterns: list[str], first: datetime, last: datetime) -> tuple[dict[datetime, Snapshot], list[str]]:
    """Of several runs the newest counts, and of several members the first. With a sentence on each problem."""
    problems: list[str] = []
    records: list[Record] = []
    locations = files_between(patterns, first, last, "verification.analyses", problems)
    for location in locations:
        try:
            records += formats.scan(location, (first, last))
        except InputError as error:
            problems.append(str(error).replace("driver.files", "verification.analyses"))
    constants = {record.key: record for record in records if record.is_constant}
    snapshots: dict[datetime, Snapshot] = defaultdict(constants.copy)
    for record in sorted(records, key=lambda record: (record.run, -record.member)):
        if first <= record.valid <= last and not (record.is_constant or record.model_level):
            snapshots[record.valid][record.key] = record
    if locations and not records and not problems:
        problems.append(f"verification.analyses: {locations[0]} holds no field that Tatra reads. Check the file.")
    return dict(snapshots), problems
