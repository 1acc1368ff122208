"""Members whose values are synthetic, for what the products must do with any weather."""

import numpy as np

from tatra.members.model.grid import Grid
from tatra.settings.loading import build_settings
from tatra.settings.products import Products
from tatra.storage.plumbing.groups import chunk_slices
from tatra.storage.stores.cycle import CycleFolder
from tatra.storage.stores.member_store import MemberStore
from tatra.storage.stores.site import Site
from tests.helpers import CYCLE


def settings_of(root, *overrides):
    tables = {
        "domain": {"latitude": 49.0, "longitude": 15.0, "spacing_km": 20, "nx": 41, "ny": 35, "levels": 12},
        "forecast": {"hours": 7},
        "driver": {"files": ["none"], "synthetic": True},
        "ensemble": {"members": 7},
    }
    return build_settings(tables, [f"output.root={root}", *overrides], "the test")


def made_up_cycle(settings, fields, height=0.0, land=1.0, cycle=CYCLE):
    """`fields` gives each variable as a function of the member and the time's index."""
    grid, folder = Grid(settings.domain), CycleFolder(settings.output.root, cycle)
    ones, members = np.ones_like(grid.latitude), range(settings.ensemble.members)
    of_the_grid = {name: getattr(grid, name) for name in Site.__dataclass_fields__ if hasattr(grid, name)}
    site = Site(**of_the_grid, height=height * ones, height_deviation=0 * ones, land_fraction=land * ones)
    MemberStore.create(folder.members, settings, cycle, site, [*map(settings.cluster_of, members)], 1, "")
    store = MemberStore(folder.members, writable=True)
    for member in members:
        for name, field in fields.items():
            array = store.chunked(name)
            for time in range(settings.forecast.output_count):
                values = np.broadcast_to(field(member, time), array.shape[2:])
                for chunk in chunk_slices(array.shape[2:], array.chunks[2:]):
                    array[member, time, *chunk] = values[chunk]
        store.mark_complete(member)
    return folder


def only(places=(), **fields):
    return Products.model_validate({"defaults": False, "cities": 0, "places": [*places], "fields": fields})
