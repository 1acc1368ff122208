from pathlib import Path
from typing import Annotated

import typer

from .options import Overrides
from .tables import print_table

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
    from ..interface.cases import run_case, save_case

    output = output or Path(f"{name}.nc")
    result = run_case(name, overrides or [], output, print)
    rows = []
    for figure in result.figures:
        verdict = "" if not figure.limit else "ok" if figure.passes else "MISSED"
        rows.append((figure.name, f"{figure.value:.5g}", figure.reference, figure.limit, verdict))
    print_table((name, "Tatra", "Reference", "Limit", ""), rows)
    if written := save_case(name, result, output):
        print(f"Wrote {' and '.join(map(str, written))}")
    if not all(figure.passes for figure in result.figures):
        raise typer.Exit(1)
