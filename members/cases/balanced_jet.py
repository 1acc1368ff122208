"""A westerly jet in gradient-wind and thermal-wind balance on the sphere, which must not change.

With u = U(p) G(latitude) and no wind at the ground, d(phi)/d(latitude) = -(a f + u tan(latitude)) u
gives phi, and T = -(1/R) d(phi)/d(ln p). This tests the map factor, its curvature terms and rotation.
"""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...settings.schema import Domain, Dynamics
from ...storage.export.case_results import CaseResult, Figure
from ..assembly import forecast_sponge
from ..model.constants import EARTH_RADIUS, R_DRY, STANDARD_PRESSURE
from ..model.decomposition import Decomposition
from ..model.dynamics.continuity import balance
from ..model.dynamics.mesh import Mesh, Plane
from ..model.dynamics.relaxation import Relaxation
from ..model.dynamics.scheme import Scheme
from ..model.dynamics.smoothing import FORECAST_STRENGTH, Profile, Smoothing
from ..model.grid import Grid
from ..model.integration import Model
from ..model.levels import Doubles, Levels, standard_temperature
from ..model.rotation import coriolis_parameter, to_grid_axes
from ..model.state import interior
from .experiment import final_state, plan, run, steady_host

_SPEED, _WIDTH = 40.0, 7.0  # m/s, and degrees
_CORE = np.log(4)  # in ln(1000 hPa / p)


def jet(dynamics: Dynamics, small: bool = False, centre: tuple[float, float] = (45.0, 15.0)) -> CaseResult:
    points, count = (32, 16) if small else (75, 30)
    domain = Domain(
        latitude=centre[0], longitude=centre[1], spacing_km=3000 / points, nx=points, ny=points, levels=count
    )
    grid, levels, dt = Grid(domain), Levels.stretched(count, 5000), dynamics.time_step_seconds or 600
    flat = np.zeros((points, points))
    mesh = Mesh(
        Plane(grid.spacing, flat, grid.map_factor, coriolis_parameter(grid.latitude)), levels, Decomposition(flat.shape)
    )

    pressure = levels.pressure(STANDARD_PRESSURE)
    eastward, temperature = _balanced_fields(pressure[:, None, None], grid.latitude, centre[0])
    start = mesh.empty_state()
    for field, values in zip(start, (*to_grid_axes(eastward, 0, grid.north_angle), temperature), strict=False):
        interior(field)[...] = values
    balance(mesh, start)
    smoothing = Smoothing(mesh, FORECAST_STRENGTH, Profile(pressure, standard_temperature(pressure)))
    relaxation = Relaxation(mesh, dt, steady_host(start), forecast_sponge(levels, grid.spacing))
    model = Model(mesh, Scheme.from_settings(dynamics, dt), start.copy(), smoothing, relaxation)
    model.diagnose()

    state = final_state(run(model, (24 if small else 48) * 3600))
    change = np.hypot(state.u - interior(start.u), state.v - interior(start.v))
    speed = np.hypot(state.u, state.v).max(axis=0)
    panels = [plan(state, "strongest wind, m/s", speed), plan(state, "largest change, m/s", change.max(axis=0))]
    return CaseResult([Figure("largest change of wind, m/s", change.max(), "0", highest=1)], state, panels)


def _balanced_fields(pressure: Doubles, latitude: Doubles, centre: float) -> tuple[Doubles, Doubles]:
    def across(degrees: Doubles) -> Doubles:
        return np.exp(-(((degrees - centre) / _WIDTH) ** 2))

    def from_centre(integrand: Doubles) -> Doubles:
        integral = cumulative_trapezoid(integrand, np.radians(table), initial=0)
        return np.interp(latitude, table, integral) - np.interp(centre, table, integral)

    table = np.linspace(-89.9, 89.9, 20001)
    turning = from_centre(EARTH_RADIUS * coriolis_parameter(table) * across(table))
    bending = from_centre(np.tan(np.radians(table)) * across(table) ** 2)
    s = np.log(STANDARD_PRESSURE / pressure) / _CORE
    wind = _SPEED * s * np.exp((1 - s**2) / 2)
    shear = wind * (1 / s - s) / _CORE  # by ln(1000 hPa / p)
    return wind * across(latitude), standard_temperature(pressure) - shear * (turning + 2 * wind * bending) / R_DRY
