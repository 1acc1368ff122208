import typer

from .options import Overrides, Restart


def demo(overrides: Overrides = None, restart: Restart = False) -> None:
    """Run a whole cycle on a synthetic storm over Central Europe, with no network."""
    from ..interface.demo import set_up_demo
    from ..settings.presets import DEMO_CYCLE
    from .run import run_in_terminal

    raise typer.Exit(run_in_terminal(set_up_demo(overrides or [], restart), DEMO_CYCLE, restart))
