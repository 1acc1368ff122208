"""The look at the places that comes before any forecast."""

from ..members.grid import Grid
from ..products.places import Map, choose_places
from ..settings.schema import Settings


def check_places(settings: Settings) -> list[str]:
    """Refuses a list that cannot be read, and returns what the user should know of the rest."""
    grid = Grid(settings.domain)
    return choose_places(settings.products, Map(grid.grid_mapping, grid.y, grid.x)).notes
