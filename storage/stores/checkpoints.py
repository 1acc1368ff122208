"""state.zarr: each member's own state, from which it goes on as if it had never stopped.

A member writes two slots in turn, and a slot counts once its `step` is set. So a kill during a
write leaves the previous checkpoint whole.
"""

from collections.abc import Mapping
from typing import Any, Protocol, TypeVar

from numpy.typing import NDArray
from upath import UPath

from ..plumbing.folders import remove
from ..plumbing.groups import allocate, array, create_group, has_group, open_group, read_whole
from ..plumbing.tiles import ChunkWriter, Tiles

Fields = Mapping[str, NDArray[Any]]
Value = TypeVar("Value")


class Ranks(Tiles, Protocol):
    shape: tuple[int, int]
    tile: tuple[slice, ...]

    def from_all(self, value: Value) -> list[Value]: ...


class Checkpoints:
    """Every rank makes the same calls. Fields are tiles without halos; the split may change between runs."""

    def __init__(self, path: UPath, member: int, ranks: Ranks) -> None:
        self._slots = _slots(path, member)
        self._ranks = ranks

    @staticmethod
    def create(path: UPath) -> None:
        create_group(path, {"title": "Tatra model states"})

    @staticmethod
    def discard(path: UPath, member: int) -> None:
        for slot in _slots(path, member):
            remove(slot)

    @staticmethod
    def exist(path: UPath, member: int) -> bool:
        return any(_step(slot) >= 0 for slot in _slots(path, member))

    def save(self, step: int, fields: Fields) -> None:
        latest = self._latest()
        slot = self._slots[1] if latest == self._slots[0] else self._slots[0]
        if not self._ranks.rank:
            group = create_group(slot, {})
            for name, field in fields.items():
                # Named by their length, since fields differ in it and xarray wants one length a name.
                kinds = ("fields", "level")[4 - field.ndim :]
                leading = {f"{kind}_{n}": n for kind, n in zip(kinds, field.shape, strict=False)}
                allocate(group, name, leading | dict(zip("yx", self._ranks.shape, strict=True)))
        self._wait_for_all()
        group, writer = open_group(slot, "r+"), ChunkWriter(self._ranks)
        for name, field in fields.items():
            writer.write(array(group, name), (), field)
        writer.flush()
        self._wait_for_all()
        if not self._ranks.rank:
            group.attrs["step"] = step
            if latest:
                remove(latest)
        self._wait_for_all()

    def load(self, fields: Fields) -> int | None:
        """Fill the fields from the latest checkpoint and return its step, if there is one."""
        if not (latest := self._latest()):
            return None
        group = open_group(latest)
        for name, field in fields.items():
            field[...] = read_whole(array(group, name), (..., *self._ranks.tile))
        return _step(latest)

    def _latest(self) -> UPath | None:
        steps = self._ranks.from_all([] if self._ranks.rank else [_step(slot) for slot in self._slots])[0]
        return self._slots[steps.index(max(steps))] if max(steps) >= 0 else None

    def _wait_for_all(self) -> None:
        self._ranks.from_all(None)


def _slots(path: UPath, member: int) -> list[UPath]:
    return [path / f"member-{member:02}-{slot}" for slot in "ab"]


def _step(slot: UPath) -> int:
    attributes: Any = open_group(slot).attrs if has_group(slot) else {}
    return int(attributes.get("step", -1))
