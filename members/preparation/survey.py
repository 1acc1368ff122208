"""Everything that can be wrong with a cycle's settings or input, found before anything is written."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from ...settings.cycle import format_time
from ...settings.errors import InputError
from ...settings.schema import Settings
from ...storage.drivers.catalogue import Catalogue, catalogue_driver
from ...storage.drivers.fields import Quantity, Record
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
        return self.recipes[0].top_pressure

    @property
    def notes(self) -> list[str]:
        count, runs = len(self.catalogues), sorted({record.run for record in self.records() if record.pressure})
        first, *rest = self.recipes[0].notes
        used = format_time(runs[0]) + (f" to {format_time(runs[-1])}" if runs[1:] else "")
        return [first, f"Driver's run: {used}.", *rest] + (
            [f"Each member follows its own of {count} driver members."] * (count > 1)
        )

    def records(self) -> Iterator[Record]:
        """Those that the preparation will read."""
        for catalogue, recipe in zip(self.catalogues, self.recipes, strict=True):
            for n, snapshot in enumerate(catalogue.snapshots.values()):
                yield from (record for record in snapshot.values() if recipe.reads(record, first_time=not n))

    def check_values(self) -> None:
        """Decodes everything, so it takes longer than the survey did."""
        reader = DriverReader(self.grid)
        for record in self.records():
            reader.regridder(record).values(record)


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
    if different := [n for n, recipe in enumerate(recipes) if recipe.notes != recipes[0].notes]:
        raise InputError(
            f"The driver's member {different[0]} has other fields, levels or times than its control: "
            f"{' '.join(note for note in recipes[different[0]].notes if note not in recipes[0].notes)} "
            "Fetch the same for every member."
        )
    reader = DriverReader(grid)
    for record in survey.records():
        reader.regridder(record)
    highest = catalogues[0].first[Quantity.TEMPERATURE, recipes[0].pressures[0]]
    reader.regridder(highest).values(highest)
    return survey
