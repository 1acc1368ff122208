from itertools import pairwise

import numpy as np
import pytest
from matplotlib.colors import to_rgb

from tatra.products.report.quantities import look_of
from tatra.products.report.scales import PROBABILITY, SHARE, difference_scale
from tatra.products.report.stores import frames_of
from tatra.settings.derived import DERIVED_VARIABLES
from tatra.settings.field_names import own_variable, parse_field
from tatra.settings.shading import COMPONENTS
from tatra.settings.variables import MEMBER_VARIABLES

FIELDS = [
    parse_field(f"{name}{500 if variable.on_pressure_levels else ''}{window}")
    for name in (*MEMBER_VARIABLES, *DERIVED_VARIABLES)
    if (variable := own_variable(name))
    for window in ([""] if variable.categories else ["", "_3h"])
]
# On linear RGB, from Viénot, Brettel and Mollon (1999).
EYES = {
    "usual": np.eye(3),
    "protanope": [[0.1124, 0.8876, 0], [0.1124, 0.8876, 0], [0.004, -0.004, 1]],
    "deuteranope": [[0.2928, 0.7072, 0], [0.2928, 0.7072, 0], [-0.0223, 0.0223, 1]],
}


def cielab(colours, eye):
    rgb = np.array([to_rgb(colour) for colour in colours])
    linear = np.clip(np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92) @ np.transpose(eye), 0, 1)
    to_xyz = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
    share = linear @ to_xyz.T / to_xyz.sum(axis=1)
    x, y, z = np.where(share > 0.008856, np.cbrt(share), 7.787 * share + 16 / 116).T
    return np.column_stack([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def closest_apart(colours, eye):
    """The least difference between two classes that are not neighbours."""
    points = cielab(colours, eye)
    return np.linalg.norm(points[:, None] - points, axis=2)[np.triu_indices(len(points), 2)].min()


@pytest.mark.parametrize("eye", EYES)
def test_the_colour_blind_can_tell_the_classes_of_every_scale_apart(eye):
    scales = {"probability": PROBABILITY, "share": SHARE}
    for field in FIELDS:
        look = look_of(field)
        scales |= {field.name: look.scale, f"{field.name} spread": look.spread}
        scales[f"{field.name} departure"] = difference_scale(look.spread)
    closest = {name: closest_apart([*filter(None, scale.colours)], EYES[eye]) for name, scale in scales.items()}
    assert {name: difference for name, difference in closest.items() if difference < 5} == {}


def test_that_check_would_refuse_a_scale_from_green_to_red():
    colours = ["#4c9a2a", "#ffffbf", "#cd5938"]
    assert closest_apart(colours, EYES["deuteranope"]) < 5 < 50 < closest_apart(colours, EYES["usual"])


def test_every_quantity_has_a_scale_of_its_own():
    for field in FIELDS:
        look = look_of(field)
        assert (look.topic == COMPONENTS) == field.variable.long_name.endswith(("eastward wind", "northward wind")), (
            field.name
        )
        assert len(look.scale.colours) == len(look.scale.levels) + 1
        assert all(lower < upper for lower, upper in pairwise(look.scale.levels))


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [
        ("gh1000", -200, 250),
        ("gh850", 1150, 1620),
        ("gh700", 2550, 3250),
        ("gh500", 4900, 5950),
        ("gh300", 8200, 9800),
        ("gh100", 15000, 16800),
        ("t850", 240, 305),
        ("t500", 225, 272),
        ("t200", 200, 235),
        ("t50", 190, 235),
        ("ssrd1h", 1e5, 3.4e6),
        ("tp30min", 0.2, 40),
        ("tp48h", 0.2, 140),
    ],
)
def test_scales_span_the_weather_of_any_pressure_and_window(name, low, high):
    scale = look_of(parse_field(name)).scale
    lowest, highest = np.searchsorted(scale.levels, scale.convert(np.array([low, high])))
    assert lowest > 0 and highest < len(scale.levels) and highest - lowest >= 8


@pytest.mark.parametrize(("hours", "interval", "step"), [(72, 60, 60), (120, 60, 120), (24, 5, 15), (73, 10, 60)])
def test_only_very_many_times_are_thinned_and_the_last_stays(hours, interval, step):
    minutes = list(range(0, 60 * hours + 1, interval))
    assert [minutes[frame] for frame in frames_of(minutes)] == list(range(0, 60 * hours + 1, step))
