import typer

from ..settings.errors import PARTIAL
from .options import Config, Cycle, Nest, Overrides, read_settings


def products(config: Config, cycle: Cycle, overrides: Overrides = None, nest: Nest = None) -> None:
    """Make the products and the report from the members that are complete."""
    from ..interface.cycles import cycle_to_read

    settings = read_settings(config, overrides, nest)
    start = cycle_to_read(settings, cycle)
    from ..interface.products import make_products

    used, asked, report = make_products(settings, start, print)
    print(f"Products made from {used} of {asked} members.\nReport: {report}")
    if used < asked:
        raise typer.Exit(PARTIAL)
