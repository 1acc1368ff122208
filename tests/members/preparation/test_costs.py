"""What reading a driver costs."""

import subprocess
import sys
from collections import Counter
from datetime import datetime, timedelta

import dask.array
import eccodes
import numpy as np
import pytest
import xarray as xr

from tatra.storage.drivers import formats
from tatra.storage.drivers.fields import Quantity
from tatra.storage.drivers.writing import write_field
from tests.helpers import CYCLE, prepare, rewrite_grib, write_config
from tests.members.preparation.drivers import storm_dataset, surveyed


@pytest.fixture
def decoded(monkeypatch):
    """How often each field has been unpacked."""
    counts, unpack = Counter(), formats.DriverFiles.read_values

    def counting(files, record, *window):
        counts[record.path, record.position] += 1
        return unpack(files, record, *window)

    monkeypatch.setattr(formats.DriverFiles, "read_values", counting)
    return counts


def as_ensemble(config, count, path):
    for member in range(count):

        def number(message, member=member):
            eccodes.codes_set(message, "productDefinitionTemplateNumber", 1)
            eccodes.codes_set(message, "perturbationNumber", member)

        rewrite_grib(config.with_name("driver.grib2"), path, number)


def test_each_message_of_an_ensemble_is_decoded_once(config, tmp_path, decoded):
    as_ensemble(config, 3, tmp_path / "all.grib")
    storm, ground = storm_dataset(config), {"lsm": 1, "orog": 300, "skt": 285, "sde": 0}
    with (tmp_path / "all.grib").open("ab") as file:  # the ground, with the control alone
        for name, value in ground.items():
            where = storm.latitude.values, storm.longitude.values, np.full(storm.t.shape[2:], float(value))
            write_field(file, *where, CYCLE, centre=98, typeOfLevel="surface", shortName=name)
    prepare(config, tmp_path, f"driver.files={tmp_path}/all.grib", members=range(3))
    assert Counter(decoded.values()) == {1: 3 * 3 * 13 * 5 + len(ground)}


def test_so_is_each_of_a_driver_whose_terrain_must_be_derived(shared, tmp_path, decoded):
    small = "domain.nx=24", "domain.ny=24", "forecast.hours=6"
    prepare(shared / "configs/conus.toml", tmp_path, *small, cycle=datetime(2005, 8, 7))
    assert len(decoded) > 400 and set(decoded.values()) == {1}


def test_of_an_archive_of_decades_only_the_cycles_days_are_listed(config, tmp_path):
    storm, hours = storm_dataset(config), np.arange(-700_000, 9000)
    empty = dask.array.zeros((len(hours), *storm.t.shape[1:]), chunks=(50_000, -1, -1, -1))
    archive = xr.Dataset({name: (field.dims, empty, field.attrs) for name, field in storm.data_vars.items()})
    archive = archive.assign_coords(storm.drop_vars("time").coords)
    archive["time"] = "time", hours, {"units": f"hours since {CYCLE}"}
    archive.to_zarr(tmp_path / "archive", compute=False, consolidated=False)
    assert len(formats.scan(str(tmp_path / "archive"), (CYCLE, CYCLE + timedelta(hours=3)))) == (4 + 2) * 13 * 5
    first = surveyed(config, tmp_path / "archive").catalogues[0].first[Quantity.U, 50000]
    assert dict(first.position[1:])["time"] == 700_000


PEAK = """
import sys, psutil
from pathlib import Path
from tests.helpers import prepare
folder, count = Path(sys.argv[1]), int(sys.argv[2])
changes = f"driver.files={folder}/all.grib", f"ensemble.members={count}"
prepare(folder / "tatra.toml", folder, *changes, members=range(count))
for process in (psutil.Process(), *psutil.Process().children()):
    print(Path(f"/proc/{process.pid}/status").read_text().split("VmHWM:")[1].split()[0])
"""


@pytest.mark.validation
def test_memory_does_not_grow_with_times_or_members(tmp_path):
    def megabytes(times, members):
        (folder := tmp_path / f"{times}-{members}").mkdir()
        as_ensemble(write_config(folder, 3 * (times - 1), spacing_km=20, nx=80, ny=64), members, folder / "all.grib")
        peaks = subprocess.check_output([sys.executable, "-c", PEAK, folder, str(members)], text=True)
        total, size = sum(map(int, peaks.split())) / 1e3, (folder / "all.grib").stat().st_size / 1e6
        print(f"\n{times} times, {members} members, {size:.0f} MB of GRIB: {total:.0f} MB")
        return total

    usual = megabytes(4, 3)
    assert max(megabytes(40, 3), megabytes(4, 30)) < 1.05 * usual
