"""One time step, for every scheme. With tau = dt/2, the arrival point A and the departure point P:

    nhhy, hydrostatic   r = [X + tau M + tau (M - M_old) - tau L increment_old]_P + [tau M - X]_A
    ici                 r = [X + tau M(X)]_P + [tau M(Y) - Y]_A,  for Y = X and then the predictor

Then (I - tau L) increment = r, and the increment is added to X or Y. L is never applied, since
tau L increment = increment - r.

Rising cloudy air condenses in the next step's physics, too late to keep it rising. So the warming H that it will get
is foreseen from the water that has just arrived, and the core steps T + H in place of T. H never enters T itself.
"""

from collections.abc import Callable

import numpy as np

from ..kernels.compiler import Array, kernel, single
from ..kernels.stencils import columns, rows
from ..state import Air, State
from . import tendencies
from .conservation import Conservation
from .continuity import diagnose_flow, drift, empty_flow
from .geometry import d_from_w, empty_geometry, w_from_d
from .implicit import ImplicitSolver, Unknowns
from .mesh import Mesh
from .scheme import Scheme
from .tendencies import CARRIED, DEPARTURE, LOG_PRESSURE, TEMPERATURE, U, V
from .trajectories import Trajectories
from .transport import Carried, Transport

# Given a temperature, water and pressure, it fills the last array with the warming that condensation would bring.
Condensation = Callable[[Array, Array, Array, Array], None]


