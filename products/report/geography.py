"""What lies under the weather, in grid lengths from the first point."""

from typing import Any

import numpy as np

from ...storage.drivers.grids import north_angle, projection_of
from ...storage.geography.outlines import outlines_around
from ...storage.stores.site import Doubles

_SAMPLES = 150  # along a side, to find the tiles
_MARGIN = 0.03  # of a side
_DETAIL = 6000  # steps along the longer side, which is enough for the page's closest view
_GRATICULE_DEGREES = (0.5, 1, 2, 5, 10)


class Geography:
    def __init__(self, grid_mapping: dict[str, Any], x: Doubles, y: Doubles) -> None:
        self._projection = projection_of(grid_mapping)
        self._origin, self._spacing = np.array([x[0], y[0]]), float(x[1] - x[0])
        self._size = np.array([len(x) - 1, len(y) - 1])
        shares = np.linspace(-_MARGIN, 1 + _MARGIN, _SAMPLES)
        across, up = np.meshgrid(*(axis[0] + shares * np.ptp(axis) for axis in (x, y)))
        longitude, latitude = self._projection(across, up, inverse=True)
        outlines = vars(outlines_around(latitude, longitude)) | {"graticule": _graticule(latitude, longitude)}
        self.paths = {name: self._in_view(paths, whole=name == "land") for name, paths in outlines.items()}

    def locate(self, longitude: Doubles, latitude: Doubles) -> Doubles:
        """A row of x and y for each."""
        return np.asarray((np.column_stack(self._projection(longitude, latitude)) - self._origin) / self._spacing)

    def north_angle(self, latitude: Doubles, longitude: Doubles) -> Doubles:
        return north_angle(self._projection, latitude, longitude)

    def for_the_page(self) -> dict[str, Any]:
        """Each path as whole steps in x and y, in turn."""
        unit = float(self._size.max() / _DETAIL)
        found: dict[str, list[list[int]]] = {name: [] for name in self.paths}
        for name, paths in self.paths.items():
            for path in paths:
                moves = np.diff(np.rint(path / unit).astype(int), axis=0, prepend=0)
                found[name].append([*moves[0].tolist(), *moves[1:][moves[1:].any(axis=1)].ravel().tolist()])
        return {"unit": unit, "paths": found}

    def _in_view(self, paths: list[Doubles], whole: bool) -> list[Doubles]:
        """A line is cut where it leaves; a ring stays whole."""
        low, high, found = -_MARGIN * self._size, (1 + _MARGIN) * self._size, []
        for path in paths:
            points = self.locate(*path.T)
            if whole:
                if (points.max(axis=0) > low).all() and (points.min(axis=0) < high).all():
                    found.append(points)
                continue
            ends = np.stack([points[:-1], points[1:]])
            seen = (ends.max(axis=0) > low).all(axis=1) & (ends.min(axis=0) < high).all(axis=1)
            found += [piece for piece in np.split(points, np.flatnonzero(~seen) + 1) if len(piece) > 1]
        return found


def _graticule(latitude: Doubles, longitude: Doubles) -> list[Doubles]:
    middle = longitude[_SAMPLES // 2, _SAMPLES // 2]
    longitude = (longitude - middle + 180) % 360 - 180 + middle
    lines = []
    for across, along, order in ((longitude, latitude, 1), (latitude, longitude, -1)):
        step = next((degrees for degrees in _GRATICULE_DEGREES if np.ptp(across) < 9 * degrees), 30)
        run = np.linspace(along.min(), along.max(), _SAMPLES)
        for value in step * np.arange(np.ceil(across.min() / step), across.max() / step):
            lines.append(np.column_stack([np.full_like(run, value), run][::order]))
    return lines
