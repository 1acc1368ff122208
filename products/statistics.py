"""products.zarr: statistics over the complete members, made one chunk at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..settings.variables import DERIVED_VARIABLES, MEMBER_VARIABLES
from ..storage.cycle import CycleFolder
from ..storage.groups import read_whole
from ..storage.member_store import MemberStore
from ..storage.product_store import ProductWriter, writing_products

Fields = NDArray[np.float32]

# Each product, with the thresholds of its probabilities in its own units.
PRODUCTS: dict[str, tuple[float, ...]] = {
    "t2m": (),
    "d2m": (),
    "msl": (),
    "wind10": (10, 15, 20),
    "gust": (15, 20, 25, 30),
    "tp": (),
    "tp3h": (0.1, 1, 5, 10),
    "tcc": (),
    "cape": (),
    "t850": (),
    "gh500": (),
}
_ON_A_LEVEL = {"t850": ("t", 850.0), "gh500": ("gh", 500.0)}
_METHODS = {"mean": "mean", "spread": "standard_deviation", "min": "minimum", "max": "maximum"}
_WINDOW_MINUTES = 180


def make_statistics(folder: CycleFolder, members: list[int], confirm: Callable[[], None] = lambda: None) -> None:
    """`confirm` raises if this process may no longer write."""
    store = MemberStore(folder.members)
    minutes, pressures = store["time"][...].tolist(), store["pressure"][...].tolist()
    names = [name for name in PRODUCTS if name not in _ON_A_LEVEL or _ON_A_LEVEL[name][1] in pressures]
    with writing_products(folder.products, store, members) as writer:
        for name in names:
            _declare(writer, name)
        for time in range(len(minutes)):
            for block in writer.blocks():
                chunk = _Chunk(store, members, minutes, pressures, block)
                for name in names:
                    for statistic, values in summarise(chunk.read(name, time), PRODUCTS[name]):
                        writer.write(f"{name}_{statistic}", time, block, values)
            confirm()


def summarise(members: Fields, thresholds: tuple[float, ...]) -> Iterator[tuple[str, NDArray[Any]]]:
    """Over the first axis. Where a member is NaN, so is every statistic."""
    mean = members.mean(axis=0, dtype=np.float64)
    yield "mean", mean
    yield ("spread", members.std(axis=0, ddof=1, dtype=np.float64) if len(members) > 1 else np.full_like(mean, np.nan))
    yield "min", members.min(axis=0)
    yield "max", members.max(axis=0)
    if thresholds:
        shares = np.array([(members > threshold).mean(axis=0) for threshold in thresholds])
        yield "probability", np.where(np.isnan(mean), np.nan, shares)


@dataclass(frozen=True)
class _Chunk:
    store: MemberStore
    members: list[int]
    minutes: list[int]
    pressures: list[float]
    block: tuple[slice, ...]

    def read(self, name: str, time: int) -> Fields:
        if name == "wind10":
            return np.hypot(self.read("u10", time), self.read("v10", time))
        if name == "tp3h":
            total, start = self.read("tp", time), self.minutes[time] - _WINDOW_MINUTES
            if start not in self.minutes:
                return np.full_like(total, np.nan)
            return total - self.read("tp", self.minutes.index(start))
        if name in _ON_A_LEVEL:
            variable, pressure = _ON_A_LEVEL[name]
            return read_whole(self.store[variable], (self.members, time, self.pressures.index(pressure), *self.block))
        return read_whole(self.store[name], (self.members, time, *self.block))


def _declare(writer: ProductWriter, name: str) -> None:
    variable = (MEMBER_VARIABLES | DERIVED_VARIABLES)[name]
    for statistic, method in _METHODS.items():
        described = {
            "long_name": f"{variable.long_name}, ensemble {statistic}",
            "cell_methods": f"realization: {method}",
        }
        writer.declare(f"{name}_{statistic}", variable.attributes | described)
    if PRODUCTS[name]:
        writer.declare_probability(name, variable, PRODUCTS[name])
