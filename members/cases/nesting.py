"""A warm pool and its gravity waves cross a limited area, which a wider periodic run drives."""

from dataclasses import replace

import numpy as np

from ...settings.schema import Dynamics
from ...storage.export.case_results import CaseResult, Figure
from ..model.kernels.stencils import HALO
from ..model.state import State, interior
from .atmospheres import Atmosphere, jet_stream, standard
from .experiment import Experiment, centred, final_state, heights, relative_error, run, section, stretched_heights

_WIDE, _FIRST, _NARROW = 400, 150, 100


def nested(dynamics: Dynamics, small: bool = False) -> CaseResult:
    setup = Experiment(
        Atmosphere(standard),
        stretched_heights(30 if small else 50),
        4800,
        np.zeros((1, _WIDE)),
        180,
        u=jet_stream,
        rim=0,
        flattening=1,
    )
    wide = setup.start(dynamics)
    history: list[State] = []

    def record() -> None:
        history.append(State._make(f[..., _FIRST : _FIRST + _NARROW + 2 * HALO].copy() for f in wide.state))

    pool = ((centred(_WIDE, 4800) + 5e5) / 1.5e5) ** 2 + ((heights(wide) - 4000) / 3000) ** 2
    interior(wide.state.temperature)[...] += 2 * np.exp(-pool)
    wide.diagnose()
    record()
    run(wide, 6 * 3600, record)

    def host(seconds: float) -> tuple[State, State, float]:
        now = history[round(seconds / wide.stepper.scheme.time_step)]
        return now, now, 0.0

    narrow = replace(setup, terrain=np.zeros((1, _NARROW)), rim=8).start(dynamics, host)
    undisturbed = narrow.state.copy()
    for field, start in zip(narrow.state, history[0], strict=True):
        field[...] = start
    narrow.diagnose()
    state = final_state(run(narrow, 6 * 3600))

    def error(name: str) -> float:
        value, truth, calm = (interior(getattr(s, name)) for s in (narrow.state, history[-1], undisturbed))
        return relative_error(value, truth, truth - calm)

    figures = [
        Figure("error over signal in u", error("u"), "0", highest=0.10),
        Figure("in T", error("temperature"), "0"),
    ]
    signal, truth = (interior(s.u - undisturbed.u) for s in (narrow.state, history[-1]))
    return CaseResult(figures, state, [section(state, "u', m/s; lines: the wide run's", signal, 15000, lines=truth)])
