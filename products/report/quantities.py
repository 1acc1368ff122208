"""How a field is shown, from its variable's shading: its topic, its scale and its least spread."""

from dataclasses import dataclass
from functools import cache, cached_property

from ...settings.field_names import FieldName
from ...settings.shading import SIGNED, Swatches
from .scales import Scale, scale, signed, spread_scale


@dataclass(frozen=True)
class Look:
    topic: str
    scale: Scale
    least_spread: float  # worth a colour, in the scale's unit

    @cached_property
    def spread(self) -> Scale:
        return spread_scale(self.scale, self.least_spread)


@cache
def look_of(field: FieldName) -> Look:
    shading = field.variable.shading
    assert shading, "only constants have none"
    if isinstance(shading, Swatches):
        return Look(shading.topic, _of_categories(shading, field.variable.categories or {}), 0.1)
    if callable(shading):
        shading = shading(field.pressure_hpa or 1000, field.window_minutes or 0)
    if shading.ramp == SIGNED:
        colours = signed(shading.unit, shading.levels, shading.factor)
    else:
        colours = scale(shading.unit, shading.levels, shading.ramp, shading.bare, shading.factor, shading.offset)
    return Look(shading.topic, colours, shading.least_spread)


def _of_categories(swatches: Swatches, categories: dict[str, int]) -> Scale:
    codes, names = list(categories.values()), [name.replace("_", " ") for name in categories]
    return Scale(
        "",
        tuple(code - 0.5 for code in codes[1:]),
        tuple(map(swatches.colours.get, categories)),
        names=(swatches.bare_name, *names[1:]),
    )
