"""The names under `tatra`, their manual and their types."""

import ast
import inspect
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import tatra
from tests.test_structure import ROOT, build_wheel

MANUAL = (ROOT / "docs" / "python.md").read_text()


def imported_by(code):
    command = [sys.executable, "-P", "-c", f"{code}\nimport sys; print(*sys.modules)"]
    return set(subprocess.run(command, capture_output=True, text=True, check=True).stdout.split())


def test_importing_tatra_loads_no_library():
    assert not imported_by("import tatra") & {"numpy", "pandas", "xarray", "pydantic", "prefect"}


def test_the_commands_help_loads_no_numerical_library():
    modules = imported_by("from tatra.cli import app; app(['--help'], standalone_mode=False)")
    assert "typer" in modules and not modules & {"numpy", "pandas", "xarray", "zarr", "dask", "prefect"}


def test_the_manual_and_the_type_checker_know_the_same_names():
    assert set(re.findall(r"^\| `tatra\.(\w+)` \|", MANUAL, re.MULTILINE)) == set(tatra.__all__)
    nodes = ast.walk(ast.parse(Path(tatra.__file__).read_text()))
    assert {node.asname for node in nodes if isinstance(node, ast.alias) and node.asname} == set(tatra.__all__)
    assert all(getattr(tatra, name).__doc__ for name in tatra.__all__)
    assert not hasattr(tatra, "open_cycles")


def test_the_manual_names_every_argument_and_attribute():
    functions = [each for name in tatra.__all__ if inspect.isfunction(each := getattr(tatra, name))]
    names = {name for function in functions for name in inspect.signature(function).parameters}
    names |= {name for name in vars(tatra.Cycle) if not name.startswith("_")}
    prose = re.sub(r"```.*?```", "", MANUAL, flags=re.DOTALL)
    assert names <= set(re.findall(r"\w+", " ".join(re.findall(r"`([^`]+)`", prose))))


@pytest.mark.validation
def test_a_type_checker_sees_the_types_in_the_wheel(tmp_path):
    with zipfile.ZipFile(build_wheel(tmp_path)) as wheel:
        wheel.extractall(tmp_path / "installed")
    (tmp_path / "mine.py").write_text(
        "import tatra\n"
        "settings = tatra.load_settings('tatra.toml', {'forecast.hours': 6})\n"
        "reveal_type(settings.forecast.hours)\n"
        "reveal_type(tatra.run(settings, 'latest').members)\n"
        "tatra.open_cycles('runs')\n"
        "tatra.calibrate(None, distribution='gamma')\n"
    )
    command = [sys.executable, "-m", "mypy", "mine.py"]
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}
    said = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout
    assert re.search(r'mine.py:3: .*int"', said) and re.search(r'mine.py:4: .*Dataset"', said), said
    assert re.findall(r"mine.py:(\d): error", said) == ["5", "6"], said
