"""What the hydrostatic continuity equation gives: omega, flow across levels, surface pressure change."""

from typing import NamedTuple

from ..kernels.compiler import Array, kernel
from ..kernels.stencils import along_x, along_y, columns, rows
from ..state import LOG_PRESSURE_PER_METRE, State
from .geometry import Geometry, empty_geometry, update_geometry
from .mesh import Column, Ground, Mesh


class Flow(NamedTuple):
    divergence: Array  # D
    log_omega: Array  # omega / pi
    outflow_aloft: Array  # of mass, above each half level, Pa/s
    pressure_slope_x: Array  # of the reduced log surface pressure
    pressure_slope_y: Array


def empty_flow(mesh: Mesh) -> Flow:
    return Flow._make([*mesh.full(2), mesh.half(), *mesh.flat(2)])


def diagnose_flow(mesh: Mesh, state: State, g: Geometry, flow: Flow, balance: bool) -> None:
    update_geometry(mesh, state, g)
    mesh.decomposition.exchange(state.u, state.v, state.pressure_departure, g.log_pressure)
    mesh.decomposition.exchange(state.reduced_log_pressure)
    _update_flow(state, g, mesh.column, mesh.ground, flow)
    if balance:
        _balance_vertical_divergence(flow, g.gas_ratio, state.vertical_divergence)


def balance(mesh: Mesh, state: State, room: tuple[Geometry, Flow] | None = None) -> tuple[Geometry, Flow]:
    """Set d for a start or a boundary. Starting from w = 0 instead blows up over steep slopes."""
    geometry, flow = room or (empty_geometry(mesh), empty_flow(mesh))
    diagnose_flow(mesh, state, geometry, flow, balance=True)
    return geometry, flow


@kernel
def _update_flow(x: State, g: Geometry, column: Column, ground: Ground, flow: Flow) -> None:
    """omega = v . grad(pi) - the integral of div(v dpi) from the top."""
    for j in rows(x.u):
        for i in columns(x.u):
            flow.pressure_slope_x[j, i] = ground.per_metre[j, i] * along_x(x.reduced_log_pressure, 0, j, i)
            flow.pressure_slope_y[j, i] = ground.per_metre[j, i] * along_y(x.reduced_log_pressure, 0, j, i)
    for k in range(x.u.shape[0]):
        for j in rows(x.u):
            for i in columns(x.u):
                u, v, per_metre = x.u[k, j, i], x.v[k, j, i], ground.per_metre[j, i]
                map_spreading = u * ground.map_slope_x[j, i] + v * ground.map_slope_y[j, i]
                divergence = per_metre * (along_x(x.u, k, j, i) + along_y(x.v, k, j, i)) - map_spreading
                flow.divergence[k, j, i] = divergence

                lnps_x = flow.pressure_slope_x[j, i] - LOG_PRESSURE_PER_METRE * ground.slope_x[j, i]
                lnps_y = flow.pressure_slope_y[j, i] - LOG_PRESSURE_PER_METRE * ground.slope_y[j, i]
                thickening = column.b_step[k] * g.surface_pressure[j, i] * (u * lnps_x + v * lnps_y)
                outflow = g.thickness[k, j, i] * divergence + thickening
                aloft = flow.outflow_aloft[k, j, i]
                flow.outflow_aloft[k + 1, j, i] = aloft + outflow

                along_level = u * along_x(g.log_pressure, k, j, i) + v * along_y(g.log_pressure, k, j, i)
                unloading = g.log_thickness[k, j, i] / g.thickness[k, j, i] * (aloft + 0.5 * outflow)
                flow.log_omega[k, j, i] = per_metre * along_level - unloading


@kernel
def _balance_vertical_divergence(flow: Flow, gas_ratio: Array, d: Array) -> None:
    """The d that keeps the pressure hydrostatic: D + d = -(cv/cp) omega / pi."""
    for k in range(d.shape[0]):
        for j in rows(d):
            for i in columns(d):
                d[k, j, i] = -flow.divergence[k, j, i] - flow.log_omega[k, j, i] / (1.0 + gas_ratio[k, j, i])


@kernel
def drift(x: State, g: Geometry, flow: Flow, column: Column, ground: Ground, tau: float, out: Array) -> None:
    """How far the air moves in the time tau: in columns, rows and levels."""
    nz = x.u.shape[0]
    for k in range(nz):
        b = 0.5 * (column.b[k] + column.b[k + 1])
        for j in rows(x.u):
            for i in columns(x.u):
                out[0, k, j, i] = tau * ground.per_metre[j, i] * x.u[k, j, i]
                out[1, k, j, i] = tau * ground.per_metre[j, i] * x.v[k, j, i]
                aloft = 0.5 * (flow.outflow_aloft[k, j, i] + flow.outflow_aloft[k + 1, j, i])
                out[2, k, j, i] = tau * (b * flow.outflow_aloft[nz, j, i] - aloft) / g.thickness[k, j, i]
