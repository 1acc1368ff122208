"""Synthetic station networks on flat ground."""

from dataclasses import replace
from datetime import datetime

import numpy as np

from tatra.members.analysis.screen import analyse
from tatra.members.model.grid import Grid
from tatra.settings.observations import Analysis
from tatra.settings.schema import Domain
from tatra.storage.observations.humidity import dew_point
from tatra.storage.observations.kept import Stations
from tatra.storage.observations.reports import Reports
from tatra.storage.stores.site import Site

NOON = datetime(2025, 10, 15, 12)
GUESS, GUESS_HUMIDITY = 285.0, 0.6


def flat_site(**domain):
    domain = {"latitude": 48, "longitude": 19, "spacing_km": 25, "nx": 41, "ny": 41, "levels": 14} | domain
    grid = Grid(Domain(**domain))
    geometry = grid.y, grid.x, grid.latitude, grid.longitude, grid.map_factor, grid.north_angle
    zeros = np.zeros(grid.latitude.shape)
    return Site(grid.grid_mapping, *geometry, zeros + 100, zeros, zeros + 1)


def with_east(site, **values):
    """Those values from column 21 on."""
    is_east = np.arange(len(site.x)) > 20
    return replace(site, **{name: np.where(is_east, value, getattr(site, name)) for name, value in values.items()})


def reports_at(site, points, warmer=0.0, moister=np.nan, **other):
    """On the grid points (row, column), departing so from the first guess."""
    where = tuple(np.transpose(points))
    t2m = GUESS + np.asarray(warmer)
    columns = {
        "time": NOON,
        "station": [f"{row} {column}" for row, column in points],
        "latitude": site.latitude[where],
        "longitude": site.longitude[where],
        "elevation": site.height[where],
        "t2m": t2m,
        "d2m": dew_point(t2m, GUESS_HUMIDITY + np.asarray(moister)),
    }
    return Reports.of(**columns | other)


def analysed(site, reports, random=None, **settings):
    t2m = np.full(site.height.shape, GUESS, np.float32)
    d2m = dew_point(t2m, GUESS_HUMIDITY).astype(np.float32)
    return analyse(site, t2m, d2m, Stations(NOON, reports), Analysis(**settings), random)
