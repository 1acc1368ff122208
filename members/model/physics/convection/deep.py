"""Deep convection: from the most unstable air of the lowest 300 hPa, using up the plume's buoyancy in a set time."""

import numpy as np

from .....settings.scheme_options import Option
from ...constants import DRY_LAPSE_RATE
from ...dynamics.geometry import Geometry
from ...kernels.compiler import Array, kernel
from ...kernels.stencils import columns, rows
from ...state import VAPOUR, Air, interior
from ...thermodynamics import CONDENSATION_WARMING
from ..scheme import Scheme, Setup, Step
from .downdraught import Downdraught
from .plume import Kind, Launch
from .transport import Plumes, unresolved_share

OPTIONS = [
    Option("deep_convection", True, "Use it, as far as the grid does not resolve it"),
    Option("deep_minutes", 45, "Time in which it uses up the instability", "min", ge=10, le=720),
    Option("deep_entrainment_per_km", 1.4, "At cloud base, in air of 30 % humidity", "1/km", ge=0, le=4),
    Option("deep_trigger", 30, "The inhibition that it overcomes", "J/kg", ge=0, le=300),
]

_CLOUD_WIDTH = 2500.0  # m
_SEARCHED = 30000.0  # Pa
# Pa per m2/s3. Instability that the heated land is still building is left alone, which moves storms from noon
# to the afternoon (Bechtold and others 2014). The sea heats day and night, so its showers have nothing to wait for.
_STILL_BUILDING = 1.2e4
_DEPTH = 15000.0, 25000.0  # Pa; a cloud begins to count as deep at the first, and does so fully at the second


class DeepConvection(Scheme):
    def __init__(self, setup: Setup) -> None:
        mesh, options, time_step, shared = setup.mesh, setup.options, setup.time_step, setup.columns
        self._plumes, self._trigger = Plumes(mesh, options, time_step, shared), options.deep_trigger
        self._height, self._cumulus, self._land = shared.height, shared.cumulus, setup.ground.landscape.land_fraction
        self.downdraught = Downdraught(mesh, time_step, shared)
        self._kind = Kind(
            entrainment=1e-4,
            organised=1e-3 * options.deep_entrainment_per_km,
            detrainment=2e-4,
            held=5e-4,
            with_ice=options.ice,
        )
        self._unresolved = options.deep_convection * unresolved_share(mesh.plane.spacing, _CLOUD_WIDTH)
        self.is_on = bool(self._unresolved)
        self._rate = float(-np.expm1(-time_step / (60 * options.deep_minutes)) / time_step)
        self._best, self._start = mesh.flat(2)

    def act(self, step: Step) -> None:
        by_land = interior(step.layer.buoyancy_flux) * self._land
        fallen, step.deep_share = self.apply(step.air, step.g, by_land, self._cumulus)
        step.showers += fallen
        step.outflow = self.downdraught.gust

    def apply(self, air: Air, g: Geometry, buoyancy_flux: Array, cumulus: Array) -> tuple[Array, Array]:
        """Returns the rain and snow in kg/m2, and how far each column's convection is deep, from 0 to 1."""
        start = interior(self._start)
        _most_unstable(air, g, self._height, self._best, self._start)
        plume = self._plumes.rise(air, g, self._kind, Launch(start, np.full_like(start, self._trigger + 0.1)))
        depth = np.where(plume.top > 0, plume.base - plume.top, 0)
        share = self._unresolved * np.clip((depth - _DEPTH[0]) / (_DEPTH[1] - _DEPTH[0]), 0, 1)
        spare = np.maximum(plume.instability - _STILL_BUILDING * buoyancy_flux, 0)
        base_flux = share * self._rate * spare / np.maximum(plume.relief, 1e-3)
        fallen = self._plumes.act(air, g, base_flux, cumulus)
        fallen = self.downdraught.apply(air, g, self._plumes.base_flux, plume.top, fallen)
        return fallen, share * spare / np.maximum(plume.instability, 1e-3)


@kernel
def _most_unstable(air: Air, g: Geometry, height: Array, best: Array, start: Array) -> None:
    """The bottom of the layer with the most moist static energy."""
    last = height.shape[0] - 1
    for j in rows(height):
        for k in range(last, -1, -1):
            searching = 0
            for i in columns(height):
                energy = air.temperature[k, j, i] + DRY_LAPSE_RATE * height[k, j, i]
                energy += CONDENSATION_WARMING * air.water[VAPOUR, k, j, i]
                is_low = g.surface_pressure[j, i] - g.pressure[k, j, i] < _SEARCHED
                is_best = (k == last) | (is_low & (energy > best[j, i]))
                best[j, i] = energy if is_best else best[j, i]
                start[j, i] = g.pressure[k, j, i] + 0.5 * g.thickness[k, j, i] if is_best else start[j, i]
                searching += is_low
            if not searching:
                break
