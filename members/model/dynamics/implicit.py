"""The semi-implicit solve, (I - tau L) increment = r, for the L of linear.py.

Given the wind, each column responds on its own, and the response sets the potential P. So: respond
to the wind of r, solve for the P that allows for its own gradient, and respond to the wind it leaves.
"""

from typing import NamedTuple

import numpy as np

from ..constants import CP_DRY, CV_DRY, KAPPA, R_DRY
from ..kernels.compiler import Array, kernel, single, singles
from ..kernels.stencils import HALO, along_x, along_y, columns, rows
from ..state import interior
from .helmholtz import Helmholtz
from .linear import LinearColumn, Reference
from .mesh import Mesh
from .scheme import Scheme, Weights


class Unknowns(NamedTuple):
    u: Array
    v: Array
    temperature: Array
    pressure_departure: Array
    vertical_divergence: Array
    log_pressure: Array  # at the surface, on one level


class _Elimination(NamedTuple):
    """Per level: the reference column, and the factors of the tridiagonal equation for q."""

    thickness: Array
    log_thickness: Array
    lower: Array
    inverse_pivot: Array
    upper: Array


class _Work(NamedTuple):
    divergence_above: Array  # S D
    running_sum: Array
    previous: Array


class ImplicitSolver:
    def __init__(self, mesh: Mesh, scheme: Scheme) -> None:
        self._split = mesh.decomposition
        reference = Reference()
        column = LinearColumn(mesh.levels, scheme.weights, reference)
        self._helmholtz = Helmholtz(mesh, column.squared_wave_speeds(scheme.tau), scheme.tau)
        # The largest map factor, so that L overestimates the waves everywhere.
        self._per_metre = single(mesh.largest_map_factor / mesh.plane.spacing)
        self._constants = _eliminate(column, scheme), singles(scheme.weights), singles(reference)
        self._work = _Work(mesh.work[-1], mesh.flat(), mesh.flat())
        self._potential = mesh.work[-2]

    def solve(self, r: Unknowns, increment: Unknowns, tau: float) -> None:
        """`tau` is the scheme's, with either sign."""
        self._respond(r.u, r.v, r, increment, tau)
        interior(self._potential)[...] = self._helmholtz.solve()
        self._split.exchange(self._potential)
        _push_down_gradient(r.u, r.v, self._potential, tau * self._per_metre, increment.u, increment.v)
        self._respond(increment.u, increment.v, r, increment, tau)

    def _respond(self, u: Array, v: Array, r: Unknowns, increment: Unknowns, tau: float) -> None:
        self._split.exchange_wind(u, v)
        _sweep_down(u, v, self._per_metre, r[2:], *self._constants, tau, self._work, increment[2:])
        _sweep_up(r[2:], *self._constants, tau, self._work, increment[2:], self._helmholtz.source)


def _eliminate(column: LinearColumn, scheme: Scheme) -> _Elimination:
    """Thomas's algorithm for I - tau^2 delta (cp/cv) gamma g^2 / (R Ta*) Lv, done once in float64."""
    count = len(column.thickness)
    matrix = np.eye(count) + scheme.tau**2 * scheme.weights.delta * CP_DRY / CV_DRY * column.acoustic
    lower, upper = np.append(0, np.diag(matrix, -1)), np.append(np.diag(matrix, 1), 0)
    pivot = np.diag(matrix).copy()
    for k in range(1, count):
        pivot[k] -= lower[k] * upper[k - 1] / pivot[k - 1]
    factors = column.thickness, column.log_thickness, lower / pivot, 1 / pivot, upper / pivot
    return _Elimination(*(factor.astype(np.float32) for factor in factors))


@kernel
def _sweep_down(
    u: Array,
    v: Array,
    per_metre: float,
    r: tuple[Array, ...],
    column: _Elimination,
    weights: Weights,
    reference: Reference,
    tau: float,
    work: _Work,
    out: tuple[Array, ...],
) -> None:
    """Integrate the divergence from the top, and eliminate forwards. d's place holds D for now."""
    _, r_q, r_d, r_lnps = r
    _, q, d, lnps = out
    for j in rows(u):
        for i in columns(u):
            work.running_sum[j, i] = work.previous[j, i] = 0.0
    for k in range(u.shape[0]):
        per_mass = column.log_thickness[k] / column.thickness[k]
        for j in rows(u):
            for i in columns(u):
                divergence = per_metre * (along_x(u, k, j, i) + along_y(v, k, j, i))
                above = per_mass * work.running_sum[j, i] + 0.5 * column.log_thickness[k] * divergence
                work.running_sum[j, i] += column.thickness[k] * divergence
                work.divergence_above[k, j, i], d[k, j, i] = above, divergence
                known = r_q[k, j, i] + tau * weights.delta * (above - CP_DRY / CV_DRY * (divergence + r_d[k, j, i]))
                q[k, j, i] = work.previous[j, i] = (
                    column.inverse_pivot[k] * known - column.lower[k] * work.previous[j, i]
                )
    for j in rows(u):
        for i in columns(u):
            lnps[0, j, i] = r_lnps[0, j, i] - tau * work.running_sum[j, i] / reference.surface_pressure


@kernel
def _sweep_up(
    r: tuple[Array, ...],
    column: _Elimination,
    weights: Weights,
    reference: Reference,
    tau: float,
    work: _Work,
    out: tuple[Array, ...],
    potential: Array,
) -> None:
    """Substitute back for q, take d and T from their equations, and integrate P from the ground."""
    r_t, r_q, _, _ = r
    t, q, d, lnps = out
    per_delta = 1.0 / weights.delta if weights.delta > 0.0 else 0.0
    for j in rows(q):
        for i in columns(q):
            work.running_sum[j, i] = reference.temperature * lnps[0, j, i]
    for k in range(q.shape[0] - 1, -1, -1):
        for j in rows(q):
            for i in columns(q):
                departure = q[k, j, i] - column.upper[k] * work.previous[j, i]
                q[k, j, i] = work.previous[j, i] = departure
                above = work.divergence_above[k, j, i]
                squeeze = per_delta * (departure - r_q[k, j, i])  # tau (S D - (cp/cv)(D + d))
                d[k, j, i] = CV_DRY / CP_DRY * (above - squeeze / tau) - d[k, j, i]
                warming = r_t[k, j, i] + KAPPA * reference.temperature * (weights.alpha * squeeze - tau * above)
                t[k, j, i] = warming
                swelling = column.log_thickness[k] * (warming - weights.epsilon * reference.temperature * departure)
                local = weights.beta * reference.temperature * departure
                potential[k, j - HALO, i - HALO] = R_DRY * (work.running_sum[j, i] + 0.5 * swelling + local)
                work.running_sum[j, i] += swelling


@kernel
def _push_down_gradient(r_u: Array, r_v: Array, potential: Array, factor: float, u: Array, v: Array) -> None:
    for k in range(u.shape[0]):
        for j in rows(u):
            for i in columns(u):
                u[k, j, i] = r_u[k, j, i] - factor * along_x(potential, k, j, i)
                v[k, j, i] = r_v[k, j, i] - factor * along_y(potential, k, j, i)
