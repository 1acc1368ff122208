"""A folder of scores, with its tables and its page; and the sums that each cycle adds to the scores of many."""

import csv
import gzip
import io
import json
import zlib
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any

from upath import UPath

from ...settings.errors import InputError
from ..plumbing.folders import PAGE, make_folder, write_whole
from ..plumbing.groups import provenance, refuse_other_format
from .cycle import CycleFolder, open_root
from .report_folder import SCORES, read_summaries

Row = dict[str, Any]
Tables = dict[str, list[Row]]

_WHAT = "against synthetic variable unit lead_hours forecast"
_EVENT = f"{_WHAT} direction threshold cases members"
COLUMNS = {
    "scores": f"{_WHAT} cases members bias rmse mae crps crps_fair spread spread_to_rmse ensemble_rmse ensemble_crps",
    "events": f"{_EVENT} happened base_rate brier reliability resolution brier_skill roc_area ensemble_brier",
    "probabilities": f"{_EVENT} probability count happened hit_rate false_alarm_rate",
    "ranks": f"{_WHAT} cases members rank count",
    "fractions": f"{_EVENT} width_points fss ensemble_fss",
}
_SUMS = "%Y%m%dT%H.json.gz"


def folder_for_scores(root: str, cycles: list[datetime], given: str | None) -> UPath | None:
    """None for one stored cycle, whose report takes them."""
    if given is None:
        is_one_stored = len(cycles) == 1 and CycleFolder(root, cycles[0]).members.exists()
        return None if is_one_stored else open_root(root) / SCORES
    try:
        make_folder(folder := open_root(given))
    except InputError as error:
        raise InputError(str(error).replace("output.root", "--output")) from None
    except OSError as error:
        raise InputError(
            f"--output: cannot make the folder {given}: {error.strerror or error}. Choose another."
        ) from None
    if read_summaries(folder, [PAGE])[0] is not None and not (folder / "scores.csv").exists():
        raise InputError(f"--output: {folder / PAGE} is no page of scores, and would be lost. Choose another folder.")
    return folder


def write_scores(folder: UPath, tables: Mapping[str, Sequence[Row]], page: str) -> None:
    """The page goes last, since it links to the tables."""
    for name, columns in COLUMNS.items():
        writer = csv.DictWriter(text := io.StringIO(), columns.split(), lineterminator="\n")
        writer.writeheader()
        writer.writerows({column: _cell(value) for column, value in row.items()} for row in tables[name])
        write_whole(folder / f"{name}.csv", text.getvalue())
    write_whole(folder / PAGE, page)


def _cell(value: object) -> object:
    if not isinstance(value, float):
        return value
    return "" if value != value else int(value) if value.is_integer() else f"{value:.7g}"


def write_sums(root: str, cycle: datetime, sums: dict[str, Any]) -> None:
    write_whole(_folder(root) / f"{cycle:{_SUMS}}", gzip.compress(json.dumps(sums | provenance()).encode(), mtime=0))


def read_sums(root: str, cycle: datetime) -> dict[str, Any]:
    """Nothing where they are absent or damaged: they are then made again from what is stored."""
    path = _folder(root) / f"{cycle:{_SUMS}}"
    try:
        sums = dict(json.loads(gzip.decompress(path.read_bytes())))
    except (FileNotFoundError, gzip.BadGzipFile, zlib.error, EOFError, ValueError):
        return {}
    refuse_other_format(path, sums)
    return sums


def summed_cycles(root: str) -> list[datetime]:
    return cycles_named(_folder(root), _SUMS)


def cycles_named(folder: UPath, name: str) -> list[datetime]:
    """Of the files whose names have this form, oldest first."""
    cycles = []
    for file in folder.iterdir() if folder.is_dir() else []:
        with suppress(ValueError):
            cycles.append(datetime.strptime(file.name, name))
    return sorted(cycles)


def _folder(root: str) -> UPath:
    return open_root(root) / SCORES / "sums"
