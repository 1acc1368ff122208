"""Smooth random fields that evolve in time.

The waves are drawn for the whole domain and summed on any tile, and a pattern replays its draws to
reach a time. So neither the split over ranks nor a restart can change it.
"""

import zlib
from datetime import datetime
from typing import NamedTuple

import numpy as np

from ..model.decomposition import Decomposition
from ..model.levels import Doubles

_SHORTEST = 4.0  # wavenumber times length; shorter waves hold under 0.1 % of the variance


class Scales(NamedTuple):
    """The correlation is exp(-r^2 / 2 length^2) in space and exp(-t / seconds) in time."""

    length: float
    seconds: float


def random_stream(seed: int, cycle: datetime, member: int, scheme: str) -> np.random.Generator:
    return np.random.default_rng([int(f"{cycle:%Y%m%d%H}"), member, zlib.crc32(scheme.encode()), seed])


def paired_stream(seed: int, cycle: datetime, member: int, scheme: str) -> tuple[int, np.random.Generator]:
    """Members 1 and 2, 3 and 4, and so on, draw the same numbers with opposite signs."""
    return 1 if member % 2 else -1, random_stream(seed, cycle, (member + 1) // 2, scheme)


class Pattern:
    """`count` independent fields of unit variance."""

    def __init__(
        self, split: Decomposition, spacing: float, scales: Scales, stream: np.random.Generator, count: int = 1
    ) -> None:
        self._scales, self._stream, self._count, self._tile = scales, stream, count, split.tile
        self._wavenumbers, self._waves = [], []
        for points in split.shape:
            longest = 2 * np.pi / (points * spacing + 4 * scales.length)  # so that opposite sides are unrelated
            most = int(_SHORTEST / (scales.length * longest))
            self._wavenumbers.append(longest * np.arange(-most, most + 1))
            self._waves.append(np.exp(1j * np.outer(spacing * np.arange(points), self._wavenumbers[-1])))
        variance = np.outer(*(np.exp(-((k * scales.length) ** 2) / 2) for k in self._wavenumbers))
        self._deviation = np.sqrt(variance / variance.sum())
        self._amplitudes = self._draw()

    def advance(self, seconds: float) -> None:
        kept = np.exp(-seconds / self._scales.seconds)
        self._amplitudes = kept * self._amplitudes + np.sqrt(1 - kept**2) * self._draw()

    def values(self) -> Doubles:
        return self._sum(self._amplitudes)

    def gradient(self) -> tuple[Doubles, Doubles]:
        """Along x and along y, per metre of the map."""
        along_y, along_x = self._wavenumbers
        return self._sum(1j * along_x * self._amplitudes), self._sum(1j * along_y[:, None] * self._amplitudes)

    def _draw(self) -> np.ndarray:
        real, imaginary = self._stream.standard_normal((2, self._count, *self._deviation.shape))
        return self._deviation * (real + 1j * imaginary)

    def _sum(self, amplitudes: np.ndarray) -> Doubles:
        """Wave by wave, since a matrix product's rounding would depend on the tile's shape."""
        by_row, total = (self._waves[0] @ amplitudes)[:, self._tile[0]], np.zeros(1)
        for amplitude, wave in zip(np.moveaxis(by_row, -1, 0)[..., None], self._waves[1][self._tile[1]].T, strict=True):
            total = total + (amplitude.real * wave.real - amplitude.imag * wave.imag)
        return total
