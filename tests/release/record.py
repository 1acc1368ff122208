"""Describes what a release offers its users. In a checkout of that release, with it installed:

    PYTHONPATH=. python PATH/TO/record.py > PATH/TO/VERSION.json

A record stands for what users rely on, so never make it again with later code.
"""

import ast
import errno
import importlib
import inspect
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from enum import EnumType
from pathlib import Path
from typing import Literal, get_args, get_origin
from unittest import mock

import typer.main
import xarray as xr
import zarr

from tatra import cli
from tatra.settings.errors import InputError
from tatra.settings.loading import load_settings
from tatra.settings.schema import Settings
from tests.helpers import AT_CYCLE, forecast, sets, tatra_here, write_config

SOURCE = Path(cli.__file__).resolve().parents[1]
ENTRY_POINT = "tatra.flows.cycle.run_cycle"
BOUNDS = "minimum", "exclusiveMinimum", "maximum", "exclusiveMaximum", "minItems", "maxItems", "minLength", "maxLength"
# Tables whose keys the user chooses, each with one that is valid.
EXAMPLES = {"clusters.*": "clusters.2", "members.*": "members.1", "fields.*": "fields.t2m"}
STATES = {"state": "CycleState", "members[].state": "MemberState"}
SECTION = 'products.sections=[{name="line", start=[47, 0], end=[49, 4]}]'


def describe(config, finished, scratch):
    """By kind and name. `finished` is the folder of a cycle of `config` with three complete members."""
    cycle = Path(shutil.copytree(finished, scratch / "runs" / finished.name))

    def tatra(command, *arguments):
        return tatra_here(command, config, *arguments, *sets(f"output.root={cycle.parent}", SECTION))

    assert tatra("products", *AT_CYCLE).returncode == 0
    status = json.loads(tatra("status", "--json").stdout)
    timing = json.loads(tatra_here("benchmark", "weather", "--points", "24", "--json").stdout)
    stores = {name: xr.open_zarr(cycle / name, chunks=None) for name in ("members.zarr", "products.zarr")}
    return {
        "commands": commands(),
        "settings": settings(config),
        "default products": dict(default_products()),
        "exit statuses": exit_statuses(tatra, cycle, scratch),
        "status --json": dict(keys(status))
        | {f"cycles[].{key}": {"choices": list(get_args(named(words)))} for key, words in STATES.items()},
        "benchmark --json": dict(keys(timing | {"stages": {}})),
        "flow": flow(),
        "events": {name: {} for name in events()},
        "environment": {text: {} for text in sorted(strings("*", "TATRA_")) if re.fullmatch(r"TATRA_[A-Z_]+", text)},
        **{name: variables(store) for name, store in stores.items()},
        **{f"{name} attributes": dict(keys(store.attrs)) for name, store in stores.items()},
    }


def named(name):
    """From whichever module has it, since private modules move between releases."""
    modules = [module for path, module in list(sys.modules.items()) if path.startswith("tatra.")]
    return next(vars(module)[name] for module in modules if name in vars(module))


def commands():
    for refused in ("case none", "benchmark none", "init none --preset none"):  # each loads its choices
        assert tatra_here(*refused.split()).returncode == 2
    checked_later = {
        "case NAME": named("CASES"),
        "benchmark NAME": named("SPEED_CASES"),
        "init --preset": named("PRESETS"),
        "calibrate --distribution": get_args(named("DistributionName")),
    }
    group, found = typer.main.get_command(cli.app), {}
    for name, command in {"tatra": group, **group.commands}.items():
        found[name] = {}
        for place, parameter in enumerate(command.params):
            is_argument = parameter.param_type_name == "argument"
            for flag in [parameter.metavar] if is_argument else parameter.opts + parameter.secondary_opts:
                facts = {"place": place} if is_argument else {"takes a value": not parameter.is_flag}
                choices = checked_later.get(f"{name} {flag}") or _choices(parameter.type_descriptor.annotation)
                limits = {
                    "required": parameter.required,
                    "repeats": parameter.multiple,
                    "choices": list(choices),
                    "minimum": parameter.min,
                    "maximum": parameter.max,
                }
                found[f"{name} {flag}"] = facts | {key: value for key, value in limits.items() if value}
    return found


def _choices(annotation):
    if isinstance(annotation, EnumType):
        return [member.value for member in annotation]
    parts = get_args(annotation)
    return parts if get_origin(annotation) is Literal else [choice for part in parts for choice in _choices(part)]


def settings(config):
    schema = Settings.model_json_schema()
    found = dict(_settings(schema, "", schema["$defs"]))
    for key, facts in found.items():
        # The schema does not show what validators add or refuse, so values are tried as well.
        values = [*facts.get("choices", []), *(facts[end] for end in ("minimum", "maximum") if end in facts)]
        values += ["text"] if "string" in found.get(f"{key}[]", facts)["types"] else []
        if values := [value for value in values if is_accepted(config, key, value)]:
            facts["accepts"] = values
    return {key: facts for key, facts in found.items() if key}


