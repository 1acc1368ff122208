"""A cold bubble falls and spreads (Straka and others, 1993)."""

import numpy as np

from ...settings.errors import InputError
from ...settings.schema import Dynamics
from ...storage.export.case_results import CaseResult, Figure
from ..model.constants import KAPPA
from ..model.levels import Doubles
from ..model.state import interior
from .atmospheres import Atmosphere, neutral
from .experiment import Experiment, centred, exner, final_state, heights, run, section

_SPACING, _VISCOSITY, _THETA = 100.0, 75.0, 300.0


def straka(dynamics: Dynamics, small: bool = False) -> CaseResult:
    if dynamics.scheme == "hydrostatic":
        raise InputError("--set dynamics.scheme: straka's bubble is far from hydrostatic. Choose nhhy or ici.")
    x = centred(384 if small else 512, _SPACING)
    model = Experiment(
        Atmosphere(neutral),
        np.linspace(0, 6400, 65),
        _SPACING,
        np.zeros((1, len(x))),
        time_step=3,
        rim=0,
        sponge=None,
        filter_strength=0,
        flattening=1,
    ).start(dynamics)
    u, _, temperature, departure, d = map(interior, model.state[:5])
    resting = neutral(heights(model))
    for _ in range(5):  # cooling lowers the levels; the pressure at each height stays as it was
        z = heights(model)
        distance = np.minimum(np.hypot(x / 4000, (z - 3000) / 2000), 1)
        temperature[...] = neutral(z) - 15 * np.cos(np.pi / 2 * distance) ** 2
        departure[...] = np.log(neutral(z) / resting) / KAPPA
        model.diagnose()

    def diffused(field: Doubles) -> Doubles:
        sideways = (np.roll(field, 1, -1) - 2 * field + np.roll(field, -1, -1)) / _SPACING**2
        upwards = np.diff(field, 2, 0, field[:1], field[-1:]) / interior(model.stepper.geometry.depth) ** 2
        return field + model.stepper.scheme.time_step * _VISCOSITY * (sideways + upwards)

    def add_viscosity() -> None:
        factor = exner(model)
        u[...], d[...], temperature[...] = diffused(u), diffused(d), factor * diffused(temperature / factor)
        model.diagnose()

    state = final_state(run(model, 900, add_viscosity))
    anomaly = state.theta - _THETA
    last = np.flatnonzero(anomaly[-1, 0] < -1).max()
    front = np.interp(-1, anomaly[-1, 0, last : last + 2], x[last : last + 2])
    figures = [
        Figure("front, m", front, "15537", 14900, 16000),
        Figure("coldest theta', K", anomaly.min(), "-9.77", -10.17, -9.37),
    ]
    return CaseResult(
        figures, state, [section(state, "theta', K, after 900 s", anomaly, 4500, 18e3, np.minimum(anomaly, -0.5))]
    )
