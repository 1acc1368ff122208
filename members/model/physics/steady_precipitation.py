"""The rain and snow that go with a driver's cloud and ascent, for a driver that has none of its own.

Snow takes an hour to reach the ground, and drifts 100 km on the way. Without it a forecast would be dry for that
long after its start, and that far inside its windward edge. So the air is given what would be falling if its cloud had
been rising, and precipitating all that condensed, for hours. Its temperature, vapour and cloud stay as they are.
"""

from ....settings.physics import Options
from ..constants import KAPPA
from ..dynamics.continuity import Flow
from ..dynamics.geometry import Geometry
from ..dynamics.mesh import Mesh
from ..kernels.compiler import Array, kernel, single
from ..kernels.stencils import columns, rows
from ..state import ICE, LIQUID, RAIN, VAPOUR, WATER_SPECIES, Air
from ..thermodynamics import CONDENSATION_WARMING, cloudy_share, saturate
from .clouds import quiet_spread
from .precipitation import Precipitator

_SECONDS = 3 * 3600.0


def imply_precipitation(mesh: Mesh, options: Options, air: Air, g: Geometry, flow: Flow) -> None:
    spread, rising = mesh.work[0], air._replace(temperature=mesh.work[1], water=mesh.work[2 : 2 + len(WATER_SPECIES)])
    spread[...] = quiet_spread(mesh, options)[:, None, None]
    rising.temperature[...], rising.water[...] = air.temperature, air.water
    _condense_by_ascent(rising, g, flow.outflow_aloft, mesh.column.b, spread, single(options.ice))
    all_of_it = options.model_copy(update={"liquid_threshold": 0.0, "ice_threshold": 0.0})
    # Over hours the air under the cloud is renewed, so melting never uses up its warmth.
    Precipitator(mesh, all_of_it, _SECONDS, usable_warmth=1e3).apply(rising, g, spread)
    air.water[RAIN:] = rising.water[RAIN:]


@kernel
def _condense_by_ascent(air: Air, g: Geometry, outflow: Array, b: Array, spread: Array, with_ice: float) -> None:
    """In place of the cloud. Only flow across the levels counts, since the driver never saw the slopes under them."""
    water, nz = air.water, spread.shape[0]
    for k in range(nz):
        for j in rows(spread):
            for i in columns(spread):
                temperature, pressure = air.temperature[k, j, i], g.pressure[k, j, i]
                frozen, saturated, yielded = saturate(temperature, pressure, with_ice)
                cover = cloudy_share(
                    water[LIQUID, k, j, i] + water[ICE, k, j, i], spread[k, j, i] * yielded * saturated
                )
                ascent = 0.5 * (outflow[k, j, i] + outflow[k + 1, j, i] - (b[k] + b[k + 1]) * outflow[nz, j, i])
                # Along the moist adiabat, per unit of ln(p).
                condensing = (1.0 - yielded) * KAPPA * temperature / CONDENSATION_WARMING - yielded * saturated
                cloud = min(
                    _SECONDS * cover * max(ascent, 0.0) / pressure * max(condensing, 0.0), water[VAPOUR, k, j, i]
                )
                water[LIQUID, k, j, i], water[ICE, k, j, i] = (1.0 - frozen) * cloud, frozen * cloud
