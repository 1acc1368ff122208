import typer

from ..settings.errors import PARTIAL
from .options import Config, Cycle, Overrides


def products(config: Config, cycle: Cycle, overrides: Overrides = None) -> None:
    """Make the products and the report from the members that are complete."""
    from ..settings.cycle import parse_cycle
    from ..settings.loading import load_settings

    settings, start = load_settings(config, overrides or []), parse_cycle(cycle)
    from ..products.publish import publish
    from ..storage.cycle import CycleFolder
    from ..storage.member_store import MemberStore

    folder = CycleFolder(settings.output.root, start)
    used, asked = len(publish(folder)), MemberStore(folder.members).member_count
    print(f"Products made from {used} of {asked} members.\nReport: {folder.report_page}")
    if used < asked:
        raise typer.Exit(PARTIAL)
