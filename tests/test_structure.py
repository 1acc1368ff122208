import ast
import re
import shutil
import subprocess
import sys
import zipfile
from functools import cache
from pathlib import Path

import pytest

from tatra.members.cases.catalogue import CASES
from tatra.settings.schema import table_types
from tatra.settings.variables import MEMBER_VARIABLES
from tests.helpers import tatra_here

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "cli": {"interface", "flows", "tasks", "products", "members", "storage", "settings"},
    "interface": {"flows", "tasks", "products", "members", "storage", "settings"},
    "flows": {"tasks", "storage", "settings"},
    "tasks": {"products", "members", "storage", "settings"},
    "products": {"storage", "settings"},
    "members": {"storage", "settings"},
    "storage": {"settings"},
    "settings": set(),
}


@cache
def imports(folder):
    return set(_imports(folder))


def _imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        package = path.relative_to(ROOT).parent.parts
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (alias.name.split(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                base = package[: len(package) + 1 - node.level] if node.level else ()
                yield [*base, *(node.module or "").split(".")][0]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_only_go_down(folder):
    assert imports(folder) & {*MAY_IMPORT, "tatra"} <= MAY_IMPORT[folder] | {folder}


@pytest.mark.parametrize(("library", "users"), [("prefect", {"flows", "tasks"}), ("mpi4py", {"members"})])
def test_libraries_stay_in_their_folders(library, users):
    assert {folder for folder in MAY_IMPORT if library in imports(folder)} == users


@pytest.mark.parametrize("room", ["dynamics", "physics", "diagnostics"])
def test_the_model_does_no_io(room):
    assert not imports(f"members/model/{room}") & {"storage", "zarr", "xarray", "pathlib"}


def test_every_folder_says_its_job():
    for path in (path for folder in MAY_IMPORT for path in (ROOT / folder).rglob("__init__.py")):
        assert ast.get_docstring(ast.parse(path.read_text())), path


def test_the_docs_name_every_setting_variable_and_case():
    def quoted(pages):
        return {name for page in (ROOT / "docs").glob(pages) for name in re.findall(r"`([^`\n]+)`", page.read_text())}

    assert {f"{name}.{key}" for name, table in table_types().items() for key in table.model_fields} <= quoted("*.md")
    assert set(MEMBER_VARIABLES) <= quoted("store.md")
    assert set(CASES) <= quoted("validation.md")
    assert set(CASES) <= set(re.findall(r"\w+", tatra_here("case", "--help").stdout))


def build_wheel(folder):
    source = shutil.copytree(
        ROOT, folder / "source", ignore=shutil.ignore_patterns(".*", "runs", "build", "*.egg-info")
    )
    options = "--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--wheel-dir", folder
    subprocess.run([sys.executable, "-m", "pip", "wheel", *options, source], check=True, capture_output=True)
    return next(folder.glob("*.whl"))


def test_the_wheel_holds_all_source_and_data_under_one_name(tmp_path):
    wanted = {
        f"tatra/{path.relative_to(ROOT)}"
        for folder in MAY_IMPORT
        for path in (ROOT / folder).rglob("*.*")
        if path.suffix in (".py", ".nc", ".csv", ".jinja", ".js", ".css")
    } | {"tatra/__init__.py", "tatra/py.typed"}
    with zipfile.ZipFile(build_wheel(tmp_path)) as wheel:
        assert {name for name in wheel.namelist() if ".dist-info/" not in name} == wanted
        assert wheel.getinfo("tatra/storage/geography/terrain.nc").file_size <= 6e6
        assert wheel.getinfo("tatra/storage/geography/outlines.nc").file_size <= 1.5e6


@pytest.mark.validation
@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_the_demo_runs_from_an_installation_outside_the_checkout(tmp_path, origin):
    package = build_wheel(tmp_path) if origin == "wheel" else f"git+{ROOT.as_uri()}"
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    programs = tmp_path / "venv" / "bin"
    subprocess.run(
        [programs / "pip", "install", "-q", "-c", ROOT / "constraints.txt", package], check=True, capture_output=True
    )
    (tmp_path / "flows").mkdir()  # a user's own, which must not get in the way
    (tmp_path / "flows" / "__init__.py").write_text("raise SystemExit('the wrong flows')")
    subprocess.run([programs / "tatra", "demo", "--set", "ensemble.members=3"], check=True, cwd=tmp_path)
    assert (tmp_path / "runs" / "20251015T00" / "report" / "index.html").exists()
