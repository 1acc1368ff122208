"""(I - tau^2 c^2 Laplacian) P = source, solved directly: vertical modes, then horizontal waves."""

import numpy as np
from scipy import fft, fftpack, linalg

from ..decomposition import X, Y
from ..kernels.compiler import Array, kernel
from ..kernels.stencils import DERIVATIVE_WEIGHTS
from ..layout import even_parts
from ..levels import Doubles
from .mesh import Mesh
from .transpose import Transpose

_BLOCK = 128  # columns whose levels stay in the cache together


class Helmholtz:
    def __init__(self, mesh: Mesh, squared_speeds: Doubles, tau: float) -> None:
        split = mesh.decomposition
        self._periodic = split.periodic
        levels = mesh.levels.count
        values, vectors = np.linalg.eig(squared_speeds)
        # Unequal weights can give complex modes. Their pairs come first, and no cut parts a pair.
        order = np.argsort(values.imag == 0, kind="stable")
        blocks, modes = linalg.cdf2rdf(values[order], vectors[:, order])
        self._from_modes = np.ascontiguousarray(modes, np.float32)
        self._to_modes = np.linalg.inv(self._from_modes.astype(np.float64)).astype(np.float32)
        level_parts = [
            slice(2 * p.start, min(2 * p.stop, levels)) for p in even_parts((levels + 1) // 2, split.layout[X])
        ]

        self.source = np.zeros((levels, *split.tile_shape), np.float32)
        self._modal = np.zeros_like(self.source)
        row_parts, column_parts = (even_parts(split.shape[axis], split.layout[axis]) for axis in (Y, X))
        self._to_rows = Transpose(split.lines[X], self.source.shape, 2, column_parts, 0, level_parts)
        wave_parts = even_parts(split.shape[X], split.layout[Y])
        self._to_columns = Transpose(split.lines[Y], self._to_rows.shape, 1, row_parts, 2, wave_parts)

        scale = (tau * mesh.largest_map_factor / mesh.plane.spacing) ** 2
        self._real = (scale * np.diag(blocks))[self._to_rows.part].astype(np.float32)
        self._imaginary = (scale * np.append(np.diag(blocks, 1), 0))[self._to_rows.part].astype(np.float32)
        self._waves_y, waves_x = (_felt_wavenumbers(split.shape[axis], split.periodic[axis]) ** 2 for axis in (Y, X))
        self._waves_x = waves_x[self._to_columns.part]

    def solve(self) -> Array:
        """The solution for `self.source`, in its place."""
        levels = len(self.source)
        _multiply(self._to_modes, self.source.reshape(levels, -1), self._modal.reshape(levels, -1))
        rows = self._transform(self._to_rows.forward(self._modal), X)
        waves = self._transform(self._to_columns.forward(rows), Y)
        _divide(waves, self._real, self._imaginary, self._waves_y, self._waves_x)
        rows = self._to_columns.backward(self._transform(waves, Y, inverse=True), rows)
        modal = self._to_rows.backward(self._transform(rows, X, inverse=True), self._modal)
        _multiply(self._from_modes, modal.reshape(levels, -1), self.source.reshape(levels, -1))
        return self.source

    def _transform(self, field: Array, axis: int, inverse: bool = False) -> Array:
        if self._periodic[axis]:  # fftpack's keeps the result real and in place, as a DCT does
            transform = fftpack.irfft if inverse else fftpack.rfft
        else:
            transform = fft.idct if inverse else fft.dct
        return transform(field, axis=axis + 1, overwrite_x=True)


def _felt_wavenumbers(count: int, periodic: bool) -> Array:
    """Per grid length, as the difference stencil sees them."""
    index = np.arange(count)
    exact = np.pi / count * (2 * ((index + 1) // 2) if periodic else index)
    felt = sum(2 * weight * np.sin(n * exact) for n, weight in enumerate(DERIVATIVE_WEIGHTS, 1))
    return np.asarray(felt, np.float32)


@kernel
def _multiply(matrix: Array, field: Array, product: Array) -> None:
    """Not by BLAS, whose rounding on some processors depends on a column's place, and so on the ranks."""
    for start in range(0, field.shape[1], _BLOCK):
        count = min(_BLOCK, field.shape[1] - start)
        for m in range(matrix.shape[0]):
            for i in range(count):
                product[m, start + i] = 0.0
            for k in range(matrix.shape[1]):
                for i in range(count):
                    product[m, start + i] += matrix[m, k] * field[k, start + i]


@kernel
def _divide(waves: Array, real: Array, imaginary: Array, waves_y: Array, waves_x: Array) -> None:
    """By 1 + c^2 k^2. A complex mode takes two levels, for its real and imaginary parts."""
    k = 0
    while k < waves.shape[0]:
        paired = imaginary[k] != 0.0
        for j in range(waves.shape[1]):
            if paired:
                for i in range(waves.shape[2]):
                    a = 1.0 + real[k] * (waves_y[j] + waves_x[i])
                    b = imaginary[k] * (waves_y[j] + waves_x[i])
                    first, second = waves[k, j, i], waves[k + 1, j, i]
                    waves[k, j, i] = (a * first - b * second) / (a * a + b * b)
                    waves[k + 1, j, i] = (a * second + b * first) / (a * a + b * b)
            else:
                for i in range(waves.shape[2]):
                    waves[k, j, i] /= 1.0 + real[k] * (waves_y[j] + waves_x[i])
        k += 2 if paired else 1
