"""When cycles start and are due, and where they are watched."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import count
from typing import Annotated

from pydantic import Field, field_validator

from .table import Table

_HOUR = timedelta(hours=1)


class Schedule(Table):
    hours: list[Annotated[int, Field(ge=0, le=23)]] = Field(
        default=[0, 12], min_length=1, description="The cycles of a day, UTC"
    )
    delay_minutes: int = Field(default=0, ge=0, le=2880, description="How long after its hour a cycle starts")
    deadline_minutes: float | None = Field(
        default=None, gt=0, description="So long after a run starts, publish from the members that have finished"
    )
    min_members: int = Field(default=1, ge=1, description="Products are not made from fewer")
    early_hours: int = Field(
        default=24, ge=0, description="Publish so many first hours while the members still run; 0 for never"
    )
    reruns: int = Field(default=2, ge=0, description="How often `tatra serve` runs an unfinished cycle again")
    name: Annotated[str, Field(pattern=r"^\w[\w -]*$")] | None = Field(
        default=None, description="Of the Prefect deployment. Default: the settings file's name"
    )

    @field_validator("hours")
    @classmethod
    def _in_order(cls, hours: list[int]) -> list[int]:
        return sorted(set(hours))

    @property
    def cron(self) -> str:
        later, minute = divmod(self.delay_minutes, 60)
        return f"{minute} {','.join(map(str, sorted((hour + later) % 24 for hour in self.hours)))} * * *"

    def start_of(self, cycle: datetime) -> datetime:
        return cycle + timedelta(minutes=self.delay_minutes)

    def cycle_at(self, start: datetime) -> datetime:
        """The last cycle that is due to start at that time or before."""
        hour = (start - timedelta(minutes=self.delay_minutes)).replace(minute=0, second=0, microsecond=0)
        return next(self._cycles(hour, -_HOUR))

    def after(self, cycle: datetime) -> datetime:
        return next(self._cycles(cycle + _HOUR, _HOUR))

    def _cycles(self, first: datetime, step: timedelta) -> Iterator[datetime]:
        return (time for n in count() if (time := first + n * step).hour in self.hours)


class Server(Table):
    host: str = Field(default="127.0.0.1", min_length=1, description="Where the server of `tatra serve` listens")
    port: int = Field(default=4200, ge=1, le=65535, description="Its port")
