"""From the globs of observations.files to reports. Nothing that is wrong with a file stops the reading."""

import glob
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from ...settings.errors import InputError
from ...settings.observations import Observations
from ...settings.redaction import redact
from ..plumbing.locations import expand_remote, is_remote
from ..tables.cells import Complain, read_bytes
from .bufr import is_bufr, read_bufr
from .reports import Reports
from .sheets import read_sheet

_PROBLEMS_PER_FILE = 20


def read_reports(
    observations: Observations, cycle: datetime, first: datetime, last: datetime
) -> tuple[Reports, list[str]]:
    """Those from `first` to `last`, both included, and a sentence on each thing that could not be read."""
    problems: list[str] = []
    parts = []
    for location in _find(observations.files, cycle, first, last, problems):
        errors: list[InputError] = []
        try:
            parts.append(_read_file(location, observations, first, last, errors.append))
        except InputError as error:
            errors.insert(0, error)
        except Exception as error:  # each remote file system has errors of its own
            errors.insert(0, InputError(f"Cannot read {location}: {error}. Check the file and its address."))
        problems += map(str, errors[:_PROBLEMS_PER_FILE])
        if len(errors) > _PROBLEMS_PER_FILE:
            problems.append(f"{location} has {len(errors) - _PROBLEMS_PER_FILE} more faults. Put those above right.")
    return Reports.joined(parts), [redact(problem) for problem in problems]


def _read_file(
    location: str, observations: Observations, first: datetime, last: datetime, complain: Complain
) -> Reports:
    content = read_bytes(location, complain)
    if not content.strip():
        raise InputError(f"{location} is empty. Fetch it again, or remove it.")
    if is_bufr(content):
        return read_bufr(content, redact(location), first, last, complain)
    return read_sheet(content, redact(location), observations, first, last, complain)


def _find(patterns: list[str], cycle: datetime, first: datetime, last: datetime, problems: list[str]) -> list[str]:
    locations: set[str] = set()
    for pattern in patterns:
        filled = list(dict.fromkeys(pattern.format(cycle=cycle, time=time) for time in _times(pattern, first, last)))
        try:
            found = {match for each in filled for match in _matches(each.removeprefix("file://"))}
        except Exception as error:
            problems.append(f"observations.files: cannot list {filled[0]}: {error}. Check the address and the network.")
            continue
        if not found:
            wanted = filled[0] if len(filled) == 1 else f"{filled[0]} to {filled[-1]}"
            problems.append(f"observations.files: no file matches {wanted}. Put the reports there, or correct it.")
        locations |= found
    return sorted(locations)


def _times(pattern: str, first: datetime, last: datetime) -> list[datetime]:
    """A file may be named for the start of its hour, or for its end."""
    if "{time" not in pattern:
        return [first]
    step = timedelta(minutes=1) if "%M" in pattern else timedelta(hours=1)
    start = first.replace(minute=0, second=0, microsecond=0)
    return [start + n * step for n in range(max(0, -((start - last) // step)) + 1)]


def _matches(pattern: str) -> Iterator[str]:
    """A folder stands for the files in it."""
    if not is_remote(pattern):
        for path in map(Path, glob.glob(pattern, recursive=True) or [pattern]):  # noqa: PTH207
            inside = path.glob("[!.]*") if path.is_dir() else [path]
            yield from (str(file) for file in inside if file.is_file())
        return
    system, matches = expand_remote(pattern)
    yield from (url for path, url in matches.items() if system.isfile(path))
