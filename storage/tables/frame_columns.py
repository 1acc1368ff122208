"""A data frame's columns as numbers, times and names, whatever their dtypes."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ...settings.errors import InputError
from ..stores.site import Doubles
from .csv_files import ABSENT, UNIT
from .dates import DateOrder, date_order, parse_time


@dataclass(frozen=True, eq=False)
class FrameColumn:
    """Or a level of its index."""

    label: Any
    values: pd.Series  # with the frame's index

    @property
    def unit(self) -> str:
        """As the label gives it in brackets."""
        return found[1].strip() if (found := UNIT.search(str(self.label))) else ""

    def refuse(self, is_wrong: NDArray[np.bool_], cause_and_remedy: str) -> None:
        if is_wrong.any():
            ((row, value),) = self.values.iloc[[is_wrong.argmax()]].items()
            shown = repr(value) if isinstance(value, str) else "missing" if pd.isna(value) is True else value
            raise InputError(f"Row {row}: {self.label} is {shown}{cause_and_remedy}.")

    def numbers(self) -> Doubles:
        """NaN where they are missing."""
        values, is_absent = self.values, self.values.isna().to_numpy()
        if values.dtype.kind not in "fiub":
            texts = values.astype(object).map(str).str.strip()
            is_absent = is_absent | texts.str.lower().isin(ABSENT).to_numpy(bool)
            values = texts.map(_number)
        numbers = np.where(is_absent, np.nan, values.to_numpy(float, na_value=np.nan))
        self.refuse(~is_absent & ~np.isfinite(numbers), ", which is no number. Give it as in -12.5, or as NaN")
        return numbers

    def seconds(self, order: DateOrder | None) -> Doubles:
        """Since 1970. A time without a zone is UTC."""
        codes, times = pd.factorize(self.values)
        self.refuse(codes < 0, ". Fill it in, or drop the row")
        order = order or date_order(time.strip() for time in times if isinstance(time, str))
        seconds = np.empty(len(times))
        for code, time in enumerate(times):
            try:
                if isinstance(time, pd.Period):
                    time = time.start_time
                elif not isinstance(time, date | np.datetime64):
                    time = parse_time(str(time).strip(), order, "date_order", self.unit)
                seconds[code] = round(pd.Timestamp(time).timestamp())
            except ValueError as error:
                self.refuse(codes == code, f", which {str(error).replace('the file', 'the column')}")
        return seconds[codes]

    def names(self) -> NDArray[Any]:
        """Empty where they are missing."""
        codes, names = pd.factorize(self.values)
        return np.array([*(str(name).strip() for name in names), ""])[codes]


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
