"""From pydantic's complaints to messages that name the key, the cause and the remedy."""

import difflib
from collections.abc import Iterator, Sequence
from typing import Any

from pydantic import ValidationError

from .physics import MemberDepartures
from .schema import Settings, table_types
from .table import Tables


def describe_errors(error: ValidationError, origin: str, changes: Tables, overridden: str = "--set") -> Iterator[str]:
    """`origin` names the file, and `overridden` where the changes came from."""
    problems = error.errors()
    # A misspelt key also shows as a missing one; naming the spelling is enough.
    meant = {_nearest_key(p["loc"]) for p in problems if p["type"] == "extra_forbidden"}
    for problem in problems:
        path = [str(part) for part in problem["loc"] if not isinstance(part, int)]
        key = ".".join(path)
        where = overridden if path and _holds(changes, path) else origin
        if problem["type"] == "extra_forbidden":
            yield f"{where}: unknown key `{key}`. The nearest valid one is `{_nearest_key(path)}`."
        elif problem["type"] == "missing":
            if key not in meant:
                yield f"{origin}: `{key}` is missing. Add it; `tatra init FILE` writes an example."
        elif problem["type"] == "value_error":
            yield f"{where}: {key + ': ' if key else ''}{problem['msg'].removeprefix('Value error, ')}."
        elif problem["type"] == "model_type":
            yield f"{where}: `{key}` must be a table. Write [{key}] on a line, with its keys below."
        else:
            value, should = problem["input"], problem["msg"].replace("Input", "it", 1)
            is_quoted = isinstance(value, str) and value and problem["type"] in ("int_type", "float_type", "bool_type")
            remedy = " Write it without quotes." if is_quoted and where == origin else ""
            yield f"{where}: `{key}` is {value!r}, but {should}.{remedy}"


def _holds(tables: Any, path: list[str]) -> bool:
    if not path or not isinstance(tables, dict):
        return True
    return path[0] in tables and _holds(tables[path[0]], path[1:])


def _nearest_key(path: Sequence[str | int]) -> str:
    if len(path) > 3:  # a cluster or a member takes the keys of [physics]
        nearest = difflib.get_close_matches(str(path[-1]), MemberDepartures.model_fields, 1, cutoff=0)
        return ".".join(map(str, [*path[:-1], *nearest]))
    keys = [f"{name}.{key}" for name, table in table_types().items() for key in table.model_fields]
    misplaced = [key for key in keys if key.endswith(f".{path[-1]}")]
    candidates = misplaced or (keys if len(path) > 1 else list(Settings.model_fields))
    return difflib.get_close_matches(".".join(map(str, path)).lower(), candidates, 1, cutoff=0)[0]
