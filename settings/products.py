"""Which statistics are made of which fields, and for which places. Nothing here changes the weather."""

import difflib
from collections.abc import Collection
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from .default_products import DEFAULT_FIELDS
from .field_names import FieldName, parse_field
from .plugins import warn_if_offered
from .table import LOCATION, Table

Statistic = Literal[
    "mean", "spread", "min", "max", "percentile", "cluster_mean", "cluster_share", "mode", "probability"
]
Neighbourhood = Literal["nearby", "smoothed"]
_IN_ORDER = AfterValidator(lambda values: sorted(set(values)))

_OF_CATEGORIES: list[Statistic] = ["mode", "probability"]
_USUAL_RADIUS_KM, _WIDEST_RADIUS = 25.0, 100  # the second in grid lengths
# A threshold beyond these was meant in another unit.
_PLAUSIBLE = {"K": (150, 350, "0 °C is 273.15"), "Pa": (2e4, 1.2e5, "1000 hPa is 100000"), "1": (0, 1, "50 % is 0.5")}


class _Entry(Table):
    """A table within [products]."""

    @model_validator(mode="before")
    @classmethod
    def _knows_its_keys(cls, entry: Any) -> Any:
        for key in entry if isinstance(entry, dict) else ():
            if key not in cls.model_fields:
                nearest = difflib.get_close_matches(key.lower(), cls.model_fields, 1, cutoff=0)[0]
                raise ValueError(f"unknown key `{key}`. The nearest valid one is `{nearest}`")
        return entry


class Place(_Entry):
    name: str = Field(pattern=r"\S")
    latitude: float = Field(ge=-90, le=90)
    longitude: float = Field(ge=-180, le=360)
    height_m: float | None = Field(default=None, ge=-450, le=8900)
    surface: Literal["land", "sea"] = "land"


class Section(_Entry):
    name: str = Field(pattern=r"\S")
    start: list[float]
    end: list[float]

    @field_validator("start", "end")
    @classmethod
    def _is_a_position(cls, position: list[float]) -> list[float]:
        if len(position) != 2 or not (-90 <= position[0] <= 90 and -180 <= position[1] <= 360):
            raise ValueError("give [latitude, longitude] in degrees north and east, such as [49.1, 20.2]")
        return position


class Wanted(_Entry):
    """Of one field. A key that is left out keeps the field's default."""

    statistics: Annotated[list[Statistic], _IN_ORDER] | None = None
    above: Annotated[list[float], _IN_ORDER] | None = None
    below: Annotated[list[float], _IN_ORDER] | None = None
    neighbourhood: Annotated[list[Neighbourhood], _IN_ORDER] | None = None
    radius_km: float | None = Field(default=None, gt=0)
    at_places: bool | None = None


