"""The analysis of temperature and relative humidity at 2 m, each by itself."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...settings.observations import Analysis
from ...storage.observations.humidity import dew_point, relative_humidity
from ...storage.observations.kept import Stations
from ...storage.observations.rejections import Rejection, rejection
from ...storage.stores.site import Doubles, Site
from .observation_operator import ObservationOperator
from .optimal_interpolation import Departures, increment
from .quality_control import judge

Field = NDArray[Any]

_DRIEST = 0.02  # that an increment may leave the air
_AGEING = np.timedelta64(1, "h")  # from the cycle's time, which doubles the variance of a report's error
_SHOWN = {"t2m": ("the temperature", 1, "K"), "d2m": ("the relative humidity", 100, "%")}


@dataclass(frozen=True)
class Fit:
    """Root-mean-square departures of the unperturbed reports that were used. None without any."""

    used: int
    before: float | None
    after: float | None


@dataclass(frozen=True)
class Screen:
    t2m: Field
    d2m: Field
    temperature_increment: Field  # K
    humidity_increment: Field  # of relative humidity, from 0 to 1
    rejections: list[Rejection]
    temperature_fit: Fit
    humidity_fit: Fit


def analyse(
    site: Site, t2m: Field, d2m: Field, stations: Stations, settings: Analysis, random: np.random.Generator | None
) -> Screen:
    """From a first guess on the whole grid. With `random`, the reports are perturbed by their errors."""
    reports, operator = stations.reports, ObservationOperator(site, stations.reports)
    ageing = np.hypot(1, (reports.time - np.datetime64(stations.cycle)) / _AGEING)
    draws = dict(zip(_SHOWN, _draws(stations, random), strict=True))
    rejections: list[Rejection] = []

    def assimilate(name: str, values: Doubles, error: float, guess_error: float) -> tuple[Doubles, NDArray[np.intp]]:
        """The increment, and the stations that made it."""
        departures = Departures(operator.points, values, (error * ageing) ** 2)
        given = np.flatnonzero(np.isfinite(values))
        verdicts = judge(departures.at(given), guess_error, settings)
        what, scale, unit = _SHOWN[name]
        for index, reason, expected, allowed in verdicts:
            detail = (
                f"{what} departs from the first guess by {scale * values[given[index]]:+.1f} {unit}, where "
                f"{scale * (expected - allowed):+.1f} to {scale * (expected + allowed):+.1f} is expected"
            )
            rejections.append(rejection(reports, given[index], name, reason, detail))
        used = np.delete(given, [verdict.station for verdict in verdicts])
        perturbed = departures._replace(values=values + error * ageing * draws[name])
        return increment(site, perturbed.at(used), guess_error, settings), used

    warmer = reports.t2m - operator.temperature(t2m)
    warming, used = assimilate("t2m", warmer, settings.temperature_error, settings.guess_temperature_error)
    temperature = (t2m + warming).astype(t2m.dtype)
    temperature_fit = _fit(warmer[used], operator.interpolate(warming)[used])

    humidity = np.minimum(relative_humidity(t2m.astype(float), d2m.astype(float)), 1)
    moister = np.full(len(reports), np.nan)  # a rejected temperature takes its humidity with it
    moister[used] = (relative_humidity(reports.t2m, reports.d2m) - operator.interpolate(humidity))[used]
    moistening, used = assimilate("d2m", moister, settings.humidity_error, settings.guess_humidity_error)
    moistening = np.clip(moistening, np.minimum(_DRIEST - humidity, 0), 1 - humidity)
    dew = np.where((warming == 0) & (moistening == 0), d2m, dew_point(t2m + warming, humidity + moistening))
    return Screen(
        temperature,
        np.minimum(dew.astype(t2m.dtype), temperature),
        warming.astype(t2m.dtype),
        moistening.astype(t2m.dtype),
        rejections,
        temperature_fit,
        _fit(moister[used], operator.interpolate(moistening)[used]),
    )


def _draws(stations: Stations, random: np.random.Generator | None) -> Doubles:
    """Two for each station, which follow from its name whichever others there are."""
    draws = np.zeros((2, len(stations)))
    if random:
        seed = int(random.integers(2**63))
        for n, name in enumerate(stations.reports.station):
            draws[:, n] = np.random.default_rng([seed, *map(ord, name)]).standard_normal(2)
    return draws


def _fit(departures: Doubles, increments: Doubles) -> Fit:
    if not len(departures):
        return Fit(0, None, None)
    return Fit(len(departures), *(float(np.sqrt(np.mean(d**2))) for d in (departures, departures - increments)))
