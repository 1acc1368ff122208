"""Every setting, with its type, bounds, default and meaning."""

import math
import re
from collections.abc import Mapping
from typing import Annotated, Literal, Self, cast

from pydantic import Field, field_validator, model_validator

from .calibration import Calibration
from .compute import Compute, Slurm
from .cycling import Cycling
from .driver import Driver
from .ensemble import Ensemble
from .observations import Analysis, Observations
from .physics import Options, Physics
from .products import Products
from .redaction import redact, redacted
from .schedule import Schedule, Server
from .table import LOCATION, Table, Tables
from .terrain import Terrain
from .verification import Verification

SchemeName = Literal["nhhy", "ici", "hydrostatic"]
Weight = Annotated[float, Field(ge=0.5, le=2)]

SECONDS_PER_KM = 37.5  # A-LAEF's 180 s at 4.8 km
LONGEST_DEFAULT_STEP = 600.0  # beyond this the physics, not the dynamics, loses accuracy


class Domain(Table):
    latitude: float = Field(ge=-90, le=90, description="Centre, degrees north")
    longitude: float = Field(ge=-180, le=360, description="Centre, degrees east")
    spacing_km: float = Field(ge=0.5, le=200, description="Distance between grid points")
    nx: int = Field(ge=24, le=10000, description="Points from west to east")
    ny: int = Field(ge=24, le=10000, description="Points from south to north")
    levels: int = Field(ge=12, le=200, description="Model levels")
    top_hpa: float | None = Field(
        default=None, ge=10, le=200, description="Model top. Default: the driver's highest level, or 30 if it is higher"
    )


class Forecast(Table):
    hours: int = Field(ge=1, le=384, description="Range")
    output_every_minutes: int = Field(default=60, ge=1, description="Output interval; it must divide the range")

    @model_validator(mode="after")
    def _interval_divides_range(self) -> Self:
        if self.hours * 60 % self.output_every_minutes:
            raise ValueError(
                f"output_every_minutes = {self.output_every_minutes} does not divide the range of "
                f"{self.hours} h; choose an interval that does"
            )
        return self

    @property
    def output_count(self) -> int:
        return self.hours * 60 // self.output_every_minutes + 1


class Dynamics(Table):
    scheme: SchemeName = Field(default="nhhy", description="nhhy, ici or hydrostatic")
    time_step_seconds: float | None = Field(
        default=None,
        ge=1,
        le=1800,
        description="It must divide the output interval. Default: up to 37.5 s per km of spacing, 600 s at most",
    )
    alpha: Weight = Field(default=1.2, description="NHHY weight in the temperature equation")
    beta: Weight = Field(default=1.0, description="NHHY weight in the horizontal pressure gradient")
    gamma: Weight = Field(default=1.0, description="NHHY weight in the vertical momentum equation")
    delta: Weight = Field(default=1.2, description="NHHY weight in the pressure departure's equation")
    epsilon: Weight = Field(default=1.0, description="NHHY weight in the geopotential")


class Output(Table):
    root: str = Field(
        default="runs",
        min_length=1,
        description="Where cycles are stored. Default: runs, in the current folder",
        json_schema_extra=LOCATION,
    )
    pressures_hpa: list[Annotated[float, Field(ge=10, le=1100)]] = Field(
        default=[925, 850, 700, 500, 300], min_length=1, description="Pressure levels to store"
    )
    state_every_hours: int = Field(
        default=3, ge=0, le=12, description="How often the model's levels are kept, to drive a finer cycle; 0 for never"
    )
    keep_cycles: int | None = Field(
        default=None, ge=1, description="Delete all but so many of the newest published cycles. Default: keep all"
    )
    steps: list[Annotated[str, Field(pattern=r"^\w[\w.-]*$")]] = Field(
        default=[], description="Steps of installed plug-ins to run after the products, by name"
    )

    @field_validator("root")
    @classmethod
    def _holds_no_password(cls, root: str) -> str:
        if re.search(r"://[^/@]*:(?!\d+/)[^@]*@", root):
            raise ValueError(
                f"{redact(root)} holds a password, which every member's command would show; give it in the "
                "environment, as with AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY"
            )
        return root

    @field_validator("pressures_hpa")
    @classmethod
    def _from_the_ground_up(cls, pressures: list[float]) -> list[float]:
        return sorted(set(pressures), reverse=True)


