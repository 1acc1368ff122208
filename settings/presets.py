"""Starting points for `tatra init` and `tatra demo`, and their form as a commented file."""

import json
from datetime import datetime

from .errors import InputError
from .loading import Tables, table_types

DEMO_CYCLE = datetime(2025, 10, 15, 0)
DEMO: Tables = {
    "domain": {"latitude": 49.0, "longitude": 15.0, "spacing_km": 28, "nx": 72, "ny": 56, "levels": 20},
    "forecast": {"hours": 24},
    "ensemble": {"members": 17, "seed": 1},
}

_DRIVER = {"files": ["driver/{cycle:%Y%m%d%H}/*.grib*"]}
DEFAULT_PRESET = "central-europe"
PRESETS: dict[str, Tables] = {
    DEFAULT_PRESET: {
        "domain": {"latitude": 49.0, "longitude": 15.0, "spacing_km": 15, "nx": 128, "ny": 96, "levels": 30},
        "forecast": {"hours": 48},
        "driver": _DRIVER,
        "output": {"root": "runs"},
    }
}


def preset(name: str) -> Tables:
    if name not in PRESETS:
        raise InputError(f"--preset: there is none named {name!r}. Choose from: {', '.join(PRESETS)}.")
    return PRESETS[name]


def commented_toml(tables: Tables) -> str:
    """Every key under its meaning. Those that `tables` leaves out are commented out, at their default."""
    lines = ["# Tatra settings. Relative paths start at this file's folder."]
    for name, table in table_types().items():
        lines += ["", f"[{name}]"]
        for key, field in table.model_fields.items():
            given = key in tables.get(name, {})
            value = tables[name][key] if given else field.default
            text = "..." if value is None else json.dumps(value, ensure_ascii=False)
            lines += [f"# {field.description}", f"{'' if given else '# '}{key} = {text}"]
    return "\n".join(lines) + "\n"
