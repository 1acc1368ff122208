"""Moist air over a range: what a closed domain keeps, and what NHHY saves over ICI."""

import time

import numpy as np

from ...settings.physics import Options
from ...settings.schema import Dynamics
from ...storage.export.case_results import CaseResult, Figure
from ..model.constants import GRAVITY
from ..model.integration import Model
from ..model.levels import Doubles
from ..model.state import interior
from .atmospheres import Atmosphere, jet_stream
from .experiment import Experiment, final_state, plan, relative_error, run, section, stretched_heights
from .moist import CloudsAndRain, all_physics
from .ranges import random_range


def _moist_air() -> Atmosphere:
    return Atmosphere(
        lambda z: np.maximum(285 - 0.0058 * z, 215), lambda z: np.interp(z, [4e3, 9e3, 13e3], [0.9, 0.5, 0.02])
    )


def conservation(dynamics: Dynamics, small: bool = False) -> CaseResult:
    """A day in a periodic domain, with cloud and precipitation."""
    terrain = random_range((1, 80) if small else (80, 80), 1, peak=2000)
    model = Experiment(_moist_air(), stretched_heights(40), 4800, terrain, 180, u=jet_stream, rim=0).start(dynamics)
    model.forcing = rain = CloudsAndRain(model, Options())
    dry, water = _masses(model)
    lowest: list[float] = []
    run(model, 86400, lambda: lowest.append(float(interior(model.state.water).min())))
    dry_after, water_after = _masses(model)
    figures = [
        Figure("change of dry mass in a day, %", 100 * (dry_after / dry - 1), "0", -0.1, 0.1),
        Figure("of water, with what fell, %", 100 * ((water_after + rain.fallen.sum()) / water - 1), "0", -0.1, 0.1),
        Figure("share of the water that fell, %", 100 * rain.fallen.sum() / water),
        Figure("lowest water content", min(lowest), "0", lowest=0),
    ]
    state = final_state(model)
    return CaseResult(
        figures, state, [section(state, "water, g/kg", 1e3 * interior(model.state.water).sum(axis=0), 12000)]
    )


def _masses(model: Model) -> tuple[float, float]:
    mass = interior(model.stepper.geometry.thickness).astype(float) / GRAVITY
    water = float((mass * interior(model.state.water)).sum())
    return float(mass.sum()) - water, water


def nhhy_vs_ici(dynamics: Dynamics, small: bool = False) -> CaseResult:
    """2 km and 120 s, with all physics. The runs take turns, so all see the same machine.

    The solutions count as the same if they differ by less than ICI's does from itself at half the step.
    """
    terrain = random_range((48, 64) if small else (96, 128), 2, peak=2000)
    setup = Experiment(_moist_air(), stretched_heights(30 if small else 60), 2000, terrain, 120, u=jet_stream)
    dt = dynamics.time_step_seconds or setup.time_step
    models = [
        setup.start(dynamics.model_copy(update={"scheme": scheme, "time_step_seconds": step}))
        for scheme, step in (("nhhy", dt), ("ici", dt), ("ici", dt / 2))
    ]
    physics, seconds = [all_physics(model) for model in models], np.zeros(len(models))
    for _ in range(3 if small else 18):
        for n, model in enumerate(models):
            model.forcing, began = physics[n], time.process_time()
            run(model, 1200)
            seconds[n] += time.process_time() - began

    nhhy, ici, _ = states = list(map(final_state, models))
    rain: list[Doubles] = [suite.totals.precipitation.astype(float) for suite in physics]
    compared = {"u": [s.u - jet_stream(s.z) for s in states], "w": [s.w for s in states], "precipitation": rain}
    figures = [
        Figure(
            f"relative difference in {name}", relative_error(ours, theirs), "0", highest=relative_error(finer, theirs)
        )
        for name, (ours, theirs, finer) in compared.items()
    ]
    figures.append(Figure("total precipitation over ICI's", rain[0].sum() / rain[1].sum(), "1", 0.9, 1.1))
    figures.append(Figure("CPU time saved, %", 100 * (1 - seconds[0] / seconds[1]), "28"))
    panels = [
        plan(nhhy, "NHHY: precipitation, mm", rain[0]),
        plan(ici, "ICI: precipitation, mm", rain[1]),
        section(nhhy, "NHHY: w, m/s; lines: ICI's", nhhy.w, 15000, lines=ici.w),
    ]
    return CaseResult(figures, nhhy, panels)
