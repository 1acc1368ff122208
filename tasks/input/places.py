"""The look at the places and the sections that comes before any forecast."""

from ...members.model.grid import Grid
from ...products.points.places import Map, choose_places
from ...products.points.transects import trace_transects
from ...settings.schema import Settings


def check_places(settings: Settings) -> list[str]:
    """Refuses an unreadable list and an impossible line, and returns what the user should know of the rest."""
    grid = Grid(settings.domain)
    domain = Map(grid.grid_mapping, grid.y, grid.x)
    trace_transects(settings.products.sections, domain, len(settings.output.pressures_hpa))
    return choose_places(settings.products, domain).notes
