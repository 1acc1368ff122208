import typer

from ..settings.errors import PARTIAL
from .options import Config, Cycle, Overrides


def products(config: Config, cycle: Cycle, overrides: Overrides = None) -> None:
    """Make the products and the report from the members that are complete."""
    from ..settings.loading import load_settings
    from .cycles import cycle_to_read

    settings = load_settings(config, overrides or [])
    start = cycle_to_read(settings, cycle)
    from dask.system import CPU_COUNT

    from ..products.publish import publish
    from ..products.statistics.ensemble import Computer
    from ..storage.stores.cycle import CycleFolder
    from ..storage.stores.member_store import MemberStore
    from ..storage.stores.product_store import calibration_notes
    from ..tasks.input.places import check_places

    folder = CycleFolder(settings.output.root, start)
    for note in check_places(settings):
        print(note)
    computer = Computer(threads=min(settings.compute.workers or CPU_COUNT, CPU_COUNT))
    used = len(publish(folder, settings.products, computer, calibration=settings.calibration))
    for note in calibration_notes(folder.products):
        print(note)
    asked = MemberStore(folder.members).member_count
    print(f"Products made from {used} of {asked} members.\nReport: {folder.report_page}")
    if used < asked:
        raise typer.Exit(PARTIAL)
