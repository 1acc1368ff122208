"""Run the control of a cycle, and print its budgets of heat and water inside the rim, term by term.

python scripts/budget.py CONFIG CYCLE [table.key=value ...]

What crosses the sides is counted from the wind in flux form, apart from the model's own transport and fixer.
"""

import sys
import tempfile
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from tatra.members.forecast import Forecast
from tatra.members.model.constants import CP_DRY, GRAVITY, KAPPA, STANDARD_PRESSURE
from tatra.members.model.kernels.stencils import DERIVATIVE_WEIGHTS
from tatra.members.model.levels import Doubles
from tatra.members.model.state import Air, interior
from tatra.members.preparation.cycle import prepare_cycle
from tatra.settings.cycle import parse_cycle
from tatra.settings.loading import load_settings

INSIDE = np.s_[..., 13:-13, 13:-13]
USUAL_THETA = 310.0  # K; taken off, so that a change of mass is not counted as one of heat


class Budget:
    def __init__(self, forecast: Forecast) -> None:
        self.model, physics = forecast.model, forecast.physics
        self.terms = defaultdict[str, Any](float)
        for scheme in physics.schemes:
            self.watch(type(scheme).__name__, scheme, "act", lambda step: step.air)
        self.watch("water fixer", self.model.stepper.conservation, "restore")
        self.watch_core()

    def contents(self, air: Air) -> Doubles:
        """Of each cell: the heat that its potential temperature stands for, in J/m2, and its water."""
        levels, surface = self.model.mesh.levels, self.model.stepper.conservation._pressure(self.model.state)
        theta = interior(air.temperature) * (STANDARD_PRESSURE / levels.pressure(surface)) ** KAPPA
        mass = np.diff(levels.half_pressure(surface), axis=0) / GRAVITY
        return mass * np.array([CP_DRY * (theta - USUAL_THETA), interior(air.water).sum(axis=0)])

    def held(self, air: Air) -> Doubles:
        return np.asarray(self.contents(air).sum(axis=1)[INSIDE].mean(axis=(1, 2)))

    def inflow(self, air: Air) -> Doubles:
        plane, contents = self.model.mesh.plane, self.contents(air)
        flows = [(contents * interior(wind)).sum(axis=1) / plane.map_factor for wind in (air.v, air.u)]
        outflow = sum(
            weight * (np.roll(flow, -n, axis) - np.roll(flow, n, axis))
            for axis, flow in enumerate(flows, 1)
            for n, weight in enumerate(DERIVATIVE_WEIGHTS, 1)
        )
        return np.asarray(-(plane.map_factor**2 * outflow / plane.spacing)[INSIDE].mean(axis=(1, 2)))

    def watch(self, name: str, owner: object, method: str, air_of: Callable[[Any], Air] = lambda air: air) -> None:
        original = getattr(owner, method)

        def counted(first: Any, *arguments: Any) -> Any:
            air = air_of(first)
            before, result = self.held(air), original(first, *arguments)
            self.terms[name] += self.held(air) - before
            return result

        setattr(owner, method, counted)

    def watch_core(self) -> None:
        stepper: Any = self.model.stepper
        original = stepper.step

        def counted(state: Any, forced: Air, *arguments: Any) -> None:
            before, early = self.held(forced), self.inflow(forced._replace(u=state.u, v=state.v))
            original(state, forced, *arguments)
            sides = stepper.scheme.tau * (early + self.inflow(state.air))
            self.terms["through the sides"] += sides
            self.terms["the core's error, after the fixer"] += self.held(state.air) - before - sides

        stepper.step = counted


def main(config: str, cycle: str, *overrides: str) -> None:
    with tempfile.TemporaryDirectory() as root:
        settings, start = load_settings(config, [*overrides, f"output.root={root}"]), parse_cycle(cycle)
        prepare_cycle(settings, start, [0], print)
        forecast = Forecast(settings, start, 0)
        forecast.run(print, only_analyse=True)
        budget = Budget(forecast)
        forecast.run(print)
    seconds = forecast.model.seconds
    print(f"{'':36}{'W/m2':>8}{'mm/day':>8}")
    for name, (heat, water) in budget.terms.items():
        print(f"{name:36}{heat / seconds:8.1f}{86400 * water / seconds:8.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
