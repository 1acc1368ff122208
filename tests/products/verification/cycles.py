"""Synthetic cycles whose members hold formulas, and the command run on them in this process."""

import csv
from datetime import timedelta
from pathlib import Path

import numpy as np
import tomli_w

from tatra.cli.verify import verify
from tatra.members.model.grid import Grid
from tatra.settings.loading import load_settings
from tatra.storage.stores.member_store import MemberStore
from tests.helpers import CYCLE
from tests.products.synthetic_members import made_up_cycle

TERRAIN = 200
# Member m is m - 1 warmer than this, so their mean is this and their spread 1 K.
FIELDS = {"t2m": lambda m, t: 280 + t + (m - 1), "tp": lambda m, t: t * (m + 1), "sp": lambda m, t: 99_000}


def hour(n):
    return CYCLE + timedelta(hours=n)


class Site:
    """Three members for three hours on 25 x 25 points, of which the inner 15 x 15 are scored."""

    def __init__(self, folder, **verification):
        self.path, self.config, self.root = folder, folder / "tatra.toml", folder / "runs"
        tables = {
            "domain": {"latitude": 49.0, "longitude": 15.0, "spacing_km": 20, "nx": 25, "ny": 25, "levels": 12},
            "forecast": {"hours": 3},
            "driver": {"files": ["none"], "synthetic": True},
            "ensemble": {"members": 3},
            "output": {"root": "runs", "pressures_hpa": [850, 500]},
            "products": {"defaults": False},
            "verification": {"rim_points": 5} | verification,
        }
        self.config.write_text(tomli_w.dumps(tables))
        self.grid = Grid(self.settings().domain)

    def settings(self, *overrides):
        return load_settings(str(self.config), overrides)

    def run(self, start=0, lost=(), **fields):
        nothing = dict.fromkeys(("d2m", "u10", "v10", "gust", "msl", "t", "gh", "u", "v", "r"), lambda m, t: np.nan)
        folder = made_up_cycle(self.settings(), nothing | FIELDS | fields, height=TERRAIN, cycle=hour(start))
        for member in lost:
            MemberStore(folder.members, writable=True)["complete"][member] = 0
        return folder

    def report(self, rows, name="reports.csv", heads="time,station,latitude,longitude,elevation,t2m"):
        """Each row starts with its hour."""
        lines = [heads, *(",".join(map(str, (hour(when), *rest))) for when, *rest in rows)]
        (self.path / name).write_text("\n".join(lines))
        return self.path / name

    def verify(self, *overrides, cycle=None, first=None, last=None, output="scores"):
        verify(str(self.config), cycle, first, last, output and str(self.path / output), list(overrides))
        return Table(self.path / output) if output else None


class Table:
    def __init__(self, folder):
        self.folder = Path(folder)

    def rows(self, name="scores", **wanted):
        with (self.folder / f"{name}.csv").open() as file:
            rows = [{column: _value(cell) for column, cell in row.items()} for row in csv.DictReader(file)]
        return [row for row in rows if wanted.items() <= row.items()]

    def one(self, name="scores", **wanted):
        [row] = self.rows(name, **{"variable": "t2m", "forecast": "ensemble", "lead_hours": "all"} | wanted)
        return row


def _value(cell):
    try:
        return float(cell or "nan")
    except ValueError:
        return cell
