"""Global transposes that bring whole rows, then whole columns, of some levels to each rank."""

from typing import Any

import numpy as np

from ..kernels.compiler import Array


class Transpose:
    """Within a line of ranks, make the axis `joined` whole and cut the axis `cut` instead."""

    def __init__(
        self,
        line: Any,
        shape: tuple[int, ...],
        joined: int,
        joined_parts: list[slice],
        cut: int,
        cut_parts: list[slice],
    ) -> None:
        self.line = line
        self.part = cut_parts[0 if line is None else line.rank]
        after = list(shape)
        after[joined], after[cut] = joined_parts[-1].stop, self.part.stop - self.part.start
        self.shape = tuple(after)
        if line is None:
            return
        self._whole = np.empty(self.shape, np.float32)
        self._before = [(slice(None),) * cut + (part,) for part in cut_parts]
        self._after = [(slice(None),) * joined + (part,) for part in joined_parts]
        self._buffers = np.empty((2, max(self._whole.size, int(np.prod(shape)))), np.float32)

    def forward(self, tile: Array) -> Array:
        if self.line is None:
            return tile
        self._swap([tile[part] for part in self._before], [self._whole[part] for part in self._after])
        return self._whole

    def backward(self, whole: Array, tile: Array) -> Array:
        if self.line is None:
            return whole
        self._swap([whole[part] for part in self._after], [tile[part] for part in self._before])
        return tile

    def _swap(self, outgoing: list[Array], incoming: list[Array]) -> None:
        own = self.line.rank
        incoming[own][...] = outgoing[own]
        sent, received = (
            _Packed(buffer, blocks, own) for buffer, blocks in zip(self._buffers, (outgoing, incoming), strict=True)
        )
        for block, slot in sent.pairs:
            slot[...] = block
        self.line.Alltoallv(sent.message, received.message)
        for block, slot in received.pairs:
            block[...] = slot


class _Packed:
    """The other ranks' blocks, end to end in a buffer."""

    def __init__(self, buffer: Array, blocks: list[Array], own: int) -> None:
        counts = [0 if n == own else block.size for n, block in enumerate(blocks)]
        starts = np.cumsum(counts) - counts
        self.message = [buffer, (counts, starts)]
        self.pairs = [
            (block, buffer[start : start + count].reshape(block.shape))
            for block, start, count in zip(blocks, starts, counts, strict=True)
            if count
        ]
