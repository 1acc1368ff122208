"""Published cycles whose members hold formulas in place of forecasts."""

import numpy as np

from tatra.products.publish import publish
from tatra.storage.member_store import MemberStore
from tests.products.synthetic_members import made_up_cycle, only, settings_of

EUROPE = {"spacing_km": 40, "nx": 41, "ny": 33}


def known_cycle(root, formulas, fields, domain=None, members=1, lost=(), hours=1, places=()):
    """A formula takes the member, the hour, and shares of the way east and north."""
    sizes = [f"domain.{key}={value}" for key, value in (EUROPE | (domain or {})).items()]
    settings = settings_of(root, f"forecast.hours={hours}", f"ensemble.members={members}", *sizes)
    shares = np.meshgrid(*(np.linspace(0, 1, size) for size in (settings.domain.nx, settings.domain.ny)))
    formulas = {"msl": lambda *_: 101_300} | formulas
    folder = made_up_cycle(settings, {name: lambda *at, f=f: f(*at, *shares) for name, f in formulas.items()})
    for member in lost:
        MemberStore(folder.members, writable=True)["complete"][member] = 0
    publish(folder, only(places, **fields))
    return folder
