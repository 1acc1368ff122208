"""Cycles of made-up numbers on any grid, in the real stores."""

import numpy as np
import xarray as xr
from typer.testing import CliRunner

from tatra.cli import app
from tatra.members.model.grid import Grid
from tatra.members.preparation.terrain import make_site
from tatra.products.statistics.ensemble import make_statistics
from tatra.settings.loading import load_settings
from tatra.settings.variables import MEMBER_VARIABLES
from tatra.storage.plumbing.groups import chunk_slices
from tatra.storage.stores.cycle import CycleFolder
from tatra.storage.stores.member_store import MemberStore
from tests.helpers import AT_CYCLE, CYCLE, sets

SETTINGS = """
domain = {latitude = 49.0, longitude = 20.0, spacing_km = 20, nx = 27, ny = 24, levels = 12}
forecast = {hours = 6, output_every_minutes = 180}
driver = {files = "none", synthetic = true}
ensemble = {members = 4}
output = {root = "runs", pressures_hpa = [850, 700, 500]}
"""


class Cycle:
    def __init__(self, path, *overrides, complete=(0, 1, 2, 3), variables=MEMBER_VARIABLES, products=False):
        self.path, self.config, self.overrides = path, path / "tatra.toml", overrides
        self.config.write_text(SETTINGS)
        settings = load_settings(str(self.config), overrides)
        self.folder, count = CycleFolder(settings.output.root, CYCLE), settings.ensemble.members
        clusters = list(map(settings.cluster_of, range(count)))
        MemberStore.create(self.folder.members, settings, CYCLE, make_site(Grid(settings.domain)), clusters, 1, "")
        store, rng = MemberStore(self.folder.members, writable=True), np.random.default_rng(0)
        for name in variables:
            array, variable = store.chunked(name), MEMBER_VARIABLES[name]
            values = rng.uniform(*{"K": (260, 300), "1": (0, 1)}.get(variable.units, (0, 12)), array.shape)
            if variable.categories:
                values = rng.choice(list(variable.categories.values()), array.shape)
            values = values.cumsum(axis=1) - values[:, :1] if variable.method == "sum" else values
            for chunk in chunk_slices(array.shape, array.chunks):
                array[chunk] = values[chunk]
        for member in complete:
            store.mark_complete(member)
        if products:
            make_statistics(self.folder, list(complete), settings.products)

    def stored(self, products=False):
        return xr.open_zarr(str(self.folder.products if products else self.folder.members), chunks=None)

    def run(self, kind, *flags, output=None):
        self.output = output or self.path / f"out.{kind}"
        words = "export", self.config, *AT_CYCLE, "--format", kind, "--output", self.output, *flags
        return CliRunner().invoke(app, [*map(str, words), *sets(*self.overrides)], catch_exceptions=False)

    def export(self, kind, *flags, status=0, output=None):
        assert self.run(kind, *flags, output=output).exit_code == status
        return self.output


def assert_packed(found, expected):
    """To the 24 bits of a field's range, and the 24 of its least value."""
    expected = np.asarray(expected, float)
    np.testing.assert_allclose(found, expected.ravel(), rtol=0, atol=4e-7 * abs(np.nan_to_num(expected)).max())
