"""The atmosphere in time: physics, the core's step, the filter and the boundaries, in their order."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol, runtime_checkable

from .dynamics.geometry import Geometry
from .dynamics.mesh import Mesh
from .dynamics.relaxation import Relaxation
from .dynamics.scheme import Scheme
from .dynamics.smoothing import Smoothing
from .dynamics.stability import check_stability
from .dynamics.stepper import Condensation, Stepper
from .state import Air, State

# Changes the air in place over one step, given its geometry and the step's number.
Forcing = Callable[[Air, Geometry, int], None]


@runtime_checkable
class MoistForcing(Protocol):
    """One that condenses water, and can say beforehand how much heat that will give."""

    @property
    def foresee(self) -> Condensation: ...

    def __call__(self, air: Air, g: Geometry, step: int) -> None: ...


class Model:
    def __init__(
        self,
        mesh: Mesh,
        scheme: Scheme,
        state: State,
        smoothing: Smoothing,
        relaxation: Relaxation,
        forcing: Forcing | None = None,
    ) -> None:
        self._foresee: Condensation | None = None
        self.mesh, self.state, self.forcing = mesh, state, forcing
        self.stepper = Stepper(mesh, scheme, relaxation.keep)
        self._smoothing, self._relaxation = smoothing, relaxation
        self.steps = 0

    @property
    def forcing(self) -> Forcing | None:
        return self._forcing

    @forcing.setter
    def forcing(self, forcing: Forcing | None) -> None:
        """A plain function in place of a moist forcing is taken to wrap it, so its condensation is still foreseen."""
        self._forcing = forcing
        if isinstance(forcing, MoistForcing):
            self._foresee = forcing.foresee
        elif forcing is None:
            self._foresee = None

    @property
    def seconds(self) -> float:
        return self.steps * self.stepper.scheme.time_step

    @contextmanager
    def without_physics(self, state: State, direction: int) -> Iterator["Model"]:
        """A model that steps a copy of that state forward (1) or backward (-1). It borrows this one's stepper."""
        other = copy.copy(self)
        other.state, other.forcing, other._relaxation = state.copy(), None, self._relaxation.holding(state)
        self.stepper.start_again(direction)
        try:
            yield other
        finally:
            self.stepper.start_again()

    def diagnose(self) -> None:
        """Call this after setting the state, and before the first step."""
        self.stepper.diagnose(self.state)
        check_stability(self.state.air, self.stepper.w, self.mesh.decomposition, self.seconds)

    def step(self) -> None:
        state, stepper = self.state, self.stepper
        air = state.air
        if self.forcing:
            # The core still needs the wind and temperature as they were, but not the water or the TKE.
            for spare, field in zip(stepper.scratch, air[:3], strict=False):
                spare[...] = field
            air = Air._make([*stepper.scratch[:3], state.water, state.tke])
            self.forcing(air, stepper.geometry, self.steps)
            # Now, while a fault is still in one place: the solver would spread it everywhere.
            check_stability(air, stepper.w, self.mesh.decomposition, self.seconds)
        stepper.step(state, air, self._foresee)
        self.steps += 1
        self._smoothing.apply(state, stepper.geometry.log_pressure, stepper.scratch)
        self._relaxation.apply(state, self.seconds)
        self.diagnose()
