"""The members, and what makes them differ."""

from typing import Literal

from pydantic import Field, field_validator

from .table import Table

Source = Literal["initial", "boundary", "physics", "surface", "sppt"]


class Ensemble(Table):
    members: int = Field(default=17, ge=1, le=1000, description="Count, including the control, which is member 0")
    seed: int = Field(default=0, ge=0, description="Seed of all random perturbations")
    perturb: list[Source] = Field(
        default=["initial", "boundary", "physics", "surface"],
        description='The sources of spread. Add "sppt" to perturb the upper air\'s physics tendencies too',
    )

    initial_size: float = Field(
        default=1, ge=0, le=4, description="Factor on the initial and boundary perturbations of a single driver"
    )
    surface_deviation: float = Field(default=0.25, ge=0, le=0.5, description="Of the factor on surface tendencies")
    surface_length_km: float = Field(default=500, ge=20, le=5000, description="Its correlation length")
    surface_hours: float = Field(default=2, gt=0, le=720, description="Its correlation time")
    sppt_deviation: float = Field(default=0.4, ge=0, le=0.5, description="Of the factor on upper-air tendencies")
    sppt_length_km: float = Field(default=300, ge=20, le=5000, description="Its correlation length")
    sppt_hours: float = Field(default=6, gt=0, le=720, description="Its correlation time")

    @field_validator("perturb")
    @classmethod
    def _order_is_irrelevant(cls, sources: list[Source]) -> list[Source]:
        return sorted(set(sources))
