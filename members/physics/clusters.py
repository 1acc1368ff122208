"""The four physics clusters. Each departs from the reference in its own way, within what is known."""

from ...settings.schema import Ensemble
from .options import Clouds, Convection, Mixing, Physics, Precipitation, Radiation, Surface

CLUSTERS = {
    1: Physics(),
    2: Physics(
        Radiation(droplet_radius=8e-6),
        Mixing(mixing_length=80, stable_damping=8),
        Convection(seconds=10800),
        Clouds(humidity_spread=0.10),
        Precipitation(liquid_threshold=5e-4),
        Surface(roughness=0.10),
    ),
    3: Physics(
        Radiation(droplet_radius=13e-6, crystal_radius=45e-6),
        Mixing(mixing_length=160, stable_damping=8),
        Convection(relative_humidity=0.8),
        Clouds(humidity_spread=0.20),
        Precipitation(liquid_threshold=2e-4, evaporation=0.6),
        Surface(stomatal_resistance=70),
    ),
    4: Physics(
        Radiation(crystal_radius=25e-6),
        Mixing(mixing_length=160, stable_damping=4),
        Convection(seconds=4800),
        Clouds(),
        Precipitation(ice_threshold=5e-5, evaporation=1.5),
        Surface(roughness=0.22, stomatal_resistance=35),
    ),
}


def cluster_of(member: int, ensemble: Ensemble) -> int:
    """The control has the reference physics, and the others take the clusters in turn."""
    return (member - 1) % len(CLUSTERS) + 1 if member and "physics" in ensemble.perturb else 1
