"""A uniform atmosphere over terrain, drawn back to its start at open sides and under the top."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...settings.schema import Dynamics
from ...storage.export.case_results import FinalState, Panel
from ..model.constants import KAPPA, STANDARD_PRESSURE
from ..model.decomposition import Decomposition
from ..model.dynamics.continuity import balance
from ..model.dynamics.mesh import Mesh, Plane
from ..model.dynamics.relaxation import RIM, Host, Relaxation, Sponge
from ..model.dynamics.scheme import Scheme
from ..model.dynamics.smoothing import FORECAST_STRENGTH, Smoothing
from ..model.integration import Model
from ..model.layout import choose_layout, longest_trajectory
from ..model.levels import FLATTENING, Doubles, Levels
from ..model.state import VAPOUR, State, interior, reduce_surface_pressure
from .atmospheres import Atmosphere, ByHeight, nothing


def centred(count: int, spacing: float) -> Doubles:
    return np.arange(-(count // 2), count - count // 2, dtype=np.float64) * np.float64(spacing)


def stretched_heights(count: int = 50, top: float = 24000) -> Doubles:
    share = np.linspace(0, 1, count + 1)
    return top * (0.04 * share + 0.96 * share**2)


@dataclass(frozen=True)
class Experiment:
    atmosphere: Atmosphere
    half_heights: Doubles  # over flat ground, from the ground up
    spacing: float
    terrain: Doubles  # (y, x). An axis of one point is periodic, which makes a slice
    time_step: float
    u: ByHeight = nothing
    v: ByHeight = nothing
    rim: int = RIM  # 0 makes all sides periodic
    sponge: tuple[float, float] | None = (15000, 200)  # its base, and its relaxation time at the top
    filter_strength: float = FORECAST_STRENGTH
    flattening: float = FLATTENING
    coriolis: float = 0.0

    def start(self, dynamics: Dynamics, host: Host | None = None, world: Any = None) -> Model:
        dt = dynamics.time_step_seconds or self.time_step
        levels = Levels.through(self.atmosphere.pressure(self.half_heights[::-1]), self.flattening)
        ny, nx = self.terrain.shape
        layout = choose_layout(
            (levels.count, ny, nx), world.size if world else 1, longest_trajectory(dt, self.spacing, 1)
        )
        split = Decomposition((ny, nx), (ny == 1 or not self.rim, nx == 1 or not self.rim), world, layout)
        ones = np.ones((ny, nx))
        mesh = Mesh(Plane(self.spacing, self.terrain, ones, self.coriolis * ones), levels, split)

        state, terrain = mesh.empty_state(), self.terrain[split.tile]
        surface_pressure = self.atmosphere.pressure(terrain)
        z = self.atmosphere.height(levels.pressure(surface_pressure))
        profiles = self.u, self.v, self.atmosphere.temperature, self.atmosphere.vapour
        for field, profile in zip((*state[:3], state.water[VAPOUR]), profiles, strict=True):
            interior(field)[...] = profile(z)
        interior(state.reduced_log_pressure)[0] = reduce_surface_pressure(surface_pressure, terrain)
        balance(mesh, state)

        sponge = None
        if self.sponge:
            middle = (self.half_heights[:0:-1] + self.half_heights[-2::-1]) / 2
            sponge = Sponge(np.interp(middle, [self.sponge[0], self.half_heights[-1]], [0, 1]), self.sponge[1])
        relaxation = Relaxation(mesh, dt, host or steady_host(state), sponge, self.rim or RIM)
        smoothing = Smoothing(mesh, self.filter_strength, self.atmosphere.profile)
        model = Model(mesh, Scheme.from_settings(dynamics, dt), state, smoothing, relaxation)
        model.diagnose()
        return model


def steady_host(state: State) -> Host:
    start = state.copy()
    return lambda _: (start, start, 0.0)


def run(model: Model, seconds: float, after_step: Callable[[], None] = lambda: None) -> Model:
    for _ in range(round(seconds / model.stepper.scheme.time_step)):
        model.step()
        after_step()
    return model


def half_heights(model: Model) -> Doubles:
    return interior(model.stepper.geometry.half_height) + model.mesh.levels.standard_half_height()[:, None, None]


def heights(model: Model) -> Doubles:
    half = half_heights(model)
    return (half[1:] + half[:-1]) / 2


def exner(model: Model) -> Doubles:
    pressure = interior(model.stepper.geometry.pressure).astype(float)
    return (pressure / STANDARD_PRESSURE) ** KAPPA * np.exp(KAPPA * interior(model.state.pressure_departure))


def final_state(model: Model) -> FinalState:
    plane, w = model.mesh.plane, interior(model.stepper.w)
    y, x = (centred(count, plane.spacing) for count in plane.height.shape)
    u, v, temperature = (interior(field).copy() for field in model.state[:3])
    return FinalState(y, x, u, v, (w[1:] + w[:-1]) / 2, temperature / exner(model), heights(model), plane.height)


def section(
    state: FinalState,
    title: str,
    shading: Doubles,
    top: float,
    half_width: float = np.inf,
    lines: Doubles | None = None,
) -> Panel:
    """Along x through the centre, with isentropes unless other lines are given."""
    row, columns = len(state.y) // 2, np.abs(state.x) <= half_width
    levels = state.z[:, row].min(axis=1) < top
    z, shading, lines = (
        f[levels, row][:, columns] for f in (state.z, shading, state.theta if lines is None else lines)
    )
    return Panel(title, state.x[columns], z, shading, lines, state.terrain[row, columns])


def plan(state: FinalState, title: str, shading: Doubles, lines: Doubles | None = None) -> Panel:
    return Panel(title, state.x, state.y[:, None], shading, lines)


def relative_error(value: Doubles, truth: Doubles, signal: Doubles | None = None) -> float:
    return float(np.linalg.norm(value - truth) / np.linalg.norm(truth if signal is None else signal))
