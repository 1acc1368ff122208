from pathlib import Path
from typing import Annotated

import typer

from ..settings.errors import InputError, TatraError
from .options import Overrides

_NAMES = (
    "growth, agnesi, narrow_agnesi, schaer, straka, rugged, nested, rest, jet, boulder, supercell, conservation, "
    "nhhy_vs_ici or gabls1"
)


def case(
    name: Annotated[str, typer.Argument(metavar="NAME", help=f"{_NAMES}.", show_default=False)],
    output: Annotated[
        Path | None, typer.Option(metavar="FILE.nc", help="Default: NAME.nc. The picture goes beside it.")
    ] = None,
    overrides: Overrides = None,
) -> None:
    """Run an idealised case on the production core. --set takes dynamics.KEY=VALUE."""
    from ..members.cases.catalogue import CASES
    from ..members.model.dynamics.stability import InstabilityError
    from ..members.warm_up import ensure_compiled
    from ..products.case_pictures import draw_case
    from ..settings.loading import dynamics_settings
    from ..storage.export.case_results import write_case

    if name not in CASES:
        raise InputError(f"There is no case named {name!r}. Choose {_NAMES}.")
    dynamics, output = dynamics_settings(overrides or []), output or Path(f"{name}.nc")
    if output.is_dir() or output.suffix == ".png":
        raise InputError(f"--output {output}: name a NetCDF file, such as {name}.nc.")
    try:
        output.parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--output {output}: {error.strerror}. Choose another place.") from None

    ensure_compiled(print)
    try:
        result = CASES[name](dynamics)
    except InstabilityError as error:
        raise TatraError(f"{name} became unstable: {error}.") from None
    rows = [(name, "Tatra", "Reference", "Limit", "")]
    for figure in result.figures:
        verdict = "" if not figure.limit else "ok" if figure.passes else "MISSED"
        rows.append((figure.name, f"{figure.value:.5g}", figure.reference, figure.limit, verdict))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    if result.state:
        write_case(output, name, result.state, result.figures)
        draw_case(output.with_suffix(".png"), name, result.panels)
        print(f"Wrote {output} and {output.with_suffix('.png')}")
    if not all(figure.passes for figure in result.figures):
        raise typer.Exit(1)
