"""Packages that extend Tatra, installed into a folder of the test's own."""

import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

from tatra.products.report.quantities import look_of
from tatra.settings import plugins

EXAMPLE = Path(__file__).parents[1] / "examples" / "tatra-wind-power"


def install_example(folder):
    """Returns the path for PYTHONPATH. It is built from a copy, since setuptools writes beside the source."""
    source = shutil.copytree(EXAMPLE, folder / "source", ignore=shutil.ignore_patterns("build", "*.egg-info"))
    options = "--quiet", "--no-deps", "--no-build-isolation", "--no-index", "--target", folder / "site"
    subprocess.run([sys.executable, "-m", "pip", "install", *options, source], check=True, capture_output=True)
    return folder / "site"


def write_package(site, package, name, source, group="tatra.products"):
    """As pip would leave it, and sooner. Its entry point is the `ENTRY` of the source."""
    module = package.replace("-", "_")
    (info := site / f"{module}-1.0.dist-info").mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {package}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[{group}]\n{name} = {module}:ENTRY\n")
    (site / f"{module}.py").write_text(source)
    return site


@contextmanager
def installed(site):
    """In this process. Afterwards it is as if the packages had been uninstalled."""
    try:
        with mock.patch("sys.path", [str(site), *sys.path]):
            _forget(site)
            yield
    finally:
        _forget(site)


def _forget(site):
    for cached in (plugins.offered, plugins.plugin_variable, plugins.warn_if_offered, look_of):
        cached.cache_clear()
    for name, module in sys.modules.copy().items():
        if str(getattr(module, "__dict__", {}).get("__file__")).startswith(str(site)):
            del sys.modules[name]
