"""Where a cycle's initial state and boundaries come from."""

from datetime import datetime
from string import Formatter

from pydantic import Field, field_validator

from .table import Table


class Driver(Table):
    files: list[str] = Field(
        min_length=1, description="Globs of GRIB, NetCDF or Zarr; {cycle:%Y%m%d%H} and {member} are filled in"
    )
    wait_minutes: float = Field(
        default=0, ge=0, description="How long to wait for missing input. Left out, `tatra serve` waits 6 hours"
    )
    max_lag_hours: float = Field(default=12, ge=0, description="How much older than the cycle the driver's run may be")
    steady: bool = Field(default=False, description="Keep the boundaries at the cycle's time, as for a lone analysis")
    synthetic: bool = Field(default=False, description="Label every output as synthetic")

    @field_validator("files", mode="before")
    @classmethod
    def _one_or_many(cls, files: object) -> object:
        return [files] if isinstance(files, str) else files

    @field_validator("files")
    @classmethod
    def _placeholders_are_known(cls, files: list[str]) -> list[str]:
        for pattern in files:
            try:
                known = {name for _, name, _, _ in Formatter().parse(pattern)} <= {None, "cycle", "member"}
                known = known and bool(pattern.format(cycle=datetime(2000, 1, 1), member=0))
            except (ValueError, LookupError):
                known = False
            if not known:
                raise ValueError(
                    f"cannot fill in {pattern!r}; use {{cycle:%Y%m%d%H}} or {{member}}, and double other braces"
                )
        return files

    @property
    def patterns(self) -> list[str]:
        """Where the readers look."""
        return self.files
