"""Starting points for `tatra init` and `tatra demo`, and their form as a commented file."""

import json
from datetime import datetime

from .errors import InputError
from .schema import table_types
from .table import Tables

DEMO_CYCLE = datetime(2025, 10, 15, 0)
DEMO: Tables = {
    "domain": {"latitude": 49.0, "longitude": 15.0, "spacing_km": 28, "nx": 72, "ny": 56, "levels": 20},
    "forecast": {"hours": 24},
    "ensemble": {"members": 17, "seed": 1},
}

DEFAULT_PRESET = "central-europe"
# The paper gives the sizes of its grids, and their places on a map only.
PRESETS: dict[str, Tables] = {
    DEFAULT_PRESET: {
        "domain": {"latitude": 49.0, "longitude": 15.0, "spacing_km": 15, "nx": 128, "ny": 96, "levels": 30},
        "forecast": {"hours": 48},
        "driver": {"source": "ecmwf", "every_hours": 6},
        "output": {"root": "runs"},
    },
    "a-laef": {
        "domain": {"latitude": 46.0, "longitude": 20.0, "spacing_km": 4.8, "nx": 1250, "ny": 750, "levels": 60},
        "forecast": {"hours": 72},
        "driver": {"source": "ecmwf", "every_hours": 6, "max_lag_hours": 6},
        "output": {"root": "runs"},
    },
    "alaro-2km": {
        "domain": {"latitude": 48.7, "longitude": 19.0, "spacing_km": 2, "nx": 512, "ny": 384, "levels": 87},
        "forecast": {"hours": 72},
        "driver": {"source": "ecmwf"},
        "ensemble": {"members": 1},
        "output": {"root": "runs"},
        "schedule": {"hours": [0, 6, 12, 18]},
    },
}

_NESTS = "\n# To run a finer domain with this one, add its differences in tables such as [nests.fine.domain].\n"
_FINE_KM = 10


def proposal(tables: Tables) -> str:
    """What a domain gains by a setting that is not made for it, since it contacts further services."""
    if (spacing := tables.get("domain", {}).get("spacing_km", _FINE_KM)) >= _FINE_KM:
        return ""
    return f'The built-in terrain has 9 km, too coarse for {spacing:g} km. For fine maps, set terrain.source to "open".'


def preset(name: str) -> Tables:
    if name not in PRESETS:
        raise InputError(f"--preset: there is none named {name!r}. Choose from: {', '.join(PRESETS)}.")
    return PRESETS[name]


def commented_toml(tables: Tables) -> str:
    """Every key under its meaning. Those that `tables` leaves out are commented out, at their default."""
    lines = ["# Tatra settings. Relative paths start at this file's folder."]
    for name, table in table_types().items():
        lines += ["", f"[{name}]"]
        if name == "terrain" and proposal(tables):
            lines.append(f"# {proposal(tables)}")
        for key, field in table.model_fields.items():
            given = key in tables.get(name, {})
            value = tables[name][key] if given else field.default
            text = "..." if value is None else json.dumps(value, ensure_ascii=False)
            lines += [f"# {field.description}", f"{'' if given else '# '}{key} = {text}"]
    return "\n".join([*lines, _NESTS])
