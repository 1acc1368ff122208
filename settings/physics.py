"""The physics' choices and uncertain numbers, and the four clusters that vary them."""

from pydantic import Field

from .table import Table


class Options(Table):
    """One member's physics. The defaults are the reference."""

    radiation_minutes: float = Field(default=30, gt=0, le=180, description="Time between full radiation calls")
    co2_ppm: float = Field(default=425, ge=150, le=1200, description="Carbon dioxide, by volume")
    droplet_radius_um: float = Field(default=10, ge=4, le=30, description="Effective radius of cloud droplets")
    crystal_radius_um: float = Field(default=35, ge=10, le=100, description="Effective radius of cloud ice")
    cloud_evenness: float = Field(
        default=0.8, gt=0, le=1, description="Share of a cloud's optical depth that counts, since it is patchy"
    )


class Physics(Options):
    def cluster_of(self, member: int) -> int:
        return (member - 1) % 4 + 1 if member else 1

    def options_of(self, member: int) -> Options:
        return self

    def refuse_absent_members(self, count: int) -> None:
        pass
