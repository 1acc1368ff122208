"""The synthetic storm as a dataset to rewrite, and its preparation without a store."""

from datetime import timedelta
from functools import cache

import numpy as np
import xarray as xr

from tatra.members.model.levels import Levels
from tatra.members.preparation.coupling import CouplingWriter
from tatra.members.preparation.horizontal import DriverReader
from tatra.members.preparation.survey import survey_input
from tatra.members.preparation.synthetic import PRESSURES, SyntheticStorm
from tatra.members.preparation.terrain import make_site
from tatra.settings.loading import load_settings
from tests.helpers import CYCLE

UNITS = {"t": "K", "gh": "m", "r": "%", "u": "m s-1", "v": "m s-1"}


class Prepared:
    """Takes what `CouplingWriter` writes."""

    def __init__(self, catalogue, recipe, grid, cycle=CYCLE):
        self.site, self.levels = make_site(grid), Levels.stretched(20, recipe.top_pressure)
        self.notes, self.frames, self.condensate = " ".join(recipe.notes + recipe.condensate_notes), [], []
        CouplingWriter(catalogue, recipe, DriverReader(grid), self.site, self.levels).write(cycle, 3, self)

    def allocate(self, seconds, shape):
        self.seconds = seconds

    def write_frame(self, index, frame, condensate):
        self.frames.append(frame)
        self.condensate.append(condensate)

    def finish(self, start, digest):
        self.start, self.digest = start, digest


def surveyed(config, files, *overrides, cycle=CYCLE):
    return survey_input(load_settings(str(config), [f"driver.files={files}", "forecast.hours=3", *overrides]), cycle)


def prepared(config, files, *overrides, member=0, cycle=CYCLE):
    survey = surveyed(config, files, *overrides, cycle=cycle)
    return Prepared(survey.catalogues[member], survey.recipes[member], survey.grid, cycle)


def storm_dataset(config):
    """What the configuration's GRIB holds, for 0 and 3 h."""
    return _storm_dataset(config).copy(deep=True)


@cache
def _storm_dataset(config):
    storm = SyntheticStorm(load_settings(str(config), []).domain)
    times, dimensions = [storm.fields(hour) for hour in (0, 3)], ("time", "level", "latitude", "longitude")
    return xr.Dataset(
        {name: (dimensions, np.array([t[name] for t in times]), {"units": units}) for name, units in UNITS.items()},
        {
            "time": [CYCLE, CYCLE + timedelta(hours=3)],
            "level": ("level", PRESSURES / 100, {"units": "hPa"}),
            "latitude": storm.latitudes,
            "longitude": storm.longitudes,
        },
        {"title": "Synthetic"},
    )


def written(dataset, path, **options):
    dataset.to_netcdf(path, **options)
    return path


def assert_same_air(first, second, slack=1):
    for frames in zip(first.frames, second.frames, strict=True):
        for one, other, tolerance in zip(*frames, (0.02, 0.02, 0.02, 2e-5, 2), strict=True):
            np.testing.assert_allclose(one, other, atol=slack * tolerance, rtol=0)
