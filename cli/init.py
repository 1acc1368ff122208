import shlex
from pathlib import Path
from typing import Annotated

import typer


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.", show_default=False)],
    preset: Annotated[
        str, typer.Option(metavar="NAME", help="central-europe, a-laef or alaro-2km.")
    ] = "central-europe",
) -> None:
    """Write a commented settings file."""
    from ..interface.settings_file import write_settings_file

    proposal = write_settings_file(file, preset)
    name = shlex.quote(str(file))
    print(
        f"Wrote {file}. It is driven by ECMWF's open data; for your own, replace driver.source with driver.files.\n"
        f"  tatra check {name}                 # how many GB it downloads, and the memory and time it needs\n"
        f"  tatra run {name} --cycle latest    # today's forecast"
    )
    if proposal:
        print(proposal)
