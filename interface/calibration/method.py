"""The options of a calibration, checked, and their use on a table of pairs."""

from collections.abc import Callable, Iterable
from numbers import Integral
from typing import cast, get_args

from pydantic import ValidationError

from ...products.calibration.families import FAMILIES
from ...products.calibration.rolling import calibrate_table
from ...products.calibration.training import Calibrated
from ...products.calibration.windows import fewest_times
from ...settings.calibration import Calibration, DistributionName
from ...settings.errors import InputError
from ...storage.tables.pair_table import PairTable

Quantiles = Iterable[float] | float | str


class Method:
    def __init__(
        self,
        distribution: str,
        training: str,
        window_days: int,
        min_pairs: int,
        quantiles: Quantiles,
        called: Callable[[str], str] = str,
    ) -> None:
        """`called` spells an option's name in messages, as a flag for one."""
        self._called = called
        self.distribution, self.levels = self._distribution(distribution), self._levels(quantiles)
        self.lowest_value = FAMILIES[self.distribution].kind.lowest
        self._settings = self._training(training=training, window_days=window_days, min_pairs=min_pairs)

    def apply(self, table: PairTable, origin: str) -> Calibrated:
        found = calibrate_table(table, self.distribution, self._settings)
        if not len(found.rows):
            raise InputError(
                f"{origin} has too few pairs: a forecast needs {self._settings.min_pairs} of its lead time, from "
                f"{fewest_times(self._settings)} times or more, that were observed before it was issued. Add earlier "
                f"rows, or lower {self._called('min_pairs')}."
            )
        return found

    def _distribution(self, text: str) -> DistributionName:
        names = {name.replace("-", ""): name for name in get_args(DistributionName)}
        if (plain := str(text).lower().replace("-", "").replace("_", "")) not in names:
            raise InputError(
                f"{self._called('distribution')}: there is no `{text}`. Choose from: {', '.join(names.values())}."
            )
        return cast(DistributionName, names[plain])

    def _levels(self, given: Quantiles) -> list[float]:
        items = given.replace(",", " ").split() if isinstance(given, str) else given
        try:
            # By way of text, or 0.1 in single precision would head a column q10.00000015.
            levels = sorted({float(str(item)) for item in (items if isinstance(items, Iterable) else [items])})
        except (TypeError, ValueError):
            levels = []
        if not levels or not all(0 < level < 1 for level in levels):
            raise InputError(
                f"{self._called('quantiles')}: cannot use {given!r}. Give levels between 0 and 1, such as 0.1,0.5,0.9."
            )
        return levels

    def _training(self, **options: object) -> Calibration:
        plain = {name: int(value) if isinstance(value, Integral) else value for name, value in options.items()}
        try:
            return Calibration.model_validate(plain)
        except ValidationError as error:
            problem = error.errors()[0]
            name, should = str(problem["loc"][0]), problem["msg"].replace("Input", "it", 1)
            raise InputError(f"{self._called(name)} is {options[name]!r}, but {should}.") from None
