"""Arrays of one length that are indexed together."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np


@dataclass(frozen=True)
class Columns:
    """A subclass's fields are arrays, or Columns themselves."""

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(*(column[rows] for column in vars(self).values()))

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        return cls(*(c[0].joined(list(c)) if isinstance(c[0], Columns) else np.concatenate(c) for c in columns))