class Stepper:
    """`keep` is 1 inside the domain and falls to 0 at open sides, where r is tapered."""

    def __init__(self, mesh: Mesh, scheme: Scheme, keep: Array) -> None:
        self.mesh, self.scheme, self._tau = mesh, scheme, single(scheme.tau)
        self.geometry, self.flow, self.w = empty_geometry(mesh), empty_flow(mesh), mesh.half()
        self.conservation = Conservation(mesh)
        self._trajectories = Trajectories(mesh, scheme.time_step)
        self._transport = Transport(mesh, self._trajectories, keep, with_w=not scheme.hydrostatic)
        self._solver = ImplicitSolver(mesh, scheme)

        self._change = Carried(mesh.work[:CARRIED], mesh.half(1))  # tau M
        # Between steps, r's place holds the memory: tau M_old + tau L increment_old.
        self._r = self._memory = Carried(mesh.full(CARRIED), mesh.half(1))
        self._drift, self._old_drift = mesh.full(3), mesh.full(3)
        self._r_unknowns = Unknowns._make([*self._r.full[:LOG_PRESSURE], mesh.work[-3], mesh.flat(1)])
        self.scratch = mesh.full(5)  # free between steps
        self._increment, self._w_increment = Unknowns._make([*self.scratch, mesh.flat(1)]), mesh.half()
        self._keep = keep
        self.has_memory = False

    def memory(self) -> dict[str, Array]:
        """What the next step needs of the last one, beside the state."""
        return {"memory": self._memory.full, "memory_w": self._memory.w[0], "drift": self._old_drift}

    def start_again(self, direction: int = 1) -> None:
        """Forget the last step, and take the next ones forward (1) or backward (-1) in time."""
        self._tau, self.has_memory = single(direction * self.scheme.tau), False
        for field in self.memory().values():
            field.fill(0)

    def diagnose(self, state: State) -> None:
        """Bring the geometry, the flow and w up to date with the state; a step needs them."""
        g = self.geometry
        diagnose_flow(self.mesh, state, g, self.flow, balance=self.scheme.hydrostatic)
        w_from_d(state.u, state.v, state.vertical_divergence, g, self.mesh.ground, self.w)

    def step(self, state: State, forced: Air, condensation: Condensation | None = None) -> None:
        """Advance `state`. `forced` is the same air after physics, whose increments so enter r."""
        self._evaluate(state)
        extrapolate = self.has_memory and not self.scheme.correctors
        memory, old_drift = (self._memory, self._old_drift) if extrapolate else (self._change, self._drift)
        self._trajectories.depart_with(self._drift, old_drift)
        departing = *forced[:3], state.pressure_departure, state.reduced_log_pressure
        self._transport.load(departing, self.w, forced, self._change, memory)
        self.conservation.before_transport(state._replace(water=forced.water), self._drift)

        self._advance(state, condensation)
        for _ in range(self.scheme.correctors):
            self.diagnose(state)
            self._evaluate(state)
            self._advance(state, condensation)

        self.conservation.restore(state, self._transport.room, self._trajectories.displacement)
        self._drift, self._old_drift, self.has_memory = self._old_drift, self._drift, True

    def _evaluate(self, x: State) -> None:
        g, flow, ground, tau = self.geometry, self.flow, self.mesh.ground, self._tau
        change, w_change = self._change.full, self._change.w[0]
        if not self.scheme.hydrostatic:
            top = self.mesh.column.top_pressure[0]
            tendencies.vertical_momentum(x.pressure_departure, g.pressure, top, tau, w_change)
        tendencies.horizontal_momentum(x, g, ground, w_change, tau, change[U], change[V])
        tendencies.compression(x, g, flow, tau, change[TEMPERATURE], change[DEPARTURE])
        if self.scheme.hydrostatic:
            change[DEPARTURE] = 0  # not merely to rounding
        else:
            tendencies.ground_reaction(x, g, ground, tau, change[U], change[V], w_change)
        tendencies.surface_pressure(x, g, flow, tau, change[LOG_PRESSURE])
        drift(x, g, flow, self.mesh.column, ground, tau, self._drift)

    def _advance(self, state: State, condensation: Condensation | None) -> None:
        g, ground, r, increment = self.geometry, self.mesh.ground, self._r_unknowns, self._increment
        self._trajectories.arrive_with(self._drift)
        arriving = *state[:4], state.reduced_log_pressure
        self._transport.deliver(arriving, self.w, self._change, self._r, state.air)
        _weigh_levels(self._r.full[LOG_PRESSURE], self.mesh.column.b_step, r.log_pressure)
        if not self.scheme.hydrostatic:
            d_from_w(r.u, r.v, self._r.w[0], g, ground, r.vertical_divergence)

        if condensation:
            guess, warming = increment[:2]
            np.add(state.temperature, r.temperature, out=guess)
            condensation(guess, state.water, g.pressure, warming)
            _anticipate(warming, self._keep, r.temperature, state.temperature, state.latent_warming)

        self._solver.solve(r, increment, self._tau)

        for field, part in zip(state, increment, strict=False):
            _add(part, field)
        if self.scheme.correctors:
            return
        self._r.full[LOG_PRESSURE] = r.log_pressure
        carried = *increment[:LOG_PRESSURE], increment.log_pressure
        for terms in zip(self._change.full, carried, self._r.full, strict=True):
            _remember(*terms)
        if not self.scheme.hydrostatic:
            w_from_d(increment.u, increment.v, increment.vertical_divergence, g, ground, self._w_increment)
            _remember(self._change.w[0], self._w_increment, self._r.w[0])


@kernel
def _weigh_levels(field: Array, weights: Array, mean: Array) -> None:
    for k in range(field.shape[0]):
        for j in rows(field):
            for i in columns(field):
                mean[0, j, i] = (mean[0, j, i] if k else 0.0) + weights[k] * field[k, j, i]


@kernel
def _anticipate(warming: Array, keep: Array, r: Array, temperature: Array, latent_warming: Array) -> None:
    """The solve is for T + H, and T gets what is left of its increment."""
    for k in range(r.shape[0]):
        for j in rows(r):
            for i in columns(r):
                change = keep[j, i] * (warming[k, j, i] - latent_warming[k, j, i])
                r[k, j, i] += change
                latent_warming[k, j, i] += change
                temperature[k, j, i] -= change


@kernel
def _add(increment: Array, field: Array) -> None:
    for k in range(field.shape[0]):
        for j in rows(field):
            for i in columns(field):
                field[k, j, i] += increment[k, j, i]


@kernel
def _remember(change: Array, increment: Array, r: Array) -> None:
    """Turns r into the memory."""
    for k in range(r.shape[0]):
        level = min(k, increment.shape[0] - 1)
        for j in rows(r):
            for i in columns(r):
                r[k, j, i] = change[k, j, i] + (increment[level, j, i] - r[k, j, i])
