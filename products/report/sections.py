"""The pictures of the cross-sections: one for each line, quantity and statistic."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...settings.field_names import parse_field
from ...settings.shading import COMPONENTS, PRESSURE, Ramp, steps
from .geography import Geography
from .labels import position
from .packing import Source, Values
from .quantities import Look, look_of
from .scales import Scale, scale, signed
from .stores import Stores

_DEGREES = (*steps(-60, -30, 10), *steps(-20, 20, 5), 30)  # from the tropopause to the ground
_FROST_TO_HEAT: Ramp = [("RdYlBu_r", at, at + 0.15) for at in (0, 0.15, 0.3)]  # with a jump at 0 °C
_FROST_TO_HEAT += [("RdYlBu_r", at, at + 0.23) for at in (0.54, 0.77)]
_WIND = Look(COMPONENTS, signed("m/s", (2, 5, 10, 15, 20, 30, 40, 50)), 0.2)
# In their order on the page, with their buttons' texts.
QUANTITIES = {
    "w": ("Vertical motion", look_of(parse_field("w700"))),
    "t": ("Temperature", Look(PRESSURE, scale("°C", _DEGREES, _FROST_TO_HEAT, None, offset=-273.15), 0.2)),
    "r": ("Humidity", look_of(parse_field("r700"))),
    "crwc": ("Rain water", look_of(parse_field("crwc700"))),
    "along": ("Wind along", _WIND),
    "across": ("Wind across", _WIND),
}
_UNDEFINED = {"mean": "", "spread": "A spread needs two members", "control": "The control is missing"}
_SKIRT_HPA = 15  # of ground, below the lowest terrain


class Sections:
    """`about` is for the page, and `sources` are the data that it refers to."""

    def __init__(self, stores: Stores, geography: Geography, number_of: Callable[[Scale], int]) -> None:
        self._stores, self.sources = stores, list[Source]()
        self.about: dict[str, Any] = {"lines": [], "pictures": []}
        if "section" not in stores.arrays:
            return
        self.about["pressures"] = stores["section_pressure"].tolist()
        self.about["lines"] = [self._line(n, name, geography) for n, name in enumerate(stores["section"].tolist())]
        for statistic in ("mean", "control"):
            self._add(f"sp_section_{statistic}", look_of(parse_field("sp")).scale)
        for quantity, (button, look) in QUANTITIES.items():
            for statistic, undefined in _UNDEFINED.items():
                if (name := f"{quantity}_section_{statistic}") in stores.arrays:
                    shown = look.spread if statistic == "spread" else look.scale
                    self._add(name, shown)
                    basis = "control" if statistic == "control" else "mean"
                    is_defined = stores.arrays[name].attrs["member_count"] > (statistic == "spread")
                    self.about["pictures"].append(
                        {
                            "name": name,
                            "option": button,
                            "statistic": statistic.capitalize(),
                            "title": stores.arrays[name].attrs["long_name"],
                            "scale": number_of(shown),
                            "basis": basis,
                            "undefined": "" if is_defined else undefined,
                        }
                    )

    def _line(self, number: int, name: str, geography: Geography) -> dict[str, Any]:
        latitude, longitude, distance, ground = (
            self._stores.arrays[key][number]
            for key in ("section_latitude", "section_longitude", "section_distance", "sp_section_mean")
        )
        path = geography.locate(longitude, latitude)
        return {
            "name": name,
            "entersRim": bool(((path < 0) | (path > np.subtract(self._stores.shape[::-1], 1))).any()),
            "km": float(distance[-1]),
            "ends": [position(latitude.item(n), longitude.item(n)) for n in (0, -1)],
            "path": path.round(2).tolist(),
            "bottom": max(float(ground.max()) / 100, self.about["pressures"][0]) + _SKIRT_HPA,
        }

    def _add(self, name: str, shown: Scale) -> None:
        """A panel for each line, with a row for each level, from the ground up."""
        array = self._stores.arrays[name]
        lines, points, _, levels = (*array.shape, 1)[:4]

        def read(panels: list[int], times: list[int]) -> Values:
            values = array.oindex[panels, :, times].reshape(len(panels), points, len(times), levels)
            return np.asarray(shown.convert(values)).transpose(0, 2, 3, 1)

        shape = levels, points
        self.sources.append(Source(name, read, shape, self._stores.frames, shown.precision, max(shape), panels=lines))
