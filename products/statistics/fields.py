"""Each member's values of a field, such as wind10 or tp3h, from the variables that are stored."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...settings.errors import InputError
from ...settings.field_names import FieldName

Values = NDArray[Any]


class Reader(Protocol):
    def read(self, name: str, time: int, pressure_hpa: float | None) -> Values: ...


_EXTREMES: dict[str, Callable[..., Any]] = {"maximum": np.maximum, "minimum": np.minimum}


def sources_of(field: FieldName) -> tuple[str, ...]:
    return field.variable.inputs or (field.quantity,)


def _of_a_plugin(field: FieldName, formula: Callable[..., Any], inputs: list[Values]) -> Values:
    """The statistics take NaN for a window that is not full, so a formula may give none."""
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(formula(*inputs), np.float32)
        if values.shape != inputs[0].shape:
            raise ValueError(f"it gave the shape {values.shape} for inputs of {inputs[0].shape}")
        if not np.isfinite(values).all():
            raise ValueError("it gave NaN or infinity")
    except (Exception, SystemExit) as error:
        raise InputError(
            f"products.fields.{field.name}: the formula of the package {field.variable.plugin} failed "
            f"({type(error).__name__}: {error}). Mend the package or remove the field, and run `tatra products`."
        ) from None
    return values


class Series:
    """Of one quantity on one level, at the reader's points, for a span of output times.

    It holds that span alone, however long a window is.
    """

    def __init__(self, reader: Reader, field: FieldName, times: range, interval_minutes: int) -> None:
        self._reader, self._field, self._times, self._interval = reader, field, times, interval_minutes
        self._within = np.stack([self._read(time) for time in times], axis=1)

    def over(self, window_minutes: int | None) -> Values:
        """Indexed (member, time, ...), and NaN where the window is not full."""
        if not window_minutes:
            return self._within
        values, first = np.full_like(self._within, np.nan), self._times.start
        length, rest = divmod(window_minutes, self._interval)
        ends = range(max(first, length), self._times.stop)
        if rest or not ends:
            return values
        if self._field.method == "sum":
            for end in ends:
                values[:, end - first] = self._at(end) - self._at(end - length)
        else:
            values[:, ends.start - first :] = self._combined(ends, length)
        return values

    def _combined(self, ends: range, length: int) -> Values:
        method = self._field.method
        start = {"maximum": -np.inf, "minimum": np.inf, "mean": 0}[method]
        totals = np.full_like(self._within[:, : len(ends)], start, float if method == "mean" else None)
        for time in range(ends.start - length, ends.stop):
            values = self._at(time)
            for end in range(max(time, ends.start), min(time + length + 1, ends.stop)):
                total = totals[:, end - ends.start]
                if method == "mean":
                    total += values / 2 if time in (end - length, end) else values
                elif time > end - length:  # an extreme is of the interval before its time
                    _EXTREMES[method](total, values, out=total)
        return totals / length if method == "mean" else totals

    def _at(self, time: int) -> Values:
        return self._within[:, time - self._times.start] if time in self._times else self._read(time)

    def _read(self, time: int) -> Values:
        field = self._field
        stored = [self._reader.read(name, time, field.pressure_hpa) for name in sources_of(field)]
        if not (formula := field.variable.formula):
            return stored[0]
        return _of_a_plugin(field, formula, stored) if field.variable.plugin else formula(*stored)
