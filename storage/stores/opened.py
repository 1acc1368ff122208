"""A stored cycle as users read it from Python."""

from datetime import datetime
from os import PathLike, fspath

import xarray as xr

from ...settings.errors import InputError
from ...settings.redaction import redact
from .cycle import CycleFolder, open_root
from .product_store import members_in_products
from .status import complete_members, cycle_status


class Cycle:
    """One cycle's folder. Each attribute is read from the store when it is asked for."""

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
        return str(self._folder.path)

    @property
    def state(self) -> str:
        """As `tatra status` gives it: complete, partial, running and so on."""
        return cycle_status(self._folder).state

    @property
    def members(self) -> xr.Dataset:
        """The members that are complete. Values are read when they are used."""
        if not (complete := complete_members(self._folder)):
            raise InputError(f"{self.folder} has no complete member. Run the cycle first.")
        return xr.open_zarr(str(self._folder.members)).sel(member=complete)

    @property
    def products(self) -> xr.Dataset:
        if not members_in_products(self._folder.products):
            raise InputError(f"{self.folder} has no products. Run the cycle, or `tatra products`.")
        return xr.open_zarr(str(self._folder.products))


def open_cycle(folder: str | PathLike[str]) -> Cycle:
    """Opens a cycle by its folder or URL, such as runs/20111215T00."""
    path = open_root(fspath(folder))
    return Cycle(CycleFolder(str(path.parent), datetime.strptime(path.name, "%Y%m%dT%H")))
