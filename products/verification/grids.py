"""Scores on the model's grid, against another producer's analysis or against the start of later cycles."""

from collections.abc import Callable
from datetime import datetime

import numpy as np

from ...settings.field_names import FieldName, parse_field
from ...storage.drivers.analyses import Gridded
from ...storage.stores.cycle import CycleFolder
from ...storage.stores.pairs import Floats
from ...storage.stores.status import complete_members
from .forecasts import Forecast
from .ledger import Ledger
from .sampling import DriverOf, FileFields, Points

Truth = Callable[[FieldName, datetime], Floats | None]

_IS_THE_DRIVER = "The truth is the driver's own forecast, so this shows only agreement with it"


class GridScorer:
    def __init__(self, forecast: Forecast, rim_points: int, driver_of: DriverOf) -> None:
        self._forecast, self._driver_of, store = forecast, driver_of, forecast.store
        rows, columns = (slice(rim_points, max(size - rim_points, 0)) for size in store["orography"].shape)
        self._inside = rows, columns
        self._points = Points(*(store[name][...][self._inside] for name in ("latitude", "longitude", "orography")))

    def against_files(self, ledger: Ledger, analyses: Gridded) -> None:
        names = self._score(ledger, FileFields(analyses, self._points).at)
        records = (record for time in self._forecast.times for record in analyses.snapshots.get(time, {}).values())
        if any(record.run < record.valid and not record.is_constant for record in records):
            ledger.remark("At some times the files hold a forecast, and no analysis", names)

    def against_later_cycles(self, ledger: Ledger) -> None:
        """The truth is their control's first time, where they have the same grid."""
        own, starts = self._forecast, {}
        for time in own.times:
            folder = CycleFolder(str(own.folder.root), time)
            if not time.minute and 0 in complete_members(folder):
                later = Forecast(folder)
                if np.array_equal(later.store["latitude"][...], own.store["latitude"][...]):
                    starts[time] = later, [field for field in later.fields() if not field.variable.method]

        def truth(field: FieldName, time: datetime) -> Floats | None:
            later, fields = starts.get(time, (own, []))
            return later.values(field, self._inside, range(1), [0])[0, 0] if field in fields else None

        self._score(ledger, truth, first=1)

    def _score(self, ledger: Ledger, truth: Truth, first: int = 0) -> list[str]:
        forecast = self._forecast
        if not self._points.height.size:
            return []
        cycle, driver, fields = forecast.folder.cycle, self._driver_of(forecast.folder, self._points), forecast.fields()
        starts: dict[str, Floats | None] = {}
        for n, time in list(enumerate(forecast.times))[first:]:
            ground = None
            for field in fields:
                if (observed := truth(field, time)) is None:
                    continue
                if field.name not in starts:
                    starts[field.name] = self._start(ledger, truth, field)
                driven = driver.at(field, time)
                if n and driven is not None and observed.any() and np.array_equal(driven, observed):
                    ledger.remark(_IS_THE_DRIVER, [field.name])
                if field.pressure_hpa:
                    ground = self._values(parse_field("sp"), n)[..., forecast.members[0]] if ground is None else ground
                    observed = np.where(ground > 100 * field.pressure_hpa, observed, np.nan)
                others = {"persistence": starts[field.name] if n else None, "driver": driven}
                ledger.enter(field.name, cycle, int(forecast.minutes[n]), self._values(field, n), observed, others)
        ledger.describe(cycle, forecast.synthetic, driver.origins)
        return list(starts)

    def _start(self, ledger: Ledger, truth: Truth, field: FieldName) -> Floats:
        if (start := truth(field, self._forecast.folder.cycle)) is not None:
            return start
        if not field.window_minutes:
            ledger.remark("Persistence is the control's first time, for want of an analysis of it", [field.name])
        return self._values(field, 0)[..., 0]

    def _values(self, field: FieldName, time: int) -> Floats:
        return self._forecast.of_all_members(self._forecast.values(field, self._inside, range(time, time + 1))[:, 0])
