"""What a plume of a given strength does to the air around it, in one sweep from its top down.

The air sinks as fast as the plume rises, implicitly, so that a step may move it through several layers.
Detrained cloud goes to the cloud scheme. Precipitation falls at once; it melts on its way, and evaporates below the
cloud.
"""

from typing import NamedTuple

import numpy as np

from .....settings.physics import Options
from ...constants import CP_DRY, DRY_LAPSE_RATE, GRAVITY
from ...dynamics.geometry import Geometry
from ...dynamics.mesh import Mesh
from ...kernels.compiler import Array, kernel, single, singles
from ...kernels.elementary import power
from ...kernels.stencils import columns, rows
from ...state import ICE, LIQUID, VAPOUR, Air, interior
from ...thermodynamics import CONDENSATION_WARMING, FREEZING_WARMING, USABLE_WARMTH, melted, saturate, wet_bulb_warmth
from ..column import Columns
from .plume import Kind, Launch, Parcel, Profile, Summary, ascend

_SHOWER_AREA = 0.05  # the share of a cell in which the rain falls
_PELLET_SPEED = 2.0  # m/s
_LARGEST_INTAKE = 0.5  # of a layer's air in a step, which keeps its vapour positive
# Cumulus cover approaches the first, and is half of it at the second, a mass flux in kg/m2/s.
_MOST_COVER, _HALF_COVER_FLUX = 0.3, 0.03


class _Above(NamedTuple):
    """One row's new values in the layer above."""

    temperature: Array  # brought dry-adiabatically to the ground
    vapour: Array
    u: Array
    v: Array


def unresolved_share(spacing: float, cloud_width: float) -> float:
    """(1 - s)^2, where s is the share of a cell that an updraught covers (Arakawa and Wu 2013)."""
    return (1 - min(cloud_width / spacing, 1) ** 2) ** 2


class Plumes:
    """Its results, and what a closure gives it, are without halos."""

    def __init__(self, mesh: Mesh, options: Options, time_step: float, shared: Columns) -> None:
        self._time_step, self._evaporation, self._height = time_step, single(options.evaporation), shared.height
        self._profile = Profile(*shared.work)
        self._launch, self._summary = Launch(*mesh.flat(2)), Summary(*mesh.flat(len(Summary._fields)))
        self._strength, (ny, nx) = mesh.flat(), shared.height.shape[1:]
        self._parcel = Parcel(*np.zeros((len(Parcel._fields), nx), np.float32))
        self._above = _Above(*np.zeros((len(_Above._fields), nx), np.float32))
        self._tops, self._fallen = np.zeros(ny, np.int64), mesh.flat(2)

    def rise(self, air: Air, g: Geometry, kind: Kind, launch: Launch) -> Summary:
        for plane, values in zip(self._launch, launch, strict=True):
            interior(plane)[...] = values
        ascend(
            air, g, self._height, singles(kind), self._launch, self._parcel, self._profile, self._summary, self._tops
        )
        return Summary._make(map(interior, self._summary))

    def act(self, air: Air, g: Geometry, base_flux: Array, cumulus: Array) -> Array:
        """Raises `cumulus` to the plumes' cover. Returns the rain and the snow that reached the ground, in kg/m2."""
        most = _LARGEST_INTAKE / (GRAVITY * self._time_step * np.maximum(interior(self._summary.demand), 1e-10))
        interior(self._strength)[...] = np.minimum(base_flux, most)
        self._fallen.fill(0)
        plumes = self._profile, self._strength, self._summary.base, self._tops
        constants = self._evaporation, single(self._time_step)
        _act(air, g, self._height, *plumes, *constants, self._above, cumulus, *self._fallen)
        return interior(self._fallen)

    @property
    def base_flux(self) -> Array:
        """As far as the last `act` could follow it."""
        return interior(self._strength)


@kernel
def _act(
    air: Air,
    g: Geometry,
    height: Array,
    plume: Profile,
    strength: Array,
    base: Array,
    tops: Array,
    evaporation: float,
    dt: float,
    above: _Above,
    cumulus: Array,
    rain: Array,
    snow: Array,
) -> None:
    last, water = height.shape[0] - 1, air.water
    for j in rows(height):
        active = 0
        for i in columns(height):
            active += strength[j, i] > 0.0
        for k in range(tops[j] if active else last + 1, last + 1):
            down, has_bottom = min(k + 1, last), 1.0 if k < last else 0.0
            for i in columns(height):
                # 1. Sinking air comes in from above, and the plume's from the side.
                mass, moved = g.thickness[k, j, i] * (1.0 / GRAVITY), dt * strength[j, i]
                sinking, share = plume.flux[k, j, i], moved / (mass + moved * has_bottom * plume.flux[down, j, i])
                t, q, u, v = air.temperature[k, j, i], water[VAPOUR, k, j, i], air.u[k, j, i], air.v[k, j, i]
                lapse, kinetic = DRY_LAPSE_RATE * height[k, j, i], 0.5 * (u * u + v * v)
                t += share * (sinking * (above.temperature[i] - lapse - t) + plume.temperature[k, j, i])
                q += share * (sinking * (above.vapour[i] - q) + plume.vapour[k, j, i])
                u += share * (sinking * (above.u[i] - u) + plume.u[k, j, i])
                v += share * (sinking * (above.v[i] - v) + plume.v[k, j, i])
                above.temperature[i], above.vapour[i], above.u[i], above.v[i] = t + lapse, q, u, v
                air.u[k, j, i], air.v[k, j, i] = u, v
                t += (kinetic - 0.5 * (u * u + v * v)) * (1.0 / CP_DRY)

                frozen, cloud = plume.frozen[k, j, i], moved / mass * plume.cloud[k, j, i]
                water[LIQUID, k, j, i] += (1.0 - frozen) * cloud
                water[ICE, k, j, i] += frozen * cloud
                is_below = g.pressure[k, j, i] > base[j, i]
                flux = 0.0 if is_below else strength[j, i] * max(sinking, has_bottom * plume.flux[down, j, i])
                cumulus[k, j, i] = max(cumulus[k, j, i], _MOST_COVER * flux / (flux + _HALF_COVER_FLUX))

                # 2. Precipitation. Kessler's evaporation, in the form of Tiedtke (1989), stops at 80 % humidity.
                liquid = rain[j, i] + moved * (1.0 - frozen) * plume.falling[k, j, i]
                solid = snow[j, i] + moved * frozen * plume.falling[k, j, i]
                _, saturated, yielded = saturate(t, g.pressure[k, j, i], 0.0)
                warmth = wet_bulb_warmth(t, q, saturated, yielded)
                thawed = min(
                    mass * melted(solid / mass, warmth, g.depth[k, j, i] * (1.0 / _PELLET_SPEED), USABLE_WARMTH), solid
                )
                liquid, solid = liquid + thawed, solid - thawed
                intensity = (liquid + solid) / (dt * 5.09e-3 * _SHOWER_AREA)
                drying = dt * evaporation * 5.44e-4 * _SHOWER_AREA * power(intensity, 0.5777) if is_below else 0.0
                taken = mass * max(0.8 * saturated - q, 0.0) * drying / (1.0 + drying / yielded)
                lost = min(taken / max(liquid + solid, 1e-20), 1.0)
                water[VAPOUR, k, j, i] = q + lost * (liquid + solid) / mass
                cooling = CONDENSATION_WARMING * lost * (liquid + solid) + FREEZING_WARMING * (thawed + lost * solid)
                air.temperature[k, j, i] = t - cooling / mass
                rain[j, i], snow[j, i] = (1.0 - lost) * liquid, (1.0 - lost) * solid
