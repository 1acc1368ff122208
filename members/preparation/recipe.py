"""What will be read from a driver and what derived, decided before any computing."""

from dataclasses import dataclass

from ...settings.errors import InputError
from ...settings.schema import Domain
from ...storage.drivers.catalogue import Catalogue
from ...storage.drivers.fields import Quantity, Record

_HIGHEST_DEFAULT_TOP = 3000.0  # Pa; above it levels are spent on air that barely matters within days


@dataclass(frozen=True)
class Recipe:
    top_pressure: float
    pressures: list[float]
    humidity: Quantity
    anchor: Quantity  # what fixes the heights of the pressure levels
    notes: list[str]

    def reads(self, record: Record, first_time: bool) -> bool:
        if record.pressure:
            wanted = Quantity.TEMPERATURE, Quantity.U, Quantity.V, self.humidity, self.anchor
            return record.pressure in self.pressures and record.quantity in wanted
        if record.quantity is Quantity.TERRAIN:
            return first_time and self.anchor is Quantity.SURFACE_PRESSURE
        return record.quantity is self.anchor or (first_time and record.quantity is Quantity.SKIN_TEMPERATURE)


def choose_recipe(catalogue: Catalogue, domain: Domain) -> Recipe:
    highest = catalogue.pressures[0]
    top = 100 * domain.top_hpa if domain.top_hpa else max(highest, _HIGHEST_DEFAULT_TOP)
    if top < highest:
        raise InputError(
            f"domain.top_hpa = {top / 100:g} lies above the driver's highest level, {highest / 100:g} hPa. "
            "Remove the key, or fetch higher levels."
        )
    first = max(n for n, pressure in enumerate(catalogue.pressures) if pressure <= top)
    pressures = catalogue.pressures[first:]

    def levels_with(quantity: Quantity) -> int:
        return len(set(catalogue.levels_with(quantity)) & set(pressures))

    humidity = max((Quantity.SPECIFIC_HUMIDITY, Quantity.RELATIVE_HUMIDITY), key=levels_with)
    if max(catalogue.levels_with(humidity), default=0) < 85000:
        raise InputError("The driver has no humidity at 850 hPa or below. Fetch specific (q) or relative (r) humidity.")
    anchors = [Quantity.HEIGHT] if levels_with(Quantity.HEIGHT) else []
    if catalogue.has(Quantity.SURFACE_PRESSURE) and catalogue.has(Quantity.TERRAIN):
        anchors.append(Quantity.SURFACE_PRESSURE)
    anchors += [q for q in (Quantity.SEA_LEVEL_PRESSURE, Quantity.SURFACE_PRESSURE) if catalogue.has(q)]
    if not anchors:
        raise InputError(
            "The driver has neither geopotential on pressure levels, nor surface or sea level pressure. Fetch one."
        )

    times = list(catalogue.snapshots)
    notes = [
        f"Driver: {len(times)} times from {times[0]:%Y-%m-%dT%H} to {times[-1]:%Y-%m-%dT%H}, with temperature, wind "
        f"and {humidity} on {len(pressures)} levels from {pressures[-1] / 100:g} to {pressures[0] / 100:g} hPa.",
        f"Model top: {top / 100:g} hPa.",
        f"Derived: surface pressure on Tatra's own terrain, hydrostatically from the driver's {anchors[0]}.",
    ]
    if anchors[0] is Quantity.SURFACE_PRESSURE and not catalogue.has(Quantity.TERRAIN):
        notes.append("Derived: the driver's terrain, as the one that makes its 500 hPa surface smooth.")
    if levels_with(humidity) < len(pressures):
        notes.append(f"Derived: humidity on the {len(pressures) - levels_with(humidity)} levels that lack it.")
    sea = "" if (Quantity.SKIN_TEMPERATURE, None) in catalogue.first else "sea, "
    notes.append(f"Derived: {sea}land and deep soil temperature and soil water, from the lowest air.")
    notes.append("Derived: vertical motion, from continuity; cloud, from humidity.")
    return Recipe(top, pressures, humidity, anchors[0], notes)
