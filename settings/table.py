"""What every table of settings has in common."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, ConfigDict

from .redaction import redacted

Tables = dict[str, Any]  # as TOML gives them

# As a field's `json_schema_extra`: a path, which is made absolute on loading, or a URL.
LOCATION: dict[str, Any] = {"location": True}


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, validate_default=True)

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        """Users print settings in logs and notebooks."""
        return ((key, redacted(value)) for key, value in super().__repr_args__())


def overlay(below: Any, above: Any) -> Any:
    """Tables are merged at every depth; any other value is replaced."""
    if not (isinstance(below, dict) and isinstance(above, dict)):
        return above
    return below | {key: overlay(below.get(key), value) for key, value in above.items()}
