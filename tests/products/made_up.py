"""Cycles whose members hold formulas in place of forecasts."""

import numpy as np

from tatra.members.grid import Grid
from tatra.members.preparation.terrain import make_site
from tatra.products.publish import publish
from tatra.settings.loading import build_settings
from tatra.storage.cycle import CycleFolder
from tatra.storage.member_store import MemberStore
from tests.helpers import CYCLE

EUROPE = {"latitude": 49.0, "longitude": 15.0, "spacing_km": 40, "nx": 41, "ny": 33, "levels": 12}


def made_up_cycle(root, formulas, fields, domain=None, members=3, lost=(), hours=4, cycle=CYCLE, places=()):
    """Published. A formula takes the member, the hour, and shares of the way east and north."""
    products = {"defaults": False, "fields": fields, "places": list(places), "cities": 0}
    tables = {
        "domain": EUROPE | (domain or {}),
        "forecast": {"hours": hours},
        "driver": {"files": ["none"], "synthetic": True},
        "ensemble": {"members": members},
        "products": products,
    }
    settings, folder = build_settings(tables, [], "the test"), CycleFolder(str(root), cycle)
    site, clusters = make_site(Grid(settings.domain)), [settings.cluster_of(member) for member in range(members)]
    MemberStore.create(folder.members, settings, cycle, site, clusters, 1, "")
    store = MemberStore(folder.members, writable=True)
    east, north = np.meshgrid(*(np.linspace(0, 1, len(axis)) for axis in (site.x, site.y)))
    for name, formula in ({"msl": lambda *_: 101_300} | formulas).items():
        store[name][...] = np.array(
            [[formula(member, hour, east, north) + 0 * east for hour in range(hours + 1)] for member in range(members)]
        )
    for member in set(range(members)) - set(lost):
        store.mark_complete(member)
    publish(folder, settings.products)
    return folder
