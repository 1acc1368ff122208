"""The downslope windstorm at Boulder on 11 January 1972, set up as in Racz, Kristof and Weidinger (2013).

Dry air crosses a ridge 2 km high without friction or rotation. Its wave breaks in the lower stratosphere, the air
below shoots down the lee slope, and it ends in a hydraulic jump.
"""

import numpy as np

from ...settings.errors import InputError
from ...settings.schema import Dynamics
from ...storage.export.case_results import CaseResult, Figure
from ..model.constants import FREEZING
from ..model.state import interior
from .atmospheres import Atmosphere
from .experiment import Experiment, centred, final_state, run, section

_HEIGHT, _HALF_WIDTH, _SPACING = 2000.0, 10e3, 1000.0
# The ascent from Grand Junction at 12 UTC, from NOAA's Integrated Global Radiosonde Archive 2.2:
# metres above its ground, degrees Celsius, and the wind's speed in m/s, all of which crosses the ridge.
# fmt: off
_SOUNDING = np.array([
    (0, -0.6, 5), (415, 0.2, 6), (1534, -8.8, 12), (2413, -15.5, 16), (2771, -18, 17),
    (3026, -18.4, 21), (3438, -20.9, 26), (3659, -20.4, 29), (4060, -22.9, 31), (4435, -23.9, 33),
    (5122, -28.3, 36), (5668, -33.5, 38), (6534, -39.9, 44), (7624, -49.1, 41), (8795, -58.9, 44),
    (9784, -65.8, 43), (10166, -66.6, 42), (10737, -66.2, 41), (10943, -59.9, 37), (11234, -59.2, 31),
    (11943, -60.2, 34), (12607, -56.2, 18), (13557, -62.4, 23), (14465, -66.2, 30), (16155, -59.7, 21),
    (16324, -53, 21), (16682, -53.8, 19), (17566, -53.8, 14), (18343, -57.2, 13), (18833, -54.8, 13),
    (19094, -55.6, 12), (19803, -50.7, 7), (20602, -54.1, 2), (21519, -48.5, 5), (22145, -49.3, 5),
    (23608, -49.3, 6), (24795, -52.4, 12), (25846, -52.4, 10),
]).T
# fmt: on


def boulder(dynamics: Dynamics, small: bool = False) -> CaseResult:
    if dynamics.scheme == "hydrostatic":
        raise InputError("--set dynamics.scheme: boulder's breaking wave is far from hydrostatic. Choose nhhy or ici.")
    x, (z, celsius, wind) = centred(160 if small else 240, _SPACING), _SOUNDING
    model = Experiment(
        Atmosphere(lambda at: FREEZING + np.interp(at, z, celsius)),
        np.linspace(0, 25000, 126),
        _SPACING,
        (_HEIGHT / (1 + (x / _HALF_WIDTH) ** 2))[None],
        time_step=30,
        u=lambda at: np.interp(at, z, wind),
        rim=16,
        sponge=(18000, 200),
    ).start(dynamics)
    lee, lowest = (x > 0) & (x < 6 * _HALF_WIDTH), interior(model.state.u)[-1, 0]
    strongest: list[float] = []
    state = final_state(run(model, 4 * 3600, lambda: strongest.append(float(lowest[lee].max()))))

    u, w, theta, z = (field[:, 0, lee] for field in (state.u, state.w, state.theta, state.z))
    aloft, peak = (z > 8000) & (z < 18000), u[-1].argmax()
    overturned = np.diff(theta, axis=0)[aloft[1:]]
    figures = [
        Figure("strongest wind 100 m above the lee slope, m/s", max(strongest), "a windstorm", 45, 75),
        Figure("breaking: least wind at 8 to 18 km, m/s", u[aloft].min(), "reversed", highest=0),
        Figure("largest fall of theta up a layer there, K", overturned.max(), "overturned", lowest=1),
        Figure("jump: largest w below 5 km, m/s", w[z < 5000].max(), "strong", lowest=5),
        Figure("fall of the lowest wind in it, m/s", u[-1, peak] - u[-1, peak:].min(), "most of it", lowest=25),
    ]
    panels = [
        section(state, "u, m/s, and isentropes, after 4 h", state.u, 20000, 70e3),
        section(state, "w, m/s", state.w, 20000, 70e3),
    ]
    return CaseResult(figures, state, panels)
