"""Writes a field that is spread over ranks, so that each chunk has one writer and none holds it all."""

from typing import Any, Protocol

from numpy.typing import NDArray

from .groups import chunk_slices


class Tiles(Protocol):
    rank: int
    size: int

    def collect(self, field: NDArray[Any], block: tuple[slice, slice], owner: int) -> NDArray[Any] | None: ...


class ChunkWriter:
    """Every rank makes the same calls, and the chunks go to the ranks in turn."""

    def __init__(self, tiles: Tiles) -> None:
        self._tiles, self._turn = tiles, 0
        self._held: list[tuple[Any, tuple[Any, ...], NDArray[Any]]] = []

    def write(self, array: Any, index: tuple[int, ...], field: NDArray[Any]) -> None:
        """array[index] = the whole field, of which `field` is this rank's tile, without a halo."""
        for *leading, rows, columns in chunk_slices(array.shape[len(index) :], array.chunks[len(index) :]):
            chunk = self._tiles.collect(field[tuple(leading)], (rows, columns), self._turn)
            if chunk is not None:
                self._held.append((array, (*index, *leading, rows, columns), chunk))
            self._turn = (self._turn + 1) % self._tiles.size
            if not self._turn:  # everyone holds a chunk, so all write at once
                self.flush()

    def flush(self) -> None:
        for array, where, chunk in self._held:
            array[where] = chunk
        self._held.clear()
