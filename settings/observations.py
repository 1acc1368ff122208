"""Reports from stations, and how far the analysis trusts them."""

from pydantic import Field

from .table import LOCATION, Table


class Observations(Table):
    files: list[str] = Field(default=[], description="Globs of SYNOP BUFR or CSV", json_schema_extra=LOCATION)


class Analysis(Table):
    pass
