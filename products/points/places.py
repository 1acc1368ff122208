"""Station forecasts: which places the domain holds, and their values from the grid points around them."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ...settings.field_names import FieldName
from ...settings.products import Place, Products
from ...settings.rim import rim_points
from ...storage.drivers.grids import projection_of
from ...storage.stores.member_reader import MemberReader
from ...storage.stores.member_store import MemberStore
from ...storage.stores.site import Doubles
from ...storage.tables.places import cities, given_places
from ..statistics.fields import Reader, Series, sources_of
from .exposure import ExposedReader, is_wind, needed_for

_USUAL_CITIES = 12
_CITIES_APART = 3  # grid lengths; nearer ones would repeat a forecast
_SAME_SURFACE_WITHIN = 1.5  # grid lengths
LAPSE_RATE = 0.0065  # K/m
FOLLOW_HEIGHT = "t2m", "tmax", "tmin", "d2m"  # the dew point too, which keeps the relative humidity


@dataclass(frozen=True)
class Map:
    grid_mapping: dict[str, Any]
    y: Doubles
    x: Doubles

    @classmethod
    def of(cls, store: MemberStore) -> Self:
        return cls(dict(store["projection"].attrs), store["y"][...], store["x"][...])

    @property
    def rim(self) -> int:
        return rim_points((len(self.y), len(self.x)))

    def locate(self, places: list[Place]) -> Doubles:
        """Each one's fractional row and column."""
        longitudes, latitudes = (np.array([getattr(p, name) for p in places]) for name in ("longitude", "latitude"))
        return self.positions(longitudes, latitudes)

    def positions(self, longitudes: Doubles, latitudes: Doubles) -> Doubles:
        x, y = projection_of(self.grid_mapping)(longitudes, latitudes)
        return np.column_stack([(y - self.y[0]) / (self.y[1] - self.y[0]), (x - self.x[0]) / (self.x[1] - self.x[0])])

    def margin(self, positions: Doubles) -> Doubles:
        """In grid lengths from the nearest side; negative outside."""
        return np.minimum(positions, np.array([len(self.y), len(self.x)]) - 1 - positions).min(axis=1)


@dataclass(frozen=True)
class Choice:
    places: list[Place]
    outside: list[str]
    in_the_rim: list[str]  # of `places`

    @property
    def notes(self) -> list[str]:
        notes = []
        if self.outside:
            notes.append(
                f"Outside the domain, and so without a forecast: {_listed(self.outside)}. Check the signs and the "
                "order of latitude and longitude."
            )
        if self.in_the_rim:
            notes.append(f"In the domain's rim, where the forecast is partly the driver's: {_listed(self.in_the_rim)}.")
        return notes


def choose_places(products: Products, grid: Map) -> Choice:
    given = given_places(products)
    margins = list(zip(given, grid.margin(grid.locate(given)), strict=True))
    places = [place for place, margin in margins if margin >= -0.5]
    count = (0 if given else _USUAL_CITIES) if products.cities is None else products.cities
    return Choice(
        places + _largest_cities(count, grid, {place.name for place in given}),
        [place.name for place, margin in margins if not margin >= -0.5],
        [place.name for place, margin in margins if -0.5 <= margin < grid.rim],
    )


class Interpolation:
    """Bilinear, from those of the four points around a place that are land, or sea, as it is."""

    def __init__(self, places: list[Place], grid: Map, orography: NDArray[Any], land_fraction: NDArray[Any]) -> None:
        is_land = land_fraction >= 0.5
        surfaces = {"land": is_land, "sea": ~is_land}
        found = [_around(at, surfaces[p.surface]) for p, at in zip(places, grid.locate(places), strict=True)]
        self.rows, self.columns, self._weights = (np.array(part) for part in zip(*found, strict=True))  # (place, 4)
        self.model_height = (self._weights * orography[self.rows, self.columns]).sum(axis=-1)
        heights = zip(places, self.model_height, strict=True)
        self.height = np.array([model if place.height_m is None else place.height_m for place, model in heights])
        is_on_land = np.array([place.surface == "land" for place in places])  # a platform is no hill
        self._exposure, self._spacing = is_on_land * (self.height - self.model_height), float(grid.x[1] - grid.x[0])

    @classmethod
    def of(cls, places: list[Place], store: MemberStore) -> Self:
        return cls(places, Map.of(store), store["orography"][...], store["land_fraction"][...])

    def series(self, field: FieldName, store: MemberStore, members: list[int]) -> NDArray[Any]:
        """Indexed (member, time, place)."""
        minutes = store["time"][...]
        around = Series(self.reader(field, store, members), field, range(len(minutes)), int(minutes[1]))
        return self(field, around.over(field.window_minutes))

    def reader(self, field: FieldName, store: MemberStore, members: list[int]) -> Reader:
        """Of the points around the places. Winds are corrected as they are read, since windows combine their times."""
        is_corrected = is_wind(field) and self._exposure.any()
        arrays = {
            name: store.chunked(name) for name in (needed_for(field, store) if is_corrected else sources_of(field))
        }
        reader = MemberReader(arrays, members, store["pressure"][...].tolist(), (self.rows, self.columns))
        return ExposedReader(reader, self._exposure, self._spacing) if is_corrected else reader

    def __call__(self, field: FieldName, at_points: NDArray[Any]) -> NDArray[Any]:
        """From values that end in (place, 4)."""
        if field.variable.categories:
            return at_points[..., np.arange(len(self._weights)), self._weights.argmax(axis=-1)]
        values = (self._weights * at_points).sum(axis=-1)
        if field.quantity in FOLLOW_HEIGHT:
            values += LAPSE_RATE * (self.model_height - self.height)
        return values


def bilinear(positions: Doubles, last: NDArray[Any]) -> tuple[NDArray[Any], Doubles]:
    """The four points around each position, as (..., 4, 2), and their weights. `last` is the last row and column."""
    positions = np.clip(positions, 0, last)[..., None, :]
    points = np.minimum(positions.astype(int), last - 1) + np.indices((2, 2)).reshape(2, -1).T
    return points, (1 - np.abs(points - positions)).prod(axis=-1)


def _around(position: Doubles, is_alike: NDArray[np.bool_]) -> tuple[NDArray[Any], NDArray[Any], Doubles]:
    last = np.array(is_alike.shape) - 1
    position = np.clip(position, 0, last)
    points, weights = bilinear(position, last)
    if (alike := weights * is_alike[*points.T]).sum() > 1e-6:
        return points[:, 0], points[:, 1], alike / alike.sum()
    wider = np.clip(points[0] + np.indices((4, 4)).reshape(2, -1).T - 1, 0, last)
    distances = np.where(is_alike[*wider.T], np.hypot(*(wider - position).T), np.inf)
    if distances.min() <= _SAME_SURFACE_WITHIN:
        points[:] = wider[distances.argmin()]
    return points[:, 0], points[:, 1], weights  # an island that the grid does not see keeps the sea's weather


def _largest_cities(count: int, grid: Map, taken: set[str]) -> list[Place]:
    known = cities() if count else []
    positions, chosen = grid.locate(known), list[int]()
    for n in np.flatnonzero(grid.margin(positions) >= grid.rim):
        is_apart = (np.hypot(*(positions[chosen] - positions[n]).T) >= _CITIES_APART).all()
        if len(chosen) < count and is_apart and known[n].name not in taken:
            chosen.append(int(n))
            taken.add(known[n].name)
    return [known[n] for n in chosen]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if names[10:] else "")
