import shlex
from pathlib import Path
from typing import Annotated

import typer

from ..settings.errors import InputError


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.", show_default=False)],
    preset: Annotated[
        str, typer.Option(metavar="NAME", help="central-europe, a-laef or alaro-2km.")
    ] = "central-europe",
) -> None:
    """Write a commented settings file."""
    from ..settings import presets

    text = presets.commented_toml(presets.preset(preset))
    try:
        file.parent.mkdir(parents=True, exist_ok=True)
        with file.open("x", encoding="utf-8") as target:
            target.write(text)
    except OSError as error:
        raise InputError(f"Cannot write {file}: {error.strerror}. Choose another name.") from None
    name = shlex.quote(str(file))
    print(
        f"Wrote {file}. It is driven by ECMWF's open data; for your own, replace driver.source with driver.files.\n"
        f"  tatra check {name}                 # how many GB it downloads, and the memory and time it needs\n"
        f"  tatra run {name} --cycle latest    # today's forecast"
    )
