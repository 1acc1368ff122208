"""How forecasts at places learn from past errors."""

from typing import Literal

from pydantic import Field

from .field_names import FieldName
from .table import Table
from .units import RAIN_HOURS

WindDistribution = Literal["truncated-normal", "log-normal", "truncated-gev", "truncated-normal-network"]
DistributionName = Literal["normal", WindDistribution, "censored-logistic"]
Scope = Literal["local", "regional"]

CALIBRATION_STATES = "raw", "local", "regional"  # stored as their indices


class Calibration(Table):
    enabled: bool = Field(default=True, description="Calibrate the forecasts at places once there are enough pairs")
    training: Scope = Field(
        default="local", description="local: a station learns from its own pairs, once they are enough; or regional"
    )
    window_days: int = Field(default=51, ge=1, le=36600, description="How many past days to train on")
    min_pairs: int = Field(
        default=20, ge=5, description="The fewest to train on; a window with fewer reaches further back"
    )
    wind: WindDistribution = Field(default="truncated-normal", description="The distribution of wind and gusts")

    def distribution_of(self, field: FieldName) -> DistributionName | None:
        """None for a field that stations do not report."""
        if field.name in ("wind10", "gust"):
            return self.wind
        if field.name in RAIN_HOURS:
            return "censored-logistic"
        return "normal" if field.name in ("t2m", "d2m", "msl") else None