class Products(Table):
    fields: dict[str, Wanted] = Field(
        default={}, description="Fields to add, and changes to the default ones, as docs/products.md shows"
    )
    defaults: bool = Field(default=True, description="False makes only the products that `fields` names")
    percentiles: Annotated[list[Annotated[float, Field(ge=0, le=100)]], _IN_ORDER] = Field(
        default=[10, 25, 50, 75, 90], min_length=1, description="Of the fields that have percentiles"
    )
    radius_km: float | None = Field(
        default=None, gt=0, description="Of neighbourhoods. Default: 25, or two grid lengths if that is more"
    )
    places: list[Place] = Field(
        default=[], description="For station forecasts: tables of name, latitude, longitude and height_m"
    )
    places_file: str | None = Field(
        default=None,
        min_length=1,
        description="More places: CSV with the columns name, latitude, longitude and height_m",
        json_schema_extra=LOCATION,
    )
    places_encoding: str | None = Field(
        default=None, description='Of that file, if it is not Unicode: "cp1250" in Central Europe, for one'
    )
    cities: int | None = Field(
        default=None, ge=0, description="Add so many of the domain's largest cities. Default: 12 if no place is given"
    )
    sections: list[Section] = Field(
        default=[], description="Vertical cross-sections: tables of name, and start and end as [latitude, longitude]"
    )

    @field_validator("fields")
    @classmethod
    def _fields_exist(cls, fields: dict[str, Wanted]) -> dict[str, Wanted]:
        for name in fields:
            if not (field := parse_field(name)).variable.plugin:
                for own in {name, field.quantity}:
                    warn_if_offered(own)
        return fields

    @field_validator("places_encoding")
    @classmethod
    def _encoding_exists(cls, encoding: str | None) -> str | None:
        try:
            " ".encode(encoding or "utf-8")
        except LookupError:
            raise ValueError(f'there is no encoding {encoding!r}; name one such as "cp1250" or "cp1252"') from None
        return encoding

    @field_validator("places", "sections")
    @classmethod
    def _names_differ(cls, entries: list[Place | Section], info: ValidationInfo) -> list[Place | Section]:
        names = [entry.name for entry in entries]
        if twice := next((name for name in names if names.count(name) > 1), None):
            raise ValueError(f"two {info.field_name} are named {twice!r}; rename one")
        return entries

    @model_validator(mode="after")
    def _fields_make_sense(self) -> Self:
        for name, given in self.fields.items():
            if fault := _fault(parse_field(name), given, self.wanted(name)):
                raise ValueError(f"fields.{name}: {fault}")
        return self

    @property
    def names(self) -> list[str]:
        return list(DEFAULT_FIELDS | self.fields if self.defaults else self.fields)

    def wanted(self, name: str) -> Wanted:
        usual = _OF_CATEGORIES if parse_field(name).variable.categories else ["mean", "spread", "min", "max"]
        default = DEFAULT_FIELDS.get(name) if self.defaults else None
        given = self.fields[name].model_dump(exclude_none=True) if name in self.fields else {}
        return Wanted.model_validate((default or {"statistics": usual, "at_places": True}) | given)

    def radius_of(self, name: str, spacing_km: float) -> float:
        return self.wanted(name).radius_km or self.radius_km or max(_USUAL_RADIUS_KM, 2 * spacing_km)

    def refuse_impossible(self, interval_minutes: int, pressures_hpa: Collection[float], spacing_km: float) -> None:
        """Of what the user asked for. A default that cannot be made is left out."""
        for name in self.fields:
            if obstacle := parse_field(name).obstacle(interval_minutes, pressures_hpa):
                raise ValueError(f"products.fields.{name}: {obstacle}")
        radii = {f"fields.{name}.radius_km": wanted.radius_km for name, wanted in self.fields.items()}
        for key, radius in (radii | {"radius_km": self.radius_km}).items():
            if radius and not spacing_km <= radius <= _WIDEST_RADIUS * spacing_km:
                raise ValueError(
                    f"products.{key} = {radius:g} must be 1 to {_WIDEST_RADIUS} grid lengths; choose "
                    f"{spacing_km:g} to {_WIDEST_RADIUS * spacing_km:g}"
                )


def _fault(field: FieldName, given: Wanted, wanted: Wanted) -> str | None:
    thresholds, statistics = [*(wanted.above or []), *(wanted.below or [])], set(wanted.statistics or [])
    if field.variable.categories:
        if thresholds or wanted.neighbourhood or statistics - {*_OF_CATEGORIES}:
            return 'a type has only the statistics "mode" and "probability"; remove the rest'
    elif statistics & {*_OF_CATEGORIES}:
        return 'the statistics "mode" and "probability" are for ptype; for a probability, give `above` or `below`'
    if given.neighbourhood and not thresholds:
        return "a neighbourhood needs a threshold; give `above` or `below`"
    if given.radius_km and not wanted.neighbourhood:
        return 'radius_km needs a neighbourhood; add neighbourhood = ["nearby"]'
    if field.variable.units in _PLAUSIBLE and not field.variable.formula:  # which may be a difference, or a ratio
        lowest, highest, example = _PLAUSIBLE[field.variable.units]
        for threshold in thresholds:
            if not lowest <= threshold <= highest:
                return f"the threshold {threshold:g} is not in the field's unit, in which {example}; convert it"
    return None
