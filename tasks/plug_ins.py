"""Runs the steps of users' own packages, which they declare as entry points."""

from importlib.metadata import EntryPoint, entry_points

from ..settings.errors import InputError
from ..storage.stores.product_store import edition_of
from .job import Cycle, Job

_GROUP = "tatra.steps"


def find_step(name: str) -> EntryPoint:
    installed = entry_points(group=_GROUP)
    found = {entry.value: entry for entry in installed.select(name=name)}
    if not found:
        raise InputError(
            f"output.steps: no installed package has a step {name!r}. Install it beside Tatra, on every machine. "
            f"Installed: {', '.join(sorted(installed.names)) or 'none'}."
        )
    if len(found) > 1:
        raise InputError(f"output.steps: {' and '.join(found)} are both named {name!r}. Uninstall one.")
    return found.popitem()[1]


def has_run(name: str, cycle: Cycle) -> bool:
    """On the products as they now are."""
    return cycle.folder.read_record(_record(name)).get("edition") == edition_of(cycle.folder.products)


def run_step(name: str, job: Job) -> None:
    from ..storage.stores import opened

    edition = edition_of(job.folder.products)
    find_step(name).load()(opened.Cycle(job.folder))
    job.folder.write_record(_record(name), {"edition": edition})


def _record(name: str) -> str:
    return f"step-{name}"
