"""How much a step amplifies waves in resting air that differs from the linear operator's reference."""

from itertools import product

import numpy as np

from ...settings.schema import Dynamics
from ...storage.export.case_results import CaseResult, Figure
from ..model.dynamics.linear import LinearColumn, Reference
from ..model.dynamics.scheme import Scheme, Weights
from ..model.levels import Doubles, Levels
from .atmospheres import Atmosphere, standard

_SPACING, _TIME_STEP = 2000.0, 120.0
_ORDINARY = Weights(1, 1, 1, 1, 1)


def growth(dynamics: Dynamics, small: bool = False) -> CaseResult:
    def largest(name: str, **weights: float) -> float:
        changed = dynamics.model_copy(update={"scheme": name, **weights})
        return largest_growth(
            Scheme.from_settings(changed, dynamics.time_step_seconds or _TIME_STEP), 14 if small else 30
        )

    ones = _ORDINARY._asdict()
    return CaseResult(
        [
            Figure("growth per step, nhhy", largest("nhhy"), "1", highest=1.0001),
            Figure("hydrostatic", largest("hydrostatic"), "1", highest=1.0001),
            Figure("nhhy with all weights 1", largest("nhhy", **ones), "unstable"),
            Figure("ici", largest("ici"), "1"),
            Figure("ici with all weights 1", largest("ici", **ones), "1"),
        ]
    )


def largest_growth(scheme: Scheme, level_count: int) -> float:
    """Over isothermal air of 200 to 310 K and 650 to 1040 hPa, and all wavelengths that the grid feels."""
    share = np.linspace(1, 0, level_count + 1)
    levels = Levels.through(Atmosphere(standard).pressure(30000 * (0.15 * share + 0.85 * share**2)))
    implicit = LinearColumn(levels, scheme.weights, Reference())
    largest = 0.0
    for temperature, pressure in product((200, 240, 280, 310), (65e3, 85e3, 104e3)):
        true_weights = scheme.weights if scheme.hydrostatic else _ORDINARY
        actual = LinearColumn(levels, true_weights, Reference(temperature, temperature, pressure))
        for wavenumber in np.array([0.01, 0.1, 0.3, 0.6, 1.0, 1.6]) / _SPACING:
            step = _amplification(scheme, *(scheme.tau * _operator(c, wavenumber) for c in (implicit, actual)))
            largest = max(largest, np.abs(np.linalg.eigvals(step)).max())
    return largest


def _operator(column: LinearColumn, wavenumber: float) -> Doubles:
    """On (D, T, q, d, lnps), for one wave."""
    count = len(column.potential)
    return np.block(
        [[np.zeros((count, count)), wavenumber**2 * column.potential], [column.by_divergence, column.internal]]
    )


def _amplification(scheme: Scheme, linear: Doubles, full: Doubles) -> Doubles:
    """The stepper's equations without transport, given tau L and tau M."""
    one = np.eye(len(full))
    solve = np.linalg.inv(one - linear)
    step = one + solve @ (2 * full)
    if scheme.correctors:
        return step + solve @ (one + full + (full - one) @ step)
    extrapolation = solve @ (full - linear)  # on the last increment; so the state is two time levels
    return np.block([[step + extrapolation, -extrapolation], [one, np.zeros_like(one)]])
