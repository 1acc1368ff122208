"""What a cycle takes from the one before, and how its start is balanced."""

from typing import Literal

from pydantic import Field

from .table import Table


class Cycling(Table):
    warm_start: bool = Field(default=True, description="Start each member from its own forecast of an earlier cycle")
    oldest_hours: int = Field(default=24, ge=1, le=384, description="How far back that cycle is sought")
    blending_km: float | None = Field(
        default=None,
        ge=1,
        le=40000,
        description="The wavelength taken half from the driver, half from the first guess. Default: 6 driver spacings",
    )
    filter: Literal["auto", "full", "incremental", "none"] = Field(
        default="auto",
        description="The digital filter: full, incremental or none; auto is full for cold starts alone",
    )
    filter_hours: float = Field(
        default=1.5, ge=1, le=12, description="The digital filter's span, and the longest period that it removes"
    )
    soil_relaxation_days: float = Field(
        default=10, ge=0, le=1000, description="The time in which soil water returns to a cold start's; 0 for never"
    )

    def filter_for(self, is_warm: bool) -> str:
        """A cold start has no increment."""
        if self.filter == "auto":
            return "incremental" if is_warm else "full"
        return "none" if self.filter == "incremental" and not is_warm else self.filter
