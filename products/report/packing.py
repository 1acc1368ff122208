"""Fields as scripts, the only data that a page from file:// may load. page/data.js unpacks them."""

import base64
import json
import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...storage.stores.report_folder import Edition

Values = NDArray[np.floating[Any]]
Thinning = Literal["mean", "highest", "lowest", "middle"]
Read = Callable[[list[int], list[int]], Values]  # these panels at these frames, as (panel, frame, y, x)

_VALUES_PER_FILE = 500_000
_VALUES_PER_READ = 4_000_000
_MISSING = 65535


@dataclass(frozen=True)
class Source:
    """Frames of one or more panels."""

    name: str
    read: Read
    shape: tuple[int, int]
    frames: list[int]  # the indices to read
    precision: float
    longest_side: int  # in points; a finer grid is thinned
    thinning: Thinning = "mean"
    panels: int = 1
    smoothing: float = 0  # a Gaussian's deviation, in grid lengths

    @property
    def stride(self) -> int:
        return math.ceil(max(self.shape) / self.longest_side)

    def thinned(self, panels: list[int], frames: list[int]) -> Values:
        values = np.array([_thin(panel, self.stride, self.thinning) for panel in self.read(panels, frames)])
        return _smoothed(values, self.smoothing / self.stride) if self.smoothing else values


def pack(edition: Edition, source: Source) -> dict[str, Any]:
    """Returns what the page needs to find a frame."""
    rows, columns = (math.ceil(size / source.stride) for size in source.shape)
    per_file = max(1, _VALUES_PER_FILE // (source.panels * rows * columns))
    for number, frames in enumerate(_batches(source.frames, per_file)):
        name, values = f"{source.name}.{number}", np.empty((len(frames), source.panels, rows, columns), np.float32)
        _fill(values, source, frames)
        edition.write(name, f"deliver({json.dumps([name, _encode(values, source.precision)])});\n")
    sizes = {"panels": source.panels, "rows": rows, "columns": columns}
    return sizes | {"stride": source.stride, "thinning": source.thinning, "perFile": per_file}


def _fill(values: Values, source: Source, frames: list[int]) -> None:
    """A few whole fields at a time, which bounds the memory."""
    fields = max(1, _VALUES_PER_READ // math.prod(source.shape))
    gap = int(max(np.diff(frames), default=1))  # a reader may hold the times between too
    for panels in _batches(list(range(source.panels)), fields):
        for part in _batches(list(range(len(frames))), max(1, fields // (len(panels) * gap))):
            values[np.ix_(part, panels)] = source.thinned(panels, [frames[n] for n in part]).swapaxes(0, 1)


def _thin(values: Values, stride: int, thinning: Thinning) -> Values:
    """One value for each square of points. The last row and column fill the squares at the edge."""
    if stride == 1:
        return values
    padded = np.pad(values, [(0, 0), *((0, -size % stride) for size in values.shape[1:])], mode="edge")
    if thinning == "middle":
        return padded[:, stride // 2 :: stride, stride // 2 :: stride]
    combine = {"mean": np.add, "highest": np.maximum, "lowest": np.minimum}[thinning]
    bands = combine.reduce(padded.reshape(len(padded), -1, stride, padded.shape[2]), axis=2)
    squares = combine.reduce([bands[..., n::stride] for n in range(stride)])
    return np.asarray(squares / stride**2 if thinning == "mean" else squares)


def _smoothed(values: Values, width: float) -> Values:
    """The slope goes on beyond the sides, or lines would bend there."""
    reach = math.ceil(3 * width)
    padded = np.pad(values, [(0, 0), (0, 0), (reach, reach), (reach, reach)], "reflect", reflect_type="odd")
    return ndimage.gaussian_filter(padded, width, radius=reach, axes=(2, 3))[..., reach:-reach, reach:-reach]


def _encode(values: Values, step: float) -> dict[str, Any]:
    """Whole steps in 16 bits, each less the one before it, with low and high bytes apart, and deflated."""
    known = np.isfinite(values)
    lowest, highest = (float(values[known].min()), float(values[known].max())) if known.any() else (0, 0)
    while (highest - lowest) / step > _MISSING - 3:
        step *= 10
    base = math.floor(lowest / step)
    counts = np.where(known, np.rint(values / step) - base, _MISSING).astype("<u2").ravel()
    # Half a byte more keeps the high byte of a small step down at zero too.
    changes = (np.diff(counts, prepend=np.uint16(0)) + np.uint16(128)).astype("<u2")
    deflate = zlib.compressobj(strategy=zlib.Z_RLE)  # as small as a search for repeats, in half the time
    deflated = deflate.compress(changes.view(np.uint8).reshape(-1, 2).T.tobytes()) + deflate.flush()
    return {"base": base, "perUnit": float(f"{1 / step:.0e}"), "bytes": base64.b64encode(deflated).decode()}


def _batches(indices: list[int], size: int) -> list[list[int]]:
    return [indices[first : first + size] for first in range(0, len(indices), size)]
