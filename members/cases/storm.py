"""Weisman and Klemp's splitting supercell, with warm rain. The reference is CM1 r21.1 on the same grid."""

import numpy as np
from scipy import ndimage

from ...settings.physics import Options
from ...settings.schema import Dynamics
from ...storage.export.case_results import CaseResult, Figure
from ..model.constants import KAPPA, STANDARD_PRESSURE
from ..model.integration import Model
from ..model.levels import Doubles
from ..model.state import interior
from .atmospheres import Atmosphere
from .experiment import Experiment, centred, exner, final_state, heights, plan, run
from .moist import CloudsAndRain

_SPACING, _TROPOPAUSE = 2000.0, 12000.0
_CM1_RAIN = 3.82e10  # kg
_UPDRAUGHT = 10.0  # m/s


def supercell_model(dynamics: Dynamics, points: int) -> Model:
    model = Experiment(
        _sounding(),
        np.linspace(0, 20000, 41),
        _SPACING,
        np.zeros((points, points)),
        time_step=75,
        u=lambda z: 7 * (1 - np.cos(_turn(z))) + np.interp(z, [2000, 6000], [0, 24]) - 12.5,
        v=lambda z: 7 * np.sin(_turn(z)) - 3,
        sponge=(15000, 300),
    ).start(dynamics)
    x = centred(points, _SPACING)
    distance = np.hypot(np.hypot(x[:, None], x) / 10e3, (heights(model) - 1400) / 1400)
    interior(model.state.temperature)[...] += exner(model) * np.cos(np.pi / 2 * np.minimum(distance, 1)) ** 2
    model.diagnose()
    model.forcing = CloudsAndRain(model, Options(humidity_spread=0, ice=False, liquid_threshold=1e-3))
    return model


def supercell(dynamics: Dynamics, small: bool = False) -> CaseResult:
    model = supercell_model(dynamics, 64 if small else 84)
    rain = model.forcing
    assert isinstance(rain, CloudsAndRain)
    strongest: list[float] = []
    run(model, 3600)
    run(model, 3600, lambda: strongest.append(float(model.stepper.w.max())))
    state = final_state(model)
    middle = state.w[np.abs(state.z.mean(axis=(1, 2)) - 5000).argmin()]
    figures = [
        Figure(
            "separate updraughts at 5 km", ndimage.label(middle > _UPDRAUGHT, np.ones((3, 3)))[1], "splits", lowest=2
        ),
        Figure("largest w in the second hour, m/s", max(strongest), "45.8", 34, 55),
        Figure("rain over CM1's", rain.fallen.sum() * _SPACING**2 / _CM1_RAIN, "1", 0.75, 1.25),
    ]
    return CaseResult(figures, state, [plan(state, "w at 5 km, m/s", middle), plan(state, "rain, mm", rain.fallen)])


def _turn(z: Doubles) -> Doubles:
    return np.pi / 2 * np.minimum(z / 2000, 1)


def _sounding() -> Atmosphere:
    def share(z: Doubles) -> Doubles:
        return np.clip(z / _TROPOPAUSE, 0, 1) ** 1.25

    def given(guess: Atmosphere) -> Atmosphere:
        def temperature(z: Doubles) -> Doubles:
            theta = 300 + 43 * share(z)
            return np.where(z < _TROPOPAUSE, theta * (guess.pressure(z) / STANDARD_PRESSURE) ** KAPPA, 213.0)

        return Atmosphere(temperature, lambda z: 1 - 0.75 * share(z), most_vapour=0.014 / 1.014)

    atmosphere = Atmosphere(lambda _: 260.0)
    for _ in range(6):  # potential temperature is given, and pressure follows from temperature
        atmosphere = given(atmosphere)
    return atmosphere