class Settings(Table):
    """From `load_settings`, and read-only. Its tables and their keys are attributes."""

    domain: Domain
    forecast: Forecast
    driver: Driver
    terrain: Terrain = Terrain()
    dynamics: Dynamics = Dynamics()
    physics: Physics = Physics()
    ensemble: Ensemble = Ensemble()
    cycling: Cycling = Cycling()
    observations: Observations = Observations()
    analysis: Analysis = Analysis()
    compute: Compute = Compute()
    slurm: Slurm = Slurm()
    output: Output = Output()
    products: Products = Products()
    verification: Verification = Verification()
    calibration: Calibration = Calibration()
    schedule: Schedule = Schedule()
    server: Server = Server()
    nests: dict[str, Tables] = Field(default={})  # as they are written; settings/nests.py makes settings of them

    @model_validator(mode="after")
    def _minimum_can_be_met(self) -> Self:
        if self.schedule.min_members > self.ensemble.members:
            raise ValueError(
                f"schedule.min_members = {self.schedule.min_members} is more than the {self.ensemble.members} of "
                "ensemble.members; lower it"
            )
        return self

    @model_validator(mode="after")
    def _step_divides_interval(self) -> Self:
        interval, step = self.forecast.output_every_minutes * 60, self.dynamics.time_step_seconds
        if step and not math.isclose(interval / step, round(interval / step), abs_tol=1e-3):
            raise ValueError(
                f"dynamics.time_step_seconds = {step:g} does not divide the output interval of {interval} s; "
                f"try {interval / math.ceil(interval / step):g}"
            )
        return self

    @model_validator(mode="after")
    def _overrides_name_members(self) -> Self:
        self.physics.refuse_absent_members(self.ensemble.members)
        return self

    @model_validator(mode="after")
    def _products_can_be_made(self) -> Self:
        interval, pressures = self.forecast.output_every_minutes, self.output.pressures_hpa
        self.products.refuse_impossible(interval, pressures, self.domain.spacing_km)
        return self

    @property
    def steps_per_output(self) -> int:
        interval = self.forecast.output_every_minutes * 60
        if self.dynamics.time_step_seconds:
            return max(1, round(interval / self.dynamics.time_step_seconds))
        return math.ceil(interval / min(SECONDS_PER_KM * self.domain.spacing_km, LONGEST_DEFAULT_STEP) - 1e-9)

    @property
    def time_step(self) -> float:
        return self.forecast.output_every_minutes * 60 / self.steps_per_output

    def cluster_of(self, member: int) -> int:
        return self.physics.cluster_of(self._varied(member))

    def physics_of(self, member: int) -> Options:
        return self.physics.options_of(self._varied(member))

    def _varied(self, member: int) -> int:
        """Without that source of spread, every member has the control's physics."""
        return member if "physics" in self.ensemble.perturb else 0

    def changed(self, table: str, **keys: object) -> Self:
        """A copy with values that Tatra chose itself, and so does not validate."""
        return self.model_copy(update={table: getattr(self, table).model_copy(update=keys)})

    def expanded(self) -> dict[str, dict[str, object]]:
        """Plain tables with the defaults and the chosen time step filled in, and without credentials."""
        tables = redacted(self.model_dump(exclude_none=True, exclude=set() if self.nests else {"nests"}))
        tables["dynamics"]["time_step_seconds"] = self.time_step
        return tables


def table_types() -> Mapping[str, type[Table]]:
    return {
        name: cast(type[Table], field.annotation) for name, field in Settings.model_fields.items() if name != "nests"
    }
