"""Today's code offers all that each release did. A release's record is the JSON file that record.py made of it."""

import copy
import json
import math
from pathlib import Path

import pytest

from tests.release.record import BOUNDS, ENTRY_POINT, describe, is_accepted

RECORDS = {path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")}


@pytest.fixture(scope="module")
def today(config, finished, tmp_path_factory):
    return describe(config, Path(finished.path.path), tmp_path_factory.mktemp("today"))


def losses(record, today):
    for kind, things in record.items():
        for name, was in things.items():
            if (now := today[kind].get(name)) is None:
                yield f"{kind}: {name} is gone"
                continue
            for fact in sorted(was.keys() | now.keys()):
                if _is_narrower(fact, was.get(fact), now.get(fact)):
                    yield f"{kind}: {name}: {fact} was {was.get(fact)} and is {now.get(fact)}"
        for name, now in today[kind].items():
            if name not in things and now.get("required") and _owner(name) in {*things, ""}:
                yield f"{kind}: {name} is new, and required"


def _is_narrower(fact, was, now):
    if fact in BOUNDS:
        sign = -1 if "min" in fact.lower() else 1
        return now is not None and sign * now < (math.inf if was is None else sign * was)
    match fact:
        case "accepts":  # tried by a test of its own
            return False
        case "choices":
            return bool(now) and not (was and set(was) <= set(now))
        case "holds":
            return not set(was) <= set(now)
        case "types":
            return "any" not in now and not set(was) <= {*now, *["integer"] * ("number" in now)}
        case "required" | "pattern":
            return bool(now) and now != was
    return was is not None and now != was


def _owner(name):
    """The command or flow of a parameter, or the table of a key."""
    return name.rpartition(" " if " " in name else ".")[0]


@pytest.mark.parametrize("release", RECORDS)
def test_nothing_of_a_release_is_gone_or_narrowed(release, today):
    assert list(losses(RECORDS[release], today)) == []


@pytest.mark.parametrize("release", RECORDS)
def test_a_value_once_accepted_stays_accepted(release, config):
    tried = [(key, value) for key, facts in RECORDS[release]["settings"].items() for value in facts.get("accepts", [])]
    assert tried and [each for each in tried if not is_accepted(config, *each)] == []


@pytest.mark.parametrize("kind", RECORDS["0.1.0"])
def test_the_loss_of_each_kind_of_thing_is_noticed(kind, today):
    name = list(RECORDS["0.1.0"][kind])[-1]
    without = today | {kind: {other: facts for other, facts in today[kind].items() if other != name}}
    assert f"{kind}: {name} is gone" in losses(RECORDS["0.1.0"], without)


@pytest.mark.parametrize(
    ("kind", "name", "change", "is_loss"),
    [
        ("commands", "export --format", {"choices": ["grib2", "netcdf"]}, True),
        ("commands", "export --format", {"choices": ["grib2", "netcdf", "csv", "zarr"]}, False),
        ("commands", "run --set", {"repeats": None}, True),
        ("commands", "run --restart", {"takes a value": True}, True),
        ("commands", "status --cycle", {"required": True}, True),
        ("commands", "run --queue", {"required": True}, True),
        ("commands", "archive --to", {"required": True}, False),
        ("settings", "domain.nx", {"minimum": 32}, True),
        ("settings", "domain.nx", {"minimum": 16, "maximum": None}, False),
        ("settings", "driver.cache_gb", {"maximum": 100}, True),
        ("settings", "products.fields.*.radius_km", {"types": ["integer"]}, True),
        ("settings", "physics.clusters.*.stability_functions", {"choices": ["reference"]}, True),
        ("settings", "output.root", {"choices": ["runs"]}, True),
        ("settings", "domain.name", {"required": True}, True),
        ("default products", "gust24h", {"holds": ["mean"]}, True),
        ("exit statuses", "fewer members", {"status": 0}, True),
        ("status --json", "cycles[].state", {"choices": ["complete", "failed"]}, True),
        ("flow", ENTRY_POINT, {"name": "cycle"}, True),
        ("members.zarr", "t2m", {"units": "degC"}, True),
        ("products.zarr", "t2m_mean", {"dimensions": "time x y"}, True),
    ],
)
def test_narrowing_is_a_loss_and_widening_is_not(kind, name, change, is_loss):
    changed = copy.deepcopy(RECORDS["0.1.0"])
    changed[kind].setdefault(name, {}).update(change)
    assert len(list(losses(RECORDS["0.1.0"], changed))) == is_loss
