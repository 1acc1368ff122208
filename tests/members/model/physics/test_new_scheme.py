"""The scheme of docs/extending.md, added by its one file and one line."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import xarray as xr

from tatra.members.cases.moist import all_physics
from tatra.settings import scheme_options
from tests.helpers import copy_of, members_of

from .columns import columns

ROOT = Path(__file__).parents[4]
_SECTION = (ROOT / "docs" / "extending.md").read_text().partition("## A physics scheme")[2]
FILE, LINE = re.findall(r"```\w+\n(.*?)```", _SECTION, re.DOTALL)[:2]


def physics_with(folder, source):
    physics = shutil.copytree(ROOT / "members/model/physics", folder / "physics")
    (physics / "waste_heat.py").write_text(source)
    suite = (physics / "suite.py").read_text()
    (physics / "suite.py").write_text(suite.replace("ORDER = [\n", f"ORDER = [\n{LINE}"))
    return physics


@pytest.mark.slow
def test_a_new_scheme_takes_its_options_acts_and_restarts_with_the_same_bits(config, finished, tmp_path):
    physics = physics_with(tmp_path, FILE)
    (tmp_path / "changed").mkdir()
    for name in ("waste_heat.py", "suite.py"):
        shutil.copy(physics / name, tmp_path / "changed")
    copy_of(finished, tmp_path / "earlier")
    command = sys.executable, "-m", f"{__package__}.with_another_scheme", tmp_path, config
    run = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    assert "Going on from the checkpoint at +1 h." in run.stdout
    heated = xr.open_zarr(next(tmp_path.glob("unbroken/*/members.zarr")), chunks=None)
    warming = (heated.t2m - members_of(finished).t2m).isel(member=1, time=2)
    assert warming.where(heated.land_fraction == 1).mean() > 0.2


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"waste_heat_hours", 2', '"ice", 2', "already has the key `ice`"),
        ('"waste_heat_hours", 2', '"members", 2', "already has the key `members`"),
        ("le=48", "le=2 * DAY", r"waste_heat.py: Option\('waste_heat_hours'.* of literals"),
        ("OPTIONS = [", "OPTIONS = OTHERS + [", r"waste_heat.py: write it as `OPTIONS = \[...\]`"),
    ],
)
def test_options_that_clash_or_are_not_data_are_refused(tmp_path, monkeypatch, old, new, message):
    monkeypatch.setattr(scheme_options, "_PHYSICS", physics_with(tmp_path, FILE.replace(old, new)))
    with pytest.raises(ValueError, match=message):
        scheme_options.declared_options()


def test_two_schemes_cannot_keep_one_name():
    physics = all_physics(columns())
    physics.schemes.append(physics.schemes[0])
    with pytest.raises(ValueError, match="Radiation keeps `radiation_longwave`, and so does another"):
        physics.memory()


def test_the_settings_load_without_the_model():
    code = "import sys, tatra.settings.loading; sys.exit(bool({'numba', 'numpy', 'tatra.members'} & {*sys.modules}))"
    subprocess.run([sys.executable, "-P", "-c", code], check=True)
