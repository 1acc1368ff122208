from enum import StrEnum
from typing import Annotated, Any

import typer

from ..settings.errors import PARTIAL
from .options import Config, Cycle, Overrides


class Format(StrEnum):
    GRIB2 = "grib2"
    NETCDF = "netcdf"
    CSV = "csv"


def _list(flag: str, meaning: str) -> Any:
    return typer.Option(flag, metavar="LIST", help=f"{meaning} Default: all.", show_default=False)


def export(
    config: Config,
    cycle: Cycle,
    kind: Annotated[Format, typer.Option("--format", case_sensitive=False, help="csv holds the places.")],
    output: Annotated[str, typer.Option("--output", metavar="PATH", help="The file to write, or its URL.")],
    products: Annotated[bool, typer.Option("--products", help="The products, in place of the members.")] = False,
    variables: Annotated[list[str] | None, _list("--variables", "Such as t2m,tp or '*_mean'.")] = None,
    members: Annotated[list[str] | None, _list("--members", "Such as 0,5-8.")] = None,
    hours: Annotated[list[str] | None, _list("--hours", "After the cycle, such as 12,18 or 0-48/6.")] = None,
    pressures: Annotated[list[str] | None, _list("--pressures", "In hPa, such as 850,500.")] = None,
    overrides: Overrides = None,
) -> None:
    """Write a cycle's complete members, or its products, as one GRIB2, NetCDF or CSV file."""
    from rich.filesize import decimal

    from ..settings.loading import load_settings
    from ..settings.redaction import redact
    from ..storage.export.choices import Choices
    from ..storage.export.grib import write_grib
    from ..storage.export.netcdf import write_netcdf
    from ..storage.export.places import write_csv
    from ..storage.export.source import Source
    from ..storage.export.target import drafting
    from ..storage.stores.cycle import CycleFolder
    from .cycles import cycle_to_read

    settings = load_settings(config, overrides or [])
    folder = CycleFolder(settings.output.root, cycle_to_read(settings, cycle))
    choices = Choices(products, *(",".join(lists or []) for lists in (variables, members, hours, pressures)))
    source = Source(folder, choices, at_places=kind is Format.CSV)
    write = {Format.GRIB2: write_grib, Format.NETCDF: write_netcdf, Format.CSV: write_csv}[kind]
    with drafting(output) as draft:
        notes = write(source, draft)
        size = draft.stat().st_size
    print(f"Wrote {redact(output)} ({decimal(size)}).", *source.notes, *notes, sep="\n")
    if source.is_partial:
        raise typer.Exit(PARTIAL)
