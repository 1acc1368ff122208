from pathlib import Path
from typing import Annotated

import typer

from ..settings.errors import InputError


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.", show_default=False)],
    preset: Annotated[str, typer.Option(metavar="NAME", help="The domain to start from.")] = "central-europe",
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
    print(f"Wrote {file}. Point driver.files at your GRIB files, then try `tatra check` on it with a --cycle.")
