"""Pressure, depth and slope of the layers, and the passage between w and d."""

from typing import NamedTuple

from ..constants import C_ICE, C_LIQUID, CP_DRY, CP_VAPOUR, GRAVITY, R_DRY, STANDARD_PRESSURE, VIRTUAL
from ..kernels.compiler import Array, inlined, kernel
from ..kernels.elementary import exp, expm1, log1p
from ..kernels.stencils import along_x, along_y, columns, rows
from ..state import GRAUPEL, ICE, LIQUID, LOG_PRESSURE_PER_METRE, RAIN, SNOW, VAPOUR, State
from ..thermodynamics import CONDENSATION_WARMING
from .mesh import Column, Ground, Mesh


class Geometry(NamedTuple):
    surface_pressure: Array
    surface_excess: Array  # ps / 1000 hPa - 1
    pressure: Array  # hydrostatic, pi
    log_pressure: Array  # ln(pi), less the standard column's
    thickness: Array  # of a layer, in pi
    log_thickness: Array  # in ln(pi)
    depth: Array  # in metres
    virtual_temperature: Array  # with the weight of condensate
    gas_ratio: Array  # R / cv of the moist air
    half_height: Array  # less the standard column's
    slope_x: Array  # of half levels
    slope_y: Array


def empty_geometry(mesh: Mesh) -> Geometry:
    return Geometry._make([*mesh.flat(2), *mesh.full(7), *mesh.half(3)])


def update_geometry(mesh: Mesh, state: State, geometry: Geometry) -> None:
    _stack_layers(state, mesh.column, mesh.ground.height, geometry)
    mesh.decomposition.exchange(geometry.half_height)
    _slopes(geometry.half_height, mesh.ground.per_metre, geometry.slope_x, geometry.slope_y)


@kernel
def _stack_layers(x: State, standard: Column, terrain: Array, g: Geometry) -> None:
    """dz = (R Tv / g) exp(-q) dln(pi), summed from the ground."""
    nz = x.u.shape[0]
    for j in rows(terrain):
        for i in columns(terrain):
            excess = expm1(x.reduced_log_pressure[0, j, i] - LOG_PRESSURE_PER_METRE * terrain[j, i])
            g.surface_excess[j, i] = excess
            g.surface_pressure[j, i] = STANDARD_PRESSURE * (1.0 + excess)
            g.half_height[nz, j, i] = terrain[j, i]
    for k in range(nz - 1, -1, -1):
        for j in rows(terrain):
            for i in columns(terrain):
                above = log1p(standard.surface_share[k] * g.surface_excess[j, i])
                below = log1p(standard.surface_share[k + 1] * g.surface_excess[j, i])
                g.log_pressure[k, j, i] = 0.5 * (above + below)
                g.pressure[k, j, i] = standard.pressure[k] * exp(0.5 * (above + below))
                g.thickness[k, j, i] = standard.a_step[k] + standard.b_step[k] * g.surface_pressure[j, i]
                log_thickness = standard.log_thickness[k] + (below - above)
                g.log_thickness[k, j, i] = log_thickness

                condensing = x.latent_warming[k, j, i] * (1.0 / CONDENSATION_WARMING)
                vapour = x.water[VAPOUR, k, j, i] - condensing
                liquid = x.water[LIQUID, k, j, i] + x.water[RAIN, k, j, i] + condensing
                frozen = x.water[ICE, k, j, i] + x.water[SNOW, k, j, i] + x.water[GRAUPEL, k, j, i]
                lightness = 1.0 + VIRTUAL * vapour - liquid - frozen
                dry = 1.0 - vapour - liquid - frozen
                heat_capacity = CP_DRY * dry + CP_VAPOUR * vapour + C_LIQUID * liquid + C_ICE * frozen
                g.gas_ratio[k, j, i] = R_DRY * lightness / (heat_capacity - R_DRY * lightness)
                virtual = (x.temperature[k, j, i] + x.latent_warming[k, j, i]) * lightness
                g.virtual_temperature[k, j, i] = virtual

                swelling = virtual * expm1(-x.pressure_departure[k, j, i])
                g.depth[k, j, i] = R_DRY / GRAVITY * (virtual + swelling) * log_thickness
                warmer = (virtual - standard.temperature[k] + swelling) * standard.log_thickness[k]
                heavier = (virtual + swelling) * (below - above)
                g.half_height[k, j, i] = g.half_height[k + 1, j, i] + R_DRY / GRAVITY * (warmer + heavier)


@kernel
def _slopes(half_height: Array, per_metre: Array, slope_x: Array, slope_y: Array) -> None:
    for k in range(half_height.shape[0]):
        for j in rows(per_metre):
            for i in columns(per_metre):
                slope_x[k, j, i] = per_metre[j, i] * along_x(half_height, k, j, i)
                slope_y[k, j, i] = per_metre[j, i] * along_y(half_height, k, j, i)


@inlined
def _shear_along_slope(u: Array, v: Array, g: Geometry, k: int, j: int, i: int) -> float:
    """-grad(z) . dv/dz times the layer's depth. There is no shear through the top or the ground."""
    up, down = max(k - 1, 0), min(k + 1, u.shape[0] - 1)
    return 0.5 * (
        (u[k, j, i] - u[up, j, i]) * g.slope_x[k, j, i]
        + (v[k, j, i] - v[up, j, i]) * g.slope_y[k, j, i]
        + (u[down, j, i] - u[k, j, i]) * g.slope_x[k + 1, j, i]
        + (v[down, j, i] - v[k, j, i]) * g.slope_y[k + 1, j, i]
    )


@inlined
def _follow_ground(u: Array, v: Array, ground: Ground, w: Array) -> None:
    nz = u.shape[0]
    for j in rows(u):
        for i in columns(u):
            w[nz, j, i] = u[nz - 1, j, i] * ground.slope_x[j, i] + v[nz - 1, j, i] * ground.slope_y[j, i]


@kernel
def w_from_d(u: Array, v: Array, d: Array, g: Geometry, ground: Ground, w: Array) -> None:
    """d = dw/dz - grad(z) . dv/dz, integrated up from w = v . grad(h)."""
    _follow_ground(u, v, ground, w)
    for k in range(u.shape[0] - 1, -1, -1):
        for j in rows(u):
            for i in columns(u):
                stretching = g.depth[k, j, i] * d[k, j, i] - _shear_along_slope(u, v, g, k, j, i)
                w[k, j, i] = w[k + 1, j, i] + stretching


@kernel
def d_from_w(u: Array, v: Array, w: Array, g: Geometry, ground: Ground, d: Array) -> None:
    """The inverse of `w_from_d`. It first sets w at the ground."""
    _follow_ground(u, v, ground, w)
    for k in range(u.shape[0]):
        for j in rows(u):
            for i in columns(u):
                stretching = w[k, j, i] - w[k + 1, j, i]
                d[k, j, i] = (stretching + _shear_along_slope(u, v, g, k, j, i)) / g.depth[k, j, i]
