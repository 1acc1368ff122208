"""Steady waves over low hills, against linear theory."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ...settings.schema import Dynamics
from ...storage.export.case_results import CaseResult, Figure, FinalState, Panel
from ..model.constants import CP_DRY, GRAVITY, R_DRY, STANDARD_PRESSURE
from ..model.integration import Model
from ..model.levels import Doubles
from ..model.state import interior
from .atmospheres import Atmosphere, evenly_stratified
from .experiment import Experiment, centred, final_state, half_heights, relative_error, run, section

Hill = Callable[[Doubles], Doubles]

_TEMPERATURE, _WIND, _HEIGHT = 250.0, 20.0, 10.0
_FREQUENCY = GRAVITY / np.sqrt(CP_DRY * _TEMPERATURE)
_GENTLE_FILTER = 0.02


class _Theory(NamedTuple):
    hill: Hill
    wind: float
    frequency: float
    scale_height: float
    half_width: float  # the box in which w is compared
    bottom: float
    top: float

    def w(self, spacing: float, z: Doubles, hydrostatic: bool) -> Doubles:
        """At the heights z (level, x): each wave of the hill, carried up with its own wavenumber."""
        points = 4096
        k = 2 * np.pi * np.fft.rfftfreq(points, spacing)
        m = np.sqrt((self.frequency / self.wind) ** 2 - (2 * self.scale_height) ** -2 - (not hydrostatic) * k**2 + 0j)
        at_ground = 1j * k * self.wind * np.fft.rfft(self.hill(centred(points, spacing)))
        table_z = np.linspace(0, 1.2 * self.top, 800)
        table = np.fft.irfft(at_ground * np.exp(np.outer(table_z, 1j * m + 1 / (2 * self.scale_height))))
        first = points // 2 - z.shape[1] // 2
        return np.stack([np.interp(column, table_z, table[:, first + i]) for i, column in enumerate(z.T)], axis=1)

    def compare(self, model: Model) -> tuple[float, FinalState, list[Panel]]:
        spacing, hydrostatic, state = model.mesh.plane.spacing, model.stepper.scheme.hydrostatic, final_state(model)
        z = half_heights(model)[:, 0]
        box = (np.abs(state.x) < self.half_width) & (z > self.bottom) & (z < self.top)
        error = relative_error(interior(model.stepper.w)[:, 0][box], self.w(spacing, z, hydrostatic)[box])
        lines = self.w(spacing, state.z[:, 0], hydrostatic)[:, None]
        return error, state, [section(state, "w, m/s; lines: linear theory", state.w, self.top, self.half_width, lines)]


def agnesi(dynamics: Dynamics, small: bool = False) -> CaseResult:
    return _witch(dynamics, 200, half_width=10e3, drag=1.0, largest_error=0.15)


def narrow_agnesi(dynamics: Dynamics, small: bool = False) -> CaseResult:
    """N a / U = 1, where the non-hydrostatic drag is under half the hydrostatic one.

    The waves run far downstream, so the domain is wider: in 200 points the drag swings by 8 %.
    """
    return _witch(dynamics, 400, half_width=_WIND / _FREQUENCY, drag=0.458, largest_error=0.10)


def _witch(dynamics: Dynamics, points: int, half_width: float, drag: float, largest_error: float) -> CaseResult:
    def hill(x: Doubles) -> Doubles:
        return _HEIGHT / (1 + (x / half_width) ** 2)

    spacing = half_width / 5
    model = Experiment(
        Atmosphere(lambda _: _TEMPERATURE),
        np.linspace(0, 30000, 121),
        spacing,
        hill(centred(points, spacing))[None],
        time_step=spacing / _WIND,
        u=lambda _: _WIND,
        rim=16,
        sponge=(14000, 400),
        filter_strength=_GENTLE_FILTER,
        flattening=1,
    ).start(dynamics)
    at_rest = _log_ground_pressure(model)
    run(model, 80 * half_width / _WIND)

    push = np.expm1(_log_ground_pressure(model) - at_rest) * interior(model.stepper.geometry.surface_pressure)
    hydrostatic_drag = np.pi / 4 * STANDARD_PRESSURE / (R_DRY * _TEMPERATURE) * _FREQUENCY * _WIND * _HEIGHT**2
    share = float((push * interior(model.mesh.ground.slope_x)).sum() * spacing / hydrostatic_drag)
    theory = _Theory(hill, _WIND, _FREQUENCY, R_DRY * _TEMPERATURE / GRAVITY, 4 * half_width, 0, 10e3)
    error, state, panels = theory.compare(model)
    figures = [
        Figure("drag over the hydrostatic formula's", share, f"{drag:g}", 0.97 * drag, 1.03 * drag),
        Figure("relative error of w", error, "0", highest=largest_error),
    ]
    return CaseResult(figures, state, panels)


def _log_ground_pressure(model: Model) -> Doubles:
    return interior(model.state.reduced_log_pressure[0].astype(float) + model.state.pressure_departure[-1])


def schaer(dynamics: Dynamics, small: bool = False) -> CaseResult:
    """Ripples on a hill, whose waves must die out with height (Schaer and others, 2002)."""

    def hill(x: Doubles) -> Doubles:
        return 250 * np.exp(-((x / 5000) ** 2)) * np.cos(np.pi * x / 4000) ** 2

    model = Experiment(
        Atmosphere(evenly_stratified(0.01)),
        np.linspace(0, 21000, 71),
        500,
        hill(centred(160 if small else 200, 500))[None],
        time_step=25,
        u=lambda _: 10,
        rim=16,
        sponge=(10000, 100),
        filter_strength=_GENTLE_FILTER,
    ).start(dynamics)
    error, state, panels = _Theory(hill, 10, 0.01, 1e4, 20e3, 2e3, 9e3).compare(run(model, (3 if small else 4) * 3600))
    return CaseResult([Figure("relative error of w", error, "0", highest=0.30)], state, panels)
