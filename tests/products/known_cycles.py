"""Published cycles whose members hold formulas in place of forecasts."""

import numpy as np

from tatra.products.publish import publish
from tatra.settings.rim import rim_points
from tatra.storage.stores.member_store import MemberStore
from tests.products.synthetic_members import made_up_cycle, only, settings_of

EUROPE = {"spacing_km": 40, "nx": 61, "ny": 53}  # of which the maps show 41 x 33


def known_cycle(root, formulas, fields, domain=None, members=1, lost=(), hours=1, places=(), height=lambda *_: 0):
    """A formula takes the member, the hour, and shares of the way east and north across the map, inside the rim."""
    sizes = [f"domain.{key}={value}" for key, value in (EUROPE | (domain or {})).items()]
    settings = settings_of(root, f"forecast.hours={hours}", f"ensemble.members={members}", *sizes)
    shape = settings.domain.nx, settings.domain.ny
    rim = rim_points(shape)
    shares = np.meshgrid(*((np.arange(size) - rim) / (size - 1 - 2 * rim) for size in shape))
    formulas = {"msl": lambda *_: 101_300} | formulas
    folder = made_up_cycle(
        settings, {name: lambda *at, f=f: f(*at, *shares) for name, f in formulas.items()}, height(*shares)
    )
    for member in lost:
        MemberStore(folder.members, writable=True)["complete"][member] = 0
    publish(folder, only(places, **fields))
    return folder
