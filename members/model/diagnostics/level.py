"""The place in each column where a vertical coordinate has some value."""

import numpy as np

from ..kernels.compiler import Array


class Level:
    """Interpolates linearly in `coordinate`, which grows downwards. Beyond its ends, fields keep their last value."""

    def __init__(self, coordinate: Array, target: float) -> None:
        self.upper = (coordinate[1:-1] <= target).sum(axis=0, dtype=np.uint8).astype(np.intp)
        self._flat = self.upper * self.upper.size + np.arange(self.upper.size).reshape(self.upper.shape)
        above, below = self.around(coordinate)
        self.share = np.clip((np.float32(target) - above) / (below - above), 0, 1)

    def around(self, field: Array) -> tuple[Array, Array]:
        """On the model's levels above and below. A field that is not contiguous is copied first."""
        values = field.reshape(-1)
        return values.take(self._flat), values.take(self._flat + self._flat.size)

    def __call__(self, field: Array) -> Array:
        above, below = self.around(field)
        return (1 - self.share) * above + self.share * below
