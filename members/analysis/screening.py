"""The one report of each station that a cycle analyses, by the checks that need no first guess."""

from datetime import datetime, timedelta

import numpy as np

from ...settings.schema import Settings
from ...storage.observations.checks import checked, first_of_each
from ...storage.observations.kept import Stations
from ...storage.observations.rejections import Rejection, rejection
from ...storage.observations.reports import Reports
from ...storage.stores.site import Site
from .observation_operator import ObservationOperator


def window(cycle: datetime, settings: Settings) -> tuple[datetime, datetime]:
    """The first and the last time of the reports to read."""
    half = timedelta(minutes=settings.observations.window_minutes)
    return cycle - half, cycle + half


def select(reports: Reports, cycle: datetime, site: Site, settings: Settings) -> tuple[Stations, list[Rejection]]:
    first, last = map(np.datetime64, window(cycle, settings))
    reports, rejections = checked(reports[(first <= reports.time) & (reports.time <= last)], ("t2m", "d2m"))
    operator = ObservationOperator(site, reports)
    is_usable = operator.is_inside & np.isfinite(reports.t2m)
    outside = set(reports.station) - set(reports.station[operator.is_inside])
    silent = set(reports.station) - outside - set(reports.station[is_usable])
    is_off = np.abs(operator.above_ground) > settings.analysis.max_height_difference_m
    for n in np.flatnonzero(is_usable & is_off):
        metres = operator.above_ground[n]
        detail = f"{abs(metres):.0f} m {'above' if metres > 0 else 'below'} the model's ground"
        rejections.append(rejection(reports, n, "elevation", "height", detail))
    reports, farther = _nearest_in_time(reports[is_usable & ~is_off], cycle)
    reports, renamed = _under_one_name(reports)
    return Stations(cycle, reports, len(outside), len(silent)), sorted(rejections + farther + renamed, key=repr)


def _nearest_in_time(reports: Reports, cycle: datetime) -> tuple[Reports, list[Rejection]]:
    """Of two that are as near, the earlier."""
    reports = reports[np.lexsort((reports.time, np.abs(reports.time - np.datetime64(cycle)), reports.station))]
    winner = first_of_each(reports.station)
    is_kept = winner == np.arange(len(reports))
    return reports[is_kept], [
        rejection(reports, n, "t2m", "duplicate", f"the station's report of {reports.time[winner[n]]} is taken")
        for n in np.flatnonzero(~is_kept)
    ]


def _under_one_name(reports: Reports) -> tuple[Reports, list[Rejection]]:
    """One report may come twice, as by its WMO number and by its airport's code. It must not vouch for itself."""
    keys = reports.time, reports.latitude.round(3), reports.longitude.round(3), reports.t2m.round(1)
    order = np.lexsort((reports.station, np.isnan(reports.d2m), *keys))
    winner = np.empty_like(order)
    winner[order] = order[first_of_each(*(key[order] for key in keys))]
    is_kept = winner == np.arange(len(reports))
    return reports[is_kept], [
        rejection(reports, n, "t2m", "duplicate", f"the same place, time and value as {reports.station[winner[n]]}")
        for n in np.flatnonzero(~is_kept)
    ]
