"""The calibrated forecasts at a cycle's places. Whatever cannot be calibrated is labelled raw, and fails nothing."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...settings.calibration import CALIBRATION_STATES, Calibration, DistributionName
from ...settings.field_names import FieldName
from ...settings.products import Place
from ...settings.redaction import redact
from ...storage.plumbing.chunks import Chunked
from ...storage.stores.cycle import CycleFolder
from ...storage.stores.member_store import MemberStore
from ...storage.stores.product_store import Axis, ProductWriter
from ...storage.stores.site import Doubles
from ..calibration.archive import Archive, seconds
from ..calibration.families import FAMILIES
from ..calibration.training import Calibrated, Labels, calibrate
from ..statistics.plan import Plan, as_share, attributes_of
from .exposure import is_wind
from .places import FOLLOW_HEIGHT, LAPSE_RATE, Interpolation


class Summary(NamedTuple):
    """Of one field. Each array ends in (time, place), and is NaN where the state is raw."""

    states: NDArray[Any]  # indices into CALIBRATION_STATES
    values: dict[str, Doubles]  # by "percentile", "above" and "below"


class CalibratedPlaces:
    def __init__(
        self,
        folder: CycleFolder,
        store: MemberStore,
        members: list[int],
        places: list[Place],
        heights: Doubles,
        settings: Calibration,
    ) -> None:
        self._cycle, self._places, self._heights, self._settings = folder.cycle, places, heights, settings
        self._has_control, self._minutes = members[0] == 0, store["time"][...].astype(np.int64)
        hours, synthetic = self._minutes[-1] / 60, bool(store.attributes["synthetic"])
        self._archive = Archive(str(folder.root), folder.cycle, hours, synthetic, places, settings)
        self._stations, self._store, self._members = [""] * len(places), store, members

    def write(
        self,
        writer: ProductWriter,
        series: Mapping[FieldName, Chunked],
        plan: Plan,
        places: Axis,
        confirm: Callable[[], None],
    ) -> None:
        done, failures = [], []
        for field, array in series.items():
            if not (name := self._settings.distribution_of(field)):
                continue
            axes = {"percentile": plan.percentiles, **plan.thresholds(field)}
            summary = _raw(array.shape[1:], axes)
            try:
                if self._settings.enabled:
                    summary = self._summary(field, name, writer.read_series(array), axes)
            except Exception as error:  # the raw forecast is still worth publishing
                failures.append(f"Calibrating {field.name} failed, so it is raw: {type(error).__name__}: {error}")
            confirm()
            for variable, attributes, values, axis in _variables(field, summary, axes):
                writer.put_at_places(variable, attributes | {"distribution": name}, values, axis, places)
            done += [field.name] * bool(summary.states.any())
        problems = [redact(problem) for problem in (*failures, *self._archive.problems)]
        writer.finish_calibration(self._stations, [self._state(done, bool(failures)), *problems])

    def _state(self, done: list[str], has_failed: bool) -> str:
        if done:
            return f"Calibrated at the places, where there are enough pairs: {', '.join(done)}. The rest is raw."
        if not self._settings.enabled:
            return "The forecasts at the places are raw: calibration.enabled is false."
        cause = "" if has_failed else ": there are not yet enough pairs of forecasts and observations"
        return f"The forecasts at the places are raw{cause}."

    def _summary(
        self, field: FieldName, name: DistributionName, members: NDArray[Any], axes: dict[str, Axis]
    ) -> Summary:
        """From members indexed (member, time, place)."""
        summary, family = _raw(members.shape[1:], axes), FAMILIES[name]
        if not (history := self._archive.history(field.name, family)):
            return summary
        numbers, names, elevations = map(np.array, zip(*self._archive.stations, strict=True))
        self._stations = names.tolist()
        # A place without a height of its own takes its station's.
        is_free = np.array([place.height_m is None for place in self._places]) & (numbers >= 0)
        if field.quantity in FOLLOW_HEIGHT:
            members = members + np.where(is_free, LAPSE_RATE * (self._heights - elevations), 0)
        elif is_wind(field) and is_free.any():
            heights = zip(self._places, np.where(is_free, elevations, self._heights).tolist(), strict=True)
            moved = [place.model_copy(update={"height_m": height}) for place, height in heights]
            members = Interpolation.of(moved, self._store).series(field, self._store, self._members)
        times, places = np.nonzero(np.isfinite(members).all(axis=0))
        wanted = Labels(np.full(len(times), seconds(self._cycle)), 60 * self._minutes[times], numbers[places])
        ensembles = family.summarise(members[:, times, places].T, self._has_control)
        found = calibrate(name, history, wanted, ensembles, self._settings)
        times, places, values = times[found.rows], places[found.rows], _evaluated(found, axes)
        # The region's stations stand on land, and say little of the sea.
        is_at_sea = np.array([place.surface == "sea" for place in self._places])
        is_kept = np.isfinite(np.vstack([*values.values()])).all(axis=0)
        is_kept &= ~is_at_sea[places] | (found.training == "local")
        where = times[is_kept], places[is_kept]
        summary.states[where] = [CALIBRATION_STATES.index(scope) for scope in found.training[is_kept]]
        for key, each in values.items():
            summary.values[key][:, *where] = each[:, is_kept]
        return summary


def _raw(shape: tuple[int, ...], axes: dict[str, Axis]) -> Summary:
    return Summary(np.zeros(shape), {key: np.full((len(axis.values), *shape), np.nan) for key, axis in axes.items()})


def _evaluated(found: Calibrated, axes: dict[str, Axis]) -> dict[str, Doubles]:
    forecast, ones = found.distribution, np.ones(len(found.rows))
    formulas: dict[str, Callable[[float], Doubles]] = {
        # The percentiles 0 and 100 of a distribution may be infinite.
        "percentile": lambda percent: forecast.quantile(np.clip(percent / 100, 1e-3, 1 - 1e-3)),
        "above": lambda limit: 1 - forecast.cdf(limit * ones) if limit >= forecast.lowest else ones,
        "below": lambda limit: forecast.cdf_below(max(limit, forecast.lowest) * ones),
    }
    return {key: np.array([formulas[key](each) for each in axis.values]) for key, axis in axes.items()}


def _variables(
    field: FieldName, summary: Summary, axes: dict[str, Axis]
) -> Iterator[tuple[str, dict[str, Any], NDArray[Any], Axis | None]]:
    flags = {"flag_values": list(range(len(CALIBRATION_STATES))), "flag_meanings": " ".join(CALIBRATION_STATES)}
    labelled = as_share(attributes_of(field, "calibration", "how it is calibrated"), **flags)
    yield f"{field.name}_calibration", labelled, summary.states, None
    for key, axis in axes.items():
        if key == "percentile":
            name, attributes = key, attributes_of(field, "calibrated_percentile", "calibrated percentile")
        else:
            name, meaning = f"probability{'_below' * (key == 'below')}", f"calibrated probability {key} the threshold"
            attributes = as_share(attributes_of(field, "calibrated_probability", meaning), direction=key)
        yield f"{field.name}_calibrated_{name}", attributes, summary.values[key], axis
