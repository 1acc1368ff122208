"""Random mountain ranges 3 km high: a jet must cross them, and still air must stay still."""

from itertools import product

import numpy as np

from ...settings.schema import Dynamics
from ...storage.export.case_results import CaseResult, Figure
from ..model.dynamics.geometry import Geometry
from ..model.dynamics.stability import InstabilityError
from ..model.integration import Forcing, Model
from ..model.levels import Doubles
from ..model.state import Air, interior
from .atmospheres import Atmosphere, cold, jet_stream, standard
from .experiment import Experiment, centred, final_state, plan, run, section, stretched_heights

GRIDS = ((4800.0, 180.0), (2000.0, 120.0), (1000.0, 60.0))  # spacing and time step
SLICE, BLOCK = (1, 160), (80, 80)
_RADIUS = 160 / 6  # of the range, in points
_DRAG_COEFFICIENT = 0.005


def random_range(shape: tuple[int, int], seed: int, peak: float = 3000.0) -> Doubles:
    """Along any line its ridges have amplitudes as k^-0.8, from 50 down to about 4 grid lengths."""
    waves = np.hypot(np.fft.fftfreq(shape[0])[:, None], np.fft.rfftfreq(shape[1]))
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *waves.shape))
    steepness = 0.8 if shape[0] == 1 else 1.3
    amplitude = (waves > 0.02) * np.exp(-((waves / 0.22) ** 8)) / np.maximum(waves, 0.02) ** steepness
    ridges = np.fft.irfft2((real + 1j * imaginary) * amplitude, shape)
    distance = np.hypot(centred(shape[0], 1)[:, None], centred(shape[1], 1))
    height = np.exp(-((distance / _RADIUS) ** 4)) * np.maximum(1 + 0.3 * ridges / ridges.std(), 0.05)
    return peak * height / height.max()


def surface_drag(time_step: float) -> Forcing:
    def slow_the_lowest_level(air: Air, g: Geometry, _: int) -> None:
        u, v = interior(air.u[-1]), interior(air.v[-1])
        kept = 1 / (1 + time_step * _DRAG_COEFFICIENT * np.hypot(u, v) / interior(g.depth[-1]))
        u *= kept
        v *= kept

    return slow_the_lowest_level


def rugged(dynamics: Dynamics, small: bool = False) -> CaseResult:
    """A 40 m/s jet for 6 h, over three ranges in two atmospheres, without turbulence."""
    figures, shown = [], None
    for shape, (spacing, time_step) in product((SLICE, BLOCK), GRIDS):
        runs = list(product((1, 2, 3), (standard, cold), (False, True)))
        if shape == BLOCK:  # these take longer, so the runs take turns at having drag
            runs = [(seed, air, drag) for seed, air, drag in runs if (seed + (air is cold) + drag) % 2]
        if small:
            runs = runs[-1:] if shape == SLICE or spacing == 4800 else []
        survivors = 0
        for seed, air, drag in runs:
            terrain = random_range(shape, seed)
            experiment = Experiment(Atmosphere(air), stretched_heights(), spacing, terrain, time_step, u=jet_stream)
            model = experiment.start(dynamics)
            model.forcing = surface_drag(model.stepper.scheme.time_step) if drag else None
            if _survives(model, (2 if small else 6) * 3600):
                survivors += 1
                shown = model if spacing == 2000 or not shown else shown
        if runs:
            name = f"runs that survive, {'slices' if shape == SLICE else '3-D'}, {spacing / 1000:g} km, {time_step:g} s"
            figures.append(Figure(name, survivors, f"{len(runs)}", lowest=len(runs)))
    if not shown:
        return CaseResult(figures)
    state = final_state(shown)
    panels = [section(state, "w, m/s, and isentropes", state.w, 15000)]
    if len(state.y) > 1:
        panels.append(plan(state, "lowest u, m/s, and terrain", state.u[-1], state.terrain))
    return CaseResult(figures, state, panels)


def _survives(model: Model, seconds: float) -> bool:
    try:
        run(model, seconds)
    except InstabilityError:
        return False
    return bool(np.abs(model.state.u).max() < 150)


def rest(dynamics: Dynamics, small: bool = False) -> CaseResult:
    """Any wind is an error of the pressure gradient along sloping levels."""
    figures = []
    for shape in (SLICE,) if small else (SLICE, BLOCK):
        model = Experiment(Atmosphere(standard), stretched_heights(), 4800, random_range(shape, 1), 180).start(dynamics)
        state = final_state(run(model, (12 if small else 24) * 3600))
        name = f"largest wind, {'slice' if shape == SLICE else '3-D'}, m/s"
        figures.append(Figure(name, np.hypot(state.u, state.v).max(), "0", highest=1))
    return CaseResult(figures, state, [section(state, "u, m/s, and isentropes", state.u, 15000)])
