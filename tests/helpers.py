"""Small cycles on the synthetic driver, and ways to run them."""

import os
import shutil
import subprocess
import sys
import time
from contextlib import chdir, redirect_stderr, redirect_stdout
from datetime import datetime
from functools import lru_cache
from io import StringIO
from pathlib import Path
from unittest import mock

import eccodes
import numpy as np
import psutil
import pytest
import tomli_w
import xarray as xr

from tatra import cli
from tatra.members.analysis.stations import gather_stations
from tatra.members.forecast import Forecast
from tatra.members.preparation.cycle import prepare_cycle
from tatra.members.preparation.synthetic import write_synthetic_driver
from tatra.settings.loading import load_settings
from tatra.settings.schema import Domain
from tatra.storage.stores.cycle import CycleFolder

CYCLE = datetime(2025, 10, 15, 0)
AT_CYCLE = ("--cycle", "2025-10-15T00")
NO_STATES = "output.state_every_hours=0"  # quicker, where no later cycle or nest will read the model levels
TATRA = str(Path(sys.executable).with_name("tatra"))
MPIEXEC = str(Path(sys.executable).with_name("mpiexec"))


def write_config(folder, hours=6, **domain):
    domain = {"latitude": 48.0, "longitude": 2.0, "spacing_km": 40, "nx": 41, "ny": 35, "levels": 14} | domain
    write_synthetic_driver(folder / "driver.grib2", Domain(**domain), CYCLE, hours)
    tables = {
        "domain": domain,
        "forecast": {"hours": hours},
        "driver": {"files": ["driver.grib2"], "synthetic": True},
        "ensemble": {"members": 3, "seed": 1},
    }
    (folder / "tatra.toml").write_text(tomli_w.dumps(tables))
    return folder / "tatra.toml"


def prepare(config, root, *overrides, members=(0,), cycle=CYCLE):
    settings = load_settings(str(config), [f"output.root={root}", *overrides])
    prepare_cycle(settings, cycle, members, lambda _: None)
    folder = CycleFolder(settings.output.root, cycle)
    gather_stations(settings, folder, lambda _: None)
    return settings, folder


def forecast(config, root, *overrides, members=(0,), cycle=CYCLE):
    settings, folder = prepare(config, root, *overrides, members=members, cycle=cycle)
    for member in members:
        Forecast(settings, cycle, member).run(lambda _: None)
    return folder


def copy_of(folder, root):
    shutil.copytree(folder.root.path, root, dirs_exist_ok=True)
    return CycleFolder(str(root), CYCLE)


def members_of(folder):
    return xr.open_zarr(str(folder.members), chunks=None)


def assert_same_weather(first, second):
    for name in first.data_vars:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


def sets(*overrides):
    return [word for override in overrides for word in ("--set", override)]


def tatra(*arguments, cwd=None, env=None, timeout=900):
    command = [TATRA, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=cwd, env=os.environ | (env or {}), timeout=timeout
    )


def tatra_here(*arguments, cwd="."):
    """Likewise in this process, which spares the imports. Not for a command that gets as far as a flow."""
    out, error, command = StringIO(), StringIO(), ["tatra", *map(str, arguments)]
    with chdir(cwd), redirect_stdout(out), redirect_stderr(error), mock.patch("sys.argv", command):
        status = cli._run()
    return subprocess.CompletedProcess(command, status, out.getvalue(), error.getvalue())


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.05)
    return result


def still_running(processes):
    def runs(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return [process for process in processes if runs(process)]


def as_root(*programs):
    if os.geteuid() or not all(map(shutil.which, programs)):
        pytest.skip(f"it needs root, and {', '.join(programs)}")


def rewrite_grib(source, target, change=None, keep=lambda keys: True):
    """Appends the messages that `keep` passes, each after `change`."""
    with Path(target).open("ab") as new:
        for keys, content in _messages_in(Path(source).resolve(), Path(source).stat().st_mtime_ns):
            if not keep(keys):
                continue
            if change:
                message = eccodes.codes_new_from_message(content)
                change(message)
                content = eccodes.codes_get_message(message)
                eccodes.codes_release(message)
            new.write(content)
    return target


@lru_cache(4)
def _messages_in(path, changed_at):
    found = []
    with path.open("rb") as file:
        while (message := eccodes.codes_grib_new_from_file(file)) is not None:
            keys = {key: eccodes.codes_get(message, key) for key in ("shortName", "level", "endStep")}
            found.append((keys, eccodes.codes_get_message(message)))
            eccodes.codes_release(message)
    return found


def rms(values):
    return float(np.sqrt(np.mean(np.square(np.asarray(values, float)))))
