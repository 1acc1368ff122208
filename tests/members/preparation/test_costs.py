"""What reading a driver costs."""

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
from tests.helpers import CYCLE, prepare, rewrite_grib
from tests.members.preparation.drivers import storm_dataset, surveyed


@pytest.fixture
def decoded(monkeypatch):
    """How often ecCodes has unpacked each message."""
    counts, unpack = Counter(), eccodes.codes_get_values

    def counting(message):
        counts[tuple(eccodes.codes_get(message, key) for key in ("md5Headers", "offset"))] += 1
        return unpack(message)

    monkeypatch.setattr(eccodes, "codes_get_values", counting)
    return counts


def test_each_message_of_an_ensemble_is_decoded_once(config, tmp_path, decoded):
    for member in range(3):

        def number(message, member=member):
            eccodes.codes_set(message, "productDefinitionTemplateNumber", 1)
            eccodes.codes_set(message, "perturbationNumber", member)

        rewrite_grib(config.with_name("driver.grib2"), tmp_path / "all.grib", number)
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
