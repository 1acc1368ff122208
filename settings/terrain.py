"""The user's own maps of the ground. Wherever they give nothing, Tatra's stand in."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from .table import LOCATION, Table

Files = Annotated[list[str] | None, BeforeValidator(lambda files: [files] if isinstance(files, str) else files)]


def _files(meaning: str) -> Any:
    return Field(default=None, description=f"NetCDF or GeoTIFF files of {meaning}", json_schema_extra=LOCATION)


class Terrain(Table):
    height: Files = _files("the ground's height: a path, glob or URL, or a list with the best first")
    land_fraction: Files = _files("the share of land")
    vegetation_cover: Files = _files("the land's share under green leaves")
    leaf_area: Files = _files("the leaf area index")
    roughness: Files = _files("the land's roughness length")
    sand: Files = _files("the soil's share of sand")
    clay: Files = _files("the soil's share of clay")
    soil_depth: Files = _files("the depth that roots reach")
    variables: dict[str, Any] = Field(
        default={}, description='The variable or band where a file has several, such as {height="HSURF"}'
    )
    units: dict[str, Any] = Field(
        default={}, description='Units, or a factor, in place of a file\'s own, such as {height="ft"}'
    )

    @model_validator(mode="after")
    def _choices_fit_the_maps(self) -> Self:
        for key, kinds, wanted in (
            ("variables", (str, int), "a band's number"),
            ("units", (str, int, float), "a factor"),
        ):
            for name, value in getattr(self, key).items():
                if name not in self.maps:
                    given = ", ".join(self.maps) or "none"
                    raise ValueError(f"{key}.{name} belongs to no map in [terrain], which gives {given}; correct it")
                if type(value) not in kinds or not (isinstance(value, str) or value > 0):
                    raise ValueError(f"{key}.{name} is {value!r}; give a name in quotes, or {wanted}")
        return self

    @property
    def maps(self) -> dict[str, list[str]]:
        """The patterns of those that are given."""
        return {name: patterns for name, patterns in self if patterns and isinstance(patterns, list)}
