"""What stations reported, as columns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ..stores.site import Doubles

Texts = NDArray[np.str_]

_TYPES: dict[str, Any] = {"time": "datetime64[s]", "station": str, "source": str}


@dataclass(frozen=True)
class Reports:
    """Of equal length, with NaN for what is absent."""

    time: NDArray[np.datetime64]  # UTC, in seconds
    station: Texts
    latitude: Doubles
    longitude: Doubles
    elevation: Doubles  # m
    t2m: Doubles  # K
    d2m: Doubles  # K
    wind10: Doubles  # m/s
    msl: Doubles  # Pa
    gust: Doubles  # m/s
    tp1h: Doubles  # mm in the hour up to `time`
    tp3h: Doubles
    tp6h: Doubles
    tp12h: Doubles
    tp24h: Doubles
    correction: Doubles  # how often its sender has put it right
    source: Texts  # the file, and the line or message

    @classmethod
    def of(cls, **given: Any) -> Self:
        """From any of the columns. A single value fills its column."""
        count = max((len(values) for values in given.values() if np.ndim(values)), default=0)
        columns = {}
        for name in (column.name for column in fields(cls)):
            kind = _TYPES.get(name, float)
            values = given.pop(name, np.nan if kind is float else "")
            columns[name] = np.broadcast_to(np.asarray(values, kind), count).copy()
        return cls(**columns, **given)

    @classmethod
    def from_rows(cls, rows: Sequence[Mapping[str, Any]]) -> Self:
        return cls.of(**{column.name: [row.get(column.name, np.nan) for row in rows] for column in fields(cls)})

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        parts = parts or [cls.of()]
        return cls(**{name: np.concatenate([part.columns[name] for part in parts]) for name in parts[0].columns})

    @property
    def columns(self) -> dict[str, Any]:
        return {column.name: getattr(self, column.name) for column in fields(self)}

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, chosen: Any) -> Self:
        """By a mask, indices or a slice."""
        return type(self)(**{name: values[chosen] for name, values in self.columns.items()})


def name_by_position(latitude: float, longitude: float) -> str:
    """For a report that names no station."""
    return f"{abs(latitude):.3f}{'S' if latitude < 0 else 'N'} {abs(longitude):.3f}{'W' if longitude < 0 else 'E'}"