def _settings(node, key, definitions, required=False):
    forms = [definitions.get(form.get("$ref", "").split("/")[-1], form) for form in node.get("anyOf", [node])]
    facts = {"types": sorted({form.get("type", "any") for form in forms} - {"null"})}
    facts |= {"required": True} if required else {}
    for form in forms:
        facts |= {name: form[name] for name in (*BOUNDS, "pattern") if name in form}
        if choices := form.get("enum", [form["const"]] if "const" in form else []):
            facts["choices"] = facts.get("choices", []) + choices
    yield key, facts
    for form in forms:
        for name, child in form.get("properties", {}).items():
            yield from _settings(child, f"{key}.{name}".lstrip("."), definitions, name in form.get("required", []))
        for part, suffix in (("items", "[]"), ("additionalProperties", ".*")):
            if isinstance(form.get(part), dict):
                yield from _settings(form[part], key + suffix, definitions)


def is_accepted(config, key, value):
    for pattern, example in EXAMPLES.items():
        key = key.replace(pattern, example)
    if key.endswith("[]"):
        key, value = key.removesuffix("[]"), [value]
    try:
        return bool(load_settings(str(config), [f"{key}={json.dumps(value)}"]))
    except InputError:
        return False


def default_products():
    """Also those whose windows are longer than the stored cycle."""
    products = Settings.model_fields["products"].default
    for name in products.names:
        wanted = products.wanted(name)
        thresholds = [f"{side} {value:g}" for side in ("above", "below") for value in getattr(wanted, side) or []]
        made = [*(wanted.statistics or []), *thresholds, *(wanted.neighbourhood or [])]
        yield name, {"holds": made + ["at_places"] * bool(wanted.at_places)}


def exit_statuses(tatra, cycle, scratch):
    def export(output):
        return tatra("export", *AT_CYCLE, "--format", "netcdf", "--variables", "t2m", "--output", output)

    found = {"complete": export(scratch / "all.nc"), "wrong settings": tatra("status", *sets("domain.nx=0"))}
    with mock.patch("os.mkdir", side_effect=OSError(errno.ENOSPC, "No space left on device")):
        found["failed"] = tatra("products", *AT_CYCLE)
    zarr.open_array(cycle / "members.zarr" / "complete", mode="r+")[1] = 0
    found["fewer members"] = export(scratch / "fewer.nc")
    os.mkfifo(pipe := scratch / "never.toml")
    command = [sys.executable, "-P", "-c", "from tatra.cli import main; main()", "status", pipe]
    with subprocess.Popen(command) as found["stopped"], pipe.open("w"):  # which opens once the command reads it
        found["stopped"].terminate()
        found["stopped"].wait(60)
    return {meaning: {"status": result.returncode} for meaning, result in found.items()}


def keys(value, path=""):
    """Of JSON, at every depth. A key that was null may hold anything."""
    if path:
        kind = "number" if type(value) in (int, float) else type(value).__name__
        yield path, {} if value is None else {"type": kind}
    if isinstance(value, dict):
        for key, item in value.items():
            yield from keys(item, f"{path}.{key}".lstrip("."))
    elif isinstance(value, list) and value:
        yield from keys(value[0], f"{path}[]")


def flow():
    module, _, name = ENTRY_POINT.rpartition(".")
    entry = getattr(importlib.import_module(module), name)
    found = {ENTRY_POINT: {"name": entry.name}}
    for place, parameter in enumerate(inspect.signature(entry.fn).parameters.values()):
        schema = entry.parameters.properties[parameter.name]
        key, facts = next(_settings(schema, parameter.name, {}, parameter.default is parameter.empty))
        found[f"{ENTRY_POINT} {key}"] = facts | {"place": place}
    return found


def events():
    """Those of the manual that the flows can spell. The tests of the flows see them arrive."""
    spelt = strings("flows")
    listed = re.findall(r"^\| `(tatra\.\w+\.)(\w+)` \|", (SOURCE / "docs/operations.md").read_text(), re.MULTILINE)
    return [start + end for start, end in listed if start + end in spelt or {start, end} <= spelt]


def strings(folders, holding=""):
    rooms = [room for room in SOURCE.glob(folders) if (room / "__init__.py").exists() and room.name != "tests"]
    texts = (path.read_text() for room in rooms for path in room.rglob("*.py"))
    nodes = (node for text in texts if holding in text for node in ast.walk(ast.parse(text)))
    return {node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)}


def variables(store):
    return {
        name: {"dimensions": " ".join(each.dims)} | ({"units": each.attrs["units"]} if "units" in each.attrs else {})
        for name, each in sorted(store.variables.items())
    }


def as_text(record):
    """JSON with one line for each thing."""
    parts = []
    for kind, things in record.items():
        lines = ",\n".join(f"    {json.dumps(name)}: {json.dumps(facts)}" for name, facts in things.items())
        parts.append(f'  "{kind}": {{\n{lines}\n  }}')
    return "{\n" + ",\n".join(parts) + "\n}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        config = write_config(scratch := Path(name))
        finished = forecast(config, scratch / "finished", members=range(3))
        print(as_text(describe(config, Path(finished.path.path), scratch)))
