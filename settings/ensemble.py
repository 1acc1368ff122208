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

    @field_validator("perturb")
    @classmethod
    def _order_is_irrelevant(cls, sources: list[Source]) -> list[Source]:
        return sorted(set(sources))
