"""The public class by which a user's package declares a variable. Its fields can never change."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from numbers import Real
from typing import Any

from .variables import MEMBER_VARIABLES

_MOST_LEVELS, _LONGEST_TEXT = 30, 100
_CLOSEST, _LARGEST = 1e-6, 1e12  # what the report's scales can show


@dataclass(frozen=True, kw_only=True)
class DerivedVariable:
    """A variable that the products make of each member's own. Name it by an entry point of `tatra.products`."""

    long_name: str
    units: str
    inputs: Sequence[str]
    """Variables of members.zarr. If one is on pressure levels, so is this."""
    formula: Callable[..., Any]
    """Takes a numpy array for each input, all of one shape, and returns a finite value for each point."""
    levels: Sequence[float]
    """Between the colours of its maps, rising, in `units`."""
    standard_name: str = ""
    """CF's, if it has one."""
    height_m: float | None = None
    """Above the ground."""
    grib: tuple[int, int, int] | None = None
    """GRIB2's discipline, category and number, for a parameter in `units`. Without them GRIB leaves it out."""

    def __post_init__(self) -> None:
        if fault := _fault(self):
            raise ValueError(fault)


def _fault(given: DerivedVariable) -> str | None:
    texts = {"long_name": given.long_name, "units": given.units, "standard_name": given.standard_name or "none"}
    for key, text in texts.items():
        if not (isinstance(text, str) and text.strip() and text.isprintable() and len(text) <= _LONGEST_TEXT):
            return f"{key} must be one line of text, of 1 to {_LONGEST_TEXT} characters"
    if isinstance(given.inputs, str) or not given.inputs:
        return 'inputs must be a list of variables, such as ["t2m"]'
    for name in given.inputs:
        if name not in MEMBER_VARIABLES:
            return f"the input {name!r} is none of the members' variables: {', '.join(MEMBER_VARIABLES)}"
    if not callable(given.formula):
        return "formula must be a function"
    if not _are_levels(list(given.levels)):
        return (
            f"levels must be 2 to {_MOST_LEVELS} numbers within ±{_LARGEST:g}, each {_CLOSEST:g} or more above the last"
        )
    if given.height_m is not None and not (isinstance(given.height_m, Real) and 0 <= given.height_m < math.inf):
        return "height_m must be a number of metres above the ground"
    if given.grib is not None and [type(code) is int and 0 <= code < 255 for code in given.grib] != 3 * [True]:
        return "grib must be three whole numbers from 0 to 254: the discipline, the category and the number"
    return None


def _are_levels(levels: list[Any]) -> bool:
    return (
        2 <= len(levels) <= _MOST_LEVELS
        and all(isinstance(level, Real) and abs(float(level)) <= _LARGEST for level in levels)
        and all(round(upper - lower, 9) >= _CLOSEST for lower, upper in pairwise(levels))
    )
