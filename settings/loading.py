"""From a TOML file and `--set` overrides to Settings, or to a message about what is wrong."""

import difflib
import glob
import posixpath
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from pydantic import ValidationError

from .errors import InputError
from .physics import MemberDepartures
from .schema import Dynamics, Settings
from .table import LOCATION, Table, overlay
from .text import parse_toml

Tables = dict[str, Any]

_NAMES = ("slurm", "account"), ("slurm", "partition"), ("schedule", "name")


def load_settings(location: str, overrides: Sequence[str] = ()) -> Settings:
    tables = parse_toml(_read(location), location, ["driver.files", *map(".".join, _locations())])
    folder = posixpath.dirname(location) if "://" in location else str(Path(location).absolute().parent)
    return build_settings(_anchor_paths(tables, folder), overrides, location)


def build_settings(tables: Tables, overrides: Sequence[str], origin: str) -> Settings:
    """Settings from tables whose paths are already absolute. `origin` names them in messages."""
    here = str(Path.cwd())
    changes = _anchor_paths(parse_overrides(overrides), here)
    for given, other in (("files", "source"), ("source", "files")):  # TOML has no way to unset a key
        if given in changes.get("driver", {}) and isinstance(driver := tables.get("driver"), dict):
            tables = tables | {"driver": {key: value for key, value in driver.items() if key != other}}
    defaults = _anchor_paths({"output": {"root": Settings.model_fields["output"].default.root}}, here)
    try:
        return Settings.model_validate(overlay(overlay(defaults, tables), changes))
    except ValidationError as error:
        raise InputError("\n".join(describe_errors(error, origin, changes))) from None


def dynamics_settings(overrides: Sequence[str]) -> Dynamics:
    """For the idealised cases, which have no other settings."""

    class DynamicsAlone(Table):
        dynamics: Dynamics = Dynamics()

    changes = parse_overrides(overrides)
    if changes.keys() - {"dynamics"}:
        raise InputError("--set: a case takes the keys of [dynamics] only, such as dynamics.scheme=ici.")
    try:
        return DynamicsAlone.model_validate(changes).dynamics
    except ValidationError as error:
        raise InputError("\n".join(describe_errors(error, "--set", changes))) from None


def parse_overrides(overrides: Sequence[str]) -> Tables:
    tables: Tables = {}
    for override in overrides:
        name, equals, text = override.partition("=")
        table, dot, key = name.strip().partition(".")
        if not (equals and dot):
            raise InputError(f"--set {override}: write it as table.key=value, such as forecast.hours=12.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        is_text = isinstance(value, str) or (isinstance(value, list) and all(isinstance(v, str) for v in value[:1]))
        if (table, key) in (*_locations(), *_NAMES) and not is_text:
            value = text  # a folder may be named 2024
        for part in reversed([table, *key.split(".")]):
            value = {part: value}
        tables = overlay(tables, value)
    return tables


def describe_errors(error: ValidationError, origin: str, changes: Tables) -> Iterator[str]:
    problems = error.errors()
    # A misspelt key also shows as a missing one; naming the spelling is enough.
    meant = {_nearest_key(p["loc"]) for p in problems if p["type"] == "extra_forbidden"}
    for problem in problems:
        path = [str(part) for part in problem["loc"] if not isinstance(part, int)]
        key = ".".join(path)
        where = "--set" if path and _holds(changes, path) else origin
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


def table_types() -> Mapping[str, type[Table]]:
    return {name: cast(type[Table], field.annotation) for name, field in Settings.model_fields.items()}


def literal_pattern(path: str) -> str:
    """A value for driver.files that matches this path and no other."""
    return glob.escape(path).replace("{", "{{").replace("}", "}}")


def _locations() -> list[tuple[str, str]]:
    fields = ((name, key, field) for name, table in table_types().items() for key, field in table.model_fields.items())
    return [(name, key) for name, key, field in fields if field.json_schema_extra == LOCATION]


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
    candidates = misplaced or (keys if len(path) > 1 else list(table_types()))
    return difflib.get_close_matches(".".join(map(str, path)).lower(), candidates, 1, cutoff=0)[0]


def _read(location: str) -> bytes:
    try:
        if "://" not in location:
            return Path(location).read_bytes()
        import fsspec

        with fsspec.open(location) as file:
            return bytes(file.read())
    except (OSError, ValueError, ImportError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"Cannot read the settings file {location}: {cause}. Check the path, or write one with `tatra init`."
        ) from None


def _anchor_paths(tables: Tables, folder: str) -> Tables:
    def anchored(path: Any, base: str) -> Any:
        if isinstance(path, list):
            return [anchored(each, base) for each in path]
        if not isinstance(path, str) or not path or "://" in path:
            return path
        path = posixpath.expanduser(path)
        return posixpath.join(base, path)

    for table in map(tables.get, ("driver", "observations")):
        if isinstance(table, dict) and isinstance(files := table.get("files"), str | list):
            table["files"] = anchored([files] if isinstance(files, str) else files, literal_pattern(folder))
    for name, key in _locations():
        if isinstance(table := tables.get(name), dict) and key in table:
            table[key] = anchored(table[key], folder)
    return tables
