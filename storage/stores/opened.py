"""A stored cycle as users read it from Python."""

from contextlib import suppress
from datetime import datetime
from os import PathLike, fspath
from os.path import expanduser
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from upath import UPath

from ...settings.cycle import parse_cycle
from ...settings.errors import InputError
from ...settings.nests import NESTS
from ...settings.redaction import redact
from ..plumbing.folders import is_published
from ..plumbing.groups import DamagedStoreError, has_group, open_group
from .cycle import CycleFolder, open_root, stored_cycles
from .product_store import members_in_products
from .status import RUN, CycleState, complete_members, cycle_status

_STORES = "members.zarr", "products.zarr"
_GIVE_A_CYCLE = "Give a cycle's folder, such as runs/20111215T00."


class Cycle:
    """One cycle's folder, from `open_cycle` or `run`. Each attribute is read from the store when it is asked for."""

    def __init__(self, folder: CycleFolder) -> None:
        self._folder = folder

    def __repr__(self) -> str:
        return f"tatra.open_cycle({redact(self.folder)!r})"

    @property
    def time(self) -> datetime:
        """When the forecast starts: UTC, without a zone."""
        return self._folder.cycle

    @property
    def folder(self) -> str:
        """An absolute path, or a URL."""
        return str(self._folder.path)

    @property
    def state(self) -> CycleState:
        """As `tatra status` gives it."""
        return cycle_status(self._folder).state

    @property
    def failures(self) -> dict[int, str]:
        """The cause for each member that failed."""
        return {each.member: each.message for each in cycle_status(self._folder).members if each.state == "failed"}

    @property
    def report(self) -> str | None:
        """The path or URL of the report's page, if there is one."""
        return str(self._folder.report_page) if self._folder.report_page.exists() else None

    @property
    def members(self) -> xr.Dataset:
        """The members that are complete. Values are read when they are used."""
        if not (complete := complete_members(self._folder)):
            raise InputError(f"{self.folder} has no complete member. Run the cycle first.")
        members = _dataset(self._folder.members)
        if len(complete) < members.sizes["member"]:
            members = members.isel(member=complete)
        for name, variable in members.data_vars.variables.items():
            if "member" in variable.dims:
                place = str(self._folder.members / str(name))
                variable.data = variable.data.map_blocks(_whole, place, meta=variable.data._meta)
        return members

    @property
    def products(self) -> xr.Dataset:
        """Values are read when they are used."""
        if not members_in_products(path := self._folder.products):
            lack = f"{path} is damaged" if is_published(path) else f"{self.folder} has no products"
            raise InputError(f"{lack}. Run the cycle, or `tatra products`.")
        return _dataset(path)

    @property
    def early_products(self) -> xr.Dataset | None:
        """Of the first hours, if they were published while the members still ran."""
        path = self._folder.of_the_first_hours().products
        return _dataset(path) if members_in_products(path) else None

    @property
    def nests(self) -> dict[str, "Cycle"]:
        """The cycles of the nests that it drove in its runs, by name."""
        root, starts = self._folder.root / NESTS, self._folder.read_record(RUN).get(NESTS, {})
        return {name: Cycle(CycleFolder(str(root / name), parse_cycle(start))) for name, start in starts.items()}


def open_cycle(folder: str | PathLike[str]) -> Cycle:
    """Opens a cycle by its folder or URL, such as runs/20111215T00. It writes nothing."""
    given = str(folder) if isinstance(folder, UPath) else fspath(folder)
    try:
        path = open_root(expanduser(given).rstrip("/") or given)  # noqa: PTH111 (it may be a URL)
    except InputError as error:
        raise InputError(str(error).replace("output.root", "folder", 1)) from None
    if not (time := _stored_time(path) or _named_time(path)):
        raise InputError(_why_no_cycle(path))
    return Cycle(CycleFolder(str(path.parent), time, renamed=path.name))


def _stored_time(path: UPath) -> datetime | None:
    for store in filter(has_group, (path / name for name in _STORES)):
        with suppress(DamagedStoreError, KeyError):  # the other store may be whole
            return parse_cycle(str(open_group(store).attrs["cycle"]), str(store))
    return None


def _named_time(path: UPath) -> datetime | None:
    """Of a cycle that waits for its driver, or whose stores are damaged."""
    with suppress(InputError):
        return parse_cycle(path.name) if path.name[:1].isdigit() and path.is_dir() else None
    return None


def _why_no_cycle(path: UPath) -> str:
    if not path.exists():
        return f"{path} does not exist. {_newest_in(path.parent) or _GIVE_A_CYCLE}"
    if damaged := [path / name for name in _STORES if (path / name).exists()]:
        return str(DamagedStoreError(damaged[0], "it does not open"))
    for above in list(path.parents)[:2]:
        if any(has_group(above / name) for name in _STORES):
            return f"{path} is a part of a cycle. Open {above}, and take its .members, .products or .report."
    return f"{path} is not a cycle's folder. {_newest_in(path) or _GIVE_A_CYCLE}"


def _newest_in(root: UPath) -> str:
    cycles = stored_cycles(str(root))
    return (
        f"Open one of the cycles in {root}; the newest is {CycleFolder(str(root), cycles[-1]).path}." if cycles else ""
    )


def _dataset(store: UPath) -> xr.Dataset:
    try:
        return xr.open_zarr(str(store), chunks={}, zarr_format=3)
    except (FileNotFoundError, KeyError, RuntimeError, ValueError) as error:
        raise DamagedStoreError(store, str(error)) from None


def _whole(chunk: NDArray[Any], place: str) -> NDArray[Any]:
    """Zarr gives NaN for a lost chunk, which xarray's statistics would pass over in silence."""
    if np.isnan(chunk).any():
        raise DamagedStoreError(place, "some of its values are gone")
    return chunk
