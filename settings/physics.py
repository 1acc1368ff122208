"""The physics' choices and uncertain numbers, and the four clusters that vary them."""

from typing import Any, Literal

from pydantic import Field, field_validator, model_serializer

from .table import Table, overlay

# How each cluster departs from the reference. Within one, departures that give more rain or warmth
# are set against others that give less, so that no cluster is always the wettest or the warmest.
CLUSTERS: dict[str, dict[str, Any]] = {
    "1": {},
    "2": {
        "droplet_radius_um": 13,
        "crystal_radius_um": 45,
        "stability_functions": "qnse",
        "limit_stable_length": True,
        "humidity_spread": 0.22,
        "liquid_threshold": 3e-4,
        "deep_minutes": 70,
        "deep_entrainment_per_km": 1.0,
        "shallow_strength": 0.022,
    },
    "3": {
        "droplet_radius_um": 8,
        "cloud_evenness": 0.9,
        "stability_functions": "qnse",
        "limit_stable_length": True,
        "eddy_share": 0.15,
        "humidity_spread": 0.16,
        "liquid_threshold": 1.3e-4,
        "evaporation": 0.75,
        "deep_entrainment_per_km": 1.7,
        "deep_trigger": 50,
        "shallow_entrainment_per_km": 1.3,
    },
    "4": {
        "crystal_radius_um": 25,
        "cloud_evenness": 0.65,
        "ice_threshold": 2.5e-5,
        "snow_speed": 1.0,
        "evaporation": 1.25,
        "deep_minutes": 30,
        "deep_trigger": 15,
        "shallow_strength": 0.045,
        "shallow_entrainment_per_km": 2.5,
    },
}


class Options(Table):
    """One member's physics. The defaults are the reference."""

    radiation_minutes: float = Field(default=30, gt=0, le=180, description="Time between full radiation calls")
    co2_ppm: float = Field(default=425, ge=150, le=1200, description="Carbon dioxide, by volume")
    droplet_radius_um: float = Field(default=10, ge=4, le=30, description="Effective radius of cloud droplets")
    crystal_radius_um: float = Field(default=35, ge=10, le=100, description="Effective radius of cloud ice")
    cloud_evenness: float = Field(
        default=0.8, gt=0, le=1, description="Share of a cloud's optical depth that counts, since it is patchy"
    )

    stability_functions: Literal["reference", "qnse"] = Field(default="reference", description="reference or qnse")
    limit_stable_length: bool = Field(default=False, description="Let stratification shorten the mixing length")
    eddy_share: float = Field(
        default=0.1, ge=0.03, le=0.3, description="The longest mixing length, as a share of the boundary layer's depth"
    )
    nonlocal_mixing: bool = Field(default=True, description="Let thermals carry air across a convective layer")

    humidity_spread: float = Field(
        default=0.2, ge=0, le=0.4, description="Half width of humidity within a 25 km cell, as a share of saturation"
    )
    ice: bool = Field(default=True, description="Let cloud and precipitation freeze")
    liquid_threshold: float = Field(default=2e-4, ge=0, le=3e-3, description="Cloud water at which rain forms, kg/kg")
    ice_threshold: float = Field(default=1e-5, ge=0, le=1e-3, description="Cloud ice at which snow forms, kg/kg")
    snow_speed: float = Field(default=1.3, ge=0.3, le=3, description="Of 1 g/m3 of snow at sea level, m/s")
    evaporation: float = Field(default=1, ge=0, le=5, description="Factor on the evaporation of precipitation")

    deep_convection: bool = Field(default=True, description="Use it, as far as the grid does not resolve it")
    deep_minutes: float = Field(default=45, ge=10, le=720, description="Time in which it uses up the instability")
    deep_entrainment_per_km: float = Field(
        default=1.4, ge=0, le=4, description="At cloud base, in air of 30 % humidity"
    )
    deep_trigger: float = Field(default=30, ge=0, le=300, description="The inhibition that it overcomes, J/kg")
    shallow_strength: float = Field(
        default=0.03, ge=0, le=0.1, description="Cumulus mass flux over density times the thermals' speed; 0 for none"
    )
    shallow_entrainment_per_km: float = Field(default=2, ge=0.3, le=6, description="Of shallow cumulus")

    roughness_m: float = Field(default=0.25, ge=0.01, le=1.5, description="Of fully vegetated land")
    stomatal_resistance: float = Field(default=150, ge=20, le=500, description="The least that a leaf has, s/m")
    terrain_drag: float = Field(default=1, ge=0, le=5, description="Factor on the drag of unresolved terrain")
    wave_drag: float = Field(default=1, ge=0, le=5, description="Factor on the drag of that terrain's gravity waves")


class Departures(Options):
    """Only the keys that are given count."""

    @model_serializer
    def given(self) -> dict[str, Any]:
        return {key: value for key, value in self if key in self.model_fields_set}


class MemberDepartures(Departures):
    cluster: int = Field(default=0, ge=1, le=len(CLUSTERS), validate_default=False)


class Physics(Options):
    clusters: dict[str, Departures] = Field(
        default={}, description="Departures from these keys, by cluster: [physics.clusters.2] with any of them"
    )
    members: dict[str, MemberDepartures] = Field(
        default={}, description="The same by member: [physics.members.5], which may also set cluster"
    )

    @field_validator("clusters", mode="before")
    @classmethod
    def _on_top_of_tatras_own(cls, clusters: Any) -> Any:
        if isinstance(clusters, dict) and (unknown := clusters.keys() - CLUSTERS.keys()):
            raise ValueError(f"there is no cluster {min(unknown)!r}; they are numbered 1 to {len(CLUSTERS)}")
        return overlay(CLUSTERS, clusters)

    def refuse_absent_members(self, count: int) -> None:
        for name in self.members.keys() - {str(member) for member in range(1, count)}:
            raise ValueError(
                f"physics.members.{name}: name a member from 1 to ensemble.members - 1 = {count - 1}, without "
                "leading zeros. The control takes the keys of [physics] itself"
            )

    def cluster_of(self, member: int) -> int:
        """The control counts as one of cluster 1, and the others take the clusters in turn."""
        own = self.members.get(str(member), MemberDepartures())
        return own.cluster or max(member - 1, 0) % len(CLUSTERS) + 1

    def options_of(self, member: int) -> Options:
        keys = dict(self)
        if member:
            keys |= self.clusters[str(self.cluster_of(member))].given()
            keys |= self.members.get(str(member), MemberDepartures()).given()
        return Options(**{key: keys[key] for key in Options.model_fields})
