"""Everything that can be wrong with a cycle's settings or input, found before anything is written."""

from dataclasses import dataclass
from datetime import datetime

from ...settings.errors import InputError
from ...settings.schema import Settings
from ...storage.drivers.catalogue import Catalogue, catalogue_driver
from ...storage.drivers.fields import Quantity
from ..costs import refuse_beyond_memory
from ..grid import Grid
from ..layout import choose_layout, longest_trajectory
from .horizontal import DriverReader
from .recipe import Recipe, choose_recipe


@dataclass(frozen=True)
class Survey:
    grid: Grid
    catalogues: list[Catalogue]
    recipes: list[Recipe]

    @property
    def top_pressure(self) -> float:
        return max(recipe.top_pressure for recipe in self.recipes)

    @property
    def notes(self) -> list[str]:
        count = len(self.catalogues)
        return self.recipes[0].notes + ([f"Each member follows its own of {count} driver members."] * (count > 1))


def check_domain(settings: Settings) -> Grid:
    domain = settings.domain
    refuse_beyond_memory(settings)
    grid = Grid(domain)
    longest = longest_trajectory(settings.time_step, grid.spacing, grid.map_factor.max())
    choose_layout((domain.levels, domain.ny, domain.nx), settings.compute.ranks, longest)
    return grid


def survey_input(settings: Settings, cycle: datetime) -> Survey:
    grid = check_domain(settings)
    catalogues = catalogue_driver(settings, cycle)
    recipes = [choose_recipe(catalogue, settings.domain) for catalogue in catalogues]
    survey = Survey(grid, catalogues, recipes)
    if 100 * min(settings.output.pressures_hpa) < survey.top_pressure:
        raise InputError(
            f"output.pressures_hpa: {min(settings.output.pressures_hpa):g} hPa lies above the model's top at "
            f"{survey.top_pressure / 100:g} hPa. Leave it out, or fetch higher levels and set domain.top_hpa."
        )
    reader = DriverReader(grid)
    for catalogue, recipe in zip(catalogues, recipes, strict=True):
        for snapshot in catalogue.snapshots.values():
            for (_, pressure), record in snapshot.items():
                if pressure in recipe.pressures:
                    reader.regridder(record)
        reader.field(catalogue.first[Quantity.TEMPERATURE, recipe.pressures[0]], whole=True)
    return survey
