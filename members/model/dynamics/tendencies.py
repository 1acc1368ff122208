"""The full model's rates of change along a trajectory, M, each multiplied by the half step tau."""

from ..constants import GRAVITY, R_DRY
from ..kernels.compiler import Array, kernel
from ..kernels.elementary import expm1
from ..kernels.stencils import along_x, along_y, columns, rows
from ..state import State
from .continuity import Flow
from .geometry import Geometry
from .mesh import Ground

# The order of the transported fields on full levels, wherever they are stacked.
U, V, TEMPERATURE, DEPARTURE, LOG_PRESSURE = range(5)
CARRIED = 5


@kernel
def vertical_momentum(q: Array, pressure: Array, top_pressure: float, tau: float, w_change: Array) -> None:
    """dw/dt = g mu, with mu = dp/dpi - 1 and p = pi at the top. The ground's is left at zero."""
    nz = q.shape[0]
    for j in rows(q):
        for i in columns(q):
            mu = pressure[0, j, i] * expm1(q[0, j, i]) / (pressure[0, j, i] - top_pressure)
            w_change[0, j, i] = tau * GRAVITY * mu
            w_change[nz, j, i] = 0.0
    for k in range(1, nz):
        for j in rows(q):
            for i in columns(q):
                above, below = pressure[k - 1, j, i], pressure[k, j, i]
                mu = (below * expm1(q[k, j, i]) - above * expm1(q[k - 1, j, i])) / (below - above)
                w_change[k, j, i] = tau * GRAVITY * mu


@kernel
def horizontal_momentum(
    x: State, g: Geometry, ground: Ground, w_change: Array, tau: float, u_change: Array, v_change: Array
) -> None:
    """dv/dt = -R Tv grad(ln pi + q) - (g + dw/dt) grad(z) - (f + curvature of the map) k x v."""
    q = x.pressure_departure
    for k in range(q.shape[0]):
        for j in rows(q):
            for i in columns(q):
                u, v = x.u[k, j, i], x.v[k, j, i]
                turning = ground.coriolis[j, i] + u * ground.map_slope_y[j, i] - v * ground.map_slope_x[j, i]
                gas = R_DRY * g.virtual_temperature[k, j, i] * ground.per_metre[j, i]
                pressure_x = gas * (along_x(g.log_pressure, k, j, i) + along_x(q, k, j, i))
                pressure_y = gas * (along_y(g.log_pressure, k, j, i) + along_y(q, k, j, i))
                slope_x = 0.5 * (g.slope_x[k, j, i] + g.slope_x[k + 1, j, i])
                slope_y = 0.5 * (g.slope_y[k, j, i] + g.slope_y[k + 1, j, i])
                lift = 0.5 * (w_change[k, j, i] + w_change[k + 1, j, i])
                u_change[k, j, i] = tau * (turning * v - pressure_x - GRAVITY * slope_x) - lift * slope_x
                v_change[k, j, i] = tau * (-turning * u - pressure_y - GRAVITY * slope_y) - lift * slope_y


@kernel
def ground_reaction(
    x: State, g: Geometry, ground: Ground, tau: float, u_change: Array, v_change: Array, w_change: Array
) -> None:
    """dw/dt = d(v . grad h)/dt at the ground, solved together with its push on the lowest wind."""
    k = x.u.shape[0] - 1
    for j in rows(x.u):
        for i in columns(x.u):
            u, v = x.u[k, j, i], x.v[k, j, i]
            h_x, h_y = ground.slope_x[j, i], ground.slope_y[j, i]
            slope_x = 0.5 * (g.slope_x[k, j, i] + g.slope_x[k + 1, j, i])
            slope_y = 0.5 * (g.slope_y[k, j, i] + g.slope_y[k + 1, j, i])
            bending = (
                u * u * ground.curvature_xx[j, i]
                + 2.0 * u * v * ground.curvature_xy[j, i]
                + v * v * ground.curvature_yy[j, i]
            )
            uphill = u_change[k, j, i] * h_x + v_change[k, j, i] * h_y
            lift = (uphill + tau * bending) / (1.0 + 0.5 * (slope_x * h_x + slope_y * h_y))
            w_change[k + 1, j, i] = lift
            u_change[k, j, i] -= 0.5 * lift * slope_x
            v_change[k, j, i] -= 0.5 * lift * slope_y


@kernel
def compression(x: State, g: Geometry, flow: Flow, tau: float, t_change: Array, q_change: Array) -> None:
    """dT/dt = -(R/cv) T (D + d) and dq/dt = -(cp/cv) (D + d) - omega / pi.

    With the balanced d these are the hydrostatic dT/dt = (R/cp) T omega / pi and dq/dt = 0.
    """
    for k in range(x.u.shape[0]):
        for j in rows(x.u):
            for i in columns(x.u):
                expansion = flow.divergence[k, j, i] + x.vertical_divergence[k, j, i]
                ratio = g.gas_ratio[k, j, i]
                t_change[k, j, i] = -tau * ratio * (x.temperature[k, j, i] + x.latent_warming[k, j, i]) * expansion
                q_change[k, j, i] = -tau * ((1.0 + ratio) * expansion + flow.log_omega[k, j, i])


@kernel
def surface_pressure(x: State, g: Geometry, flow: Flow, tau: float, change: Array) -> None:
    """The change of the reduced ln(ps) as seen from the air on each level."""
    nz = x.u.shape[0]
    for k in range(nz):
        for j in rows(x.u):
            for i in columns(x.u):
                passing = x.u[k, j, i] * flow.pressure_slope_x[j, i] + x.v[k, j, i] * flow.pressure_slope_y[j, i]
                change[k, j, i] = tau * (passing - flow.outflow_aloft[nz, j, i] / g.surface_pressure[j, i])
