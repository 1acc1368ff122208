"""Shallow cumulus: strongly entraining, with a mass flux in proportion to the thermals' speed (Grant 2001)."""

import numpy as np

from .....settings.physics import Options
from ...constants import R_DRY
from ...dynamics.geometry import Geometry
from ...dynamics.mesh import Mesh
from ...kernels.compiler import Array
from ...state import Air, interior
from .plume import Kind, Launch
from .transport import Plumes, unresolved_share

_CLOUD_WIDTH = 400.0  # m
_TALLEST = 25000.0  # Pa


class ShallowConvection:
    def __init__(self, mesh: Mesh, options: Options, plumes: Plumes) -> None:
        entrainment = 1e-3 * options.shallow_entrainment_per_km
        # It detrains more than it entrains, so its mass flux falls with height, as in large-eddy simulations.
        self._kind = Kind(
            entrainment=entrainment,
            detrainment=1.3 * entrainment,
            held=1e-3,
            excess=0.3,
            moister=0.03,
            tallest=_TALLEST,
            with_ice=options.ice,
        )
        self._plumes = plumes
        self._strength = options.shallow_strength * unresolved_share(mesh.plane.spacing, _CLOUD_WIDTH)

    def apply(self, air: Air, g: Geometry, thermals: Array, share: Array, cumulus: Array) -> Array:
        """`thermals` is their speed, and `share` what deep convection leaves. Returns rain and snow in kg/m2."""
        pressure = interior(g.surface_pressure)
        base_flux = self._strength * share * thermals * pressure / (R_DRY * interior(air.temperature[-1]))
        # The fastest thermals rise at about twice the convective velocity.
        plume = self._plumes.rise(air, g, self._kind, Launch(pressure, np.where(base_flux > 0, 2 * thermals**2, 0)))
        return self._plumes.act(air, g, np.where(plume.top > 0, base_flux, 0), cumulus)
