from datetime import datetime, timedelta

import netCDF4
import numpy as np
import pyproj
import pytest
import xarray as xr
from scipy import ndimage

from tatra.members.model.grid import Grid
from tatra.members.preparation.horizontal import DriverReader
from tatra.settings.errors import InputError, MissingInputError
from tatra.settings.loading import load_settings
from tatra.storage.drivers import formats
from tatra.storage.drivers.fields import Quantity
from tests.helpers import CYCLE, rms
from tests.members.preparation.drivers import assert_same_air, prepared, storm_dataset, surveyed, written


@pytest.fixture(scope="module")
def from_grib(config):
    return prepared(config, config.with_name("driver.grib2"))


@pytest.fixture
def storm(config):
    return storm_dataset(config)


def in_units(field, units, scale=1, offset=0, **attributes):
    return (field * scale + offset).assign_attrs(units=units, **attributes)


def era5(storm):
    storm["z"] = in_units(storm.gh, "m**2 s**-2", 9.80665)
    storm = storm.drop_vars("gh").rename(time="valid_time", level="pressure_level")
    return storm.assign_coords(number=0, expver=("valid_time", ["0001", "0005"]))


def older_era5(storm):
    storm = xr.concat([storm.where(storm.time == time) for time in storm.time], xr.Variable("expver", [1, 5]))
    for field in storm.data_vars.values():
        low, high = field.min().item(), field.max().item()
        packing = {"scale_factor": (high - low) / 65000, "add_offset": (high + low) / 2, "_FillValue": -32767}
        field.encoding = {"dtype": "int16", **packing}
    storm.level.attrs["units"] = "millibars"
    return storm.transpose("time", "expver", ...)


def other_names_and_units(storm):
    fields = {
        "a": in_units(storm.t, "degC", offset=-273.15, standard_name="air_temperature"),
        "UGRD": in_units(storm.u, "knots", 3600 / 1852),
        "va": in_units(storm.v, "m/s"),
        "hur": in_units(storm.r, "1", 0.01),
        "Geopotential_height_isobaric": in_units(storm.gh, "gpdm", 0.1),
    }
    dataset = xr.Dataset(fields).assign_coords(level=in_units(storm.level, "Pa", 100))
    return dataset.rename(latitude="lat", longitude="lon", level="plev")


def every_axis_turned(storm):
    return storm.isel(dict.fromkeys(storm.dims, slice(None, None, -1))).transpose("longitude", "level", "latitude", ...)


def cut_at_greenwich(storm):
    return storm.assign_coords(longitude=storm.longitude % 360).sortby("longitude")


def latitudes_as_maps(storm):
    latitude, longitude = (c.values for c in xr.broadcast(storm.latitude, storm.longitude))
    storm = storm.drop_vars(["latitude", "longitude"]).rename(latitude="j", longitude="i")
    return storm.assign_coords(lat=(("j", "i"), latitude), lon=(("j", "i"), longitude % 360))


def run_and_steps(storm, run=CYCLE):
    steps = (storm.time.values - np.datetime64(run)) / np.timedelta64(1, "h")
    return storm.rename(time="step").assign_coords(step=("step", steps, {"units": "hours"}), time=run)


def run_as_a_scalar(storm, run=CYCLE):
    return storm.assign_coords(issued=((), run, {"standard_name": "forecast_reference_time"}))


@pytest.mark.parametrize(
    "form",
    [era5, older_era5, other_names_and_units, every_axis_turned, cut_at_greenwich, latitudes_as_maps, run_and_steps],
)
def test_every_form_of_netcdf_gives_the_start_that_grib_gives(config, storm, from_grib, tmp_path, form):
    # One 16-bit packing for all levels rounds heights to 0.3 m, which is 0.1 K of a layer's thickness.
    kind, slack = ("NETCDF3_64BIT", 10) if form is older_era5 else ("NETCDF4", 1)
    assert_same_air(prepared(config, written(form(storm), tmp_path / "named.grib", format=kind)), from_grib, slack)


def test_a_zarr_store_and_a_file_for_each_field_and_time_give_it_too(config, storm, from_grib, tmp_path):
    storm.to_zarr(tmp_path / "store", consolidated=False)
    assert_same_air(prepared(config, tmp_path / "store"), from_grib)
    for name in storm.data_vars:
        for n in (0, 1):
            written(storm[name][n], tmp_path / f"{name}{n}.nc")
    assert_same_air(prepared(config, tmp_path / "*.nc"), from_grib)


LAMBERT = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [35.0, 60.0],
    "longitude_of_central_meridian": 25.0,
    "latitude_of_projection_origin": 50.0,
}
POLAR = {
    "grid_mapping_name": "polar_stereographic",
    "straight_vertical_longitude_from_pole": -30.0,
    "latitude_of_projection_origin": 90.0,
    "standard_parallel": 60.0,
}
ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 55.0,
    "grid_north_pole_longitude": -140.0,
}


def on_a_map(storm, mapping, wind_names=("x_wind", "y_wind"), with_latitudes=False):
    crs = pyproj.CRS.from_cf(mapping | {"earth_radius": 6371229.0, "longitude_of_prime_meridian": 0})
    to_earth = pyproj.Transformer.from_crs(crs, crs.source_crs, always_xy=True)
    step, scale, units = (0.36, 1, "degrees") if mapping is ROTATED else (40e3, 1e-3, "km")
    x, y = (centre + step * np.arange(-36, 37) for centre in to_earth.transform(2, 48, direction="INVERSE"))
    longitude, latitude = to_earth.transform(*np.meshgrid(x, y))
    points = [2 * (storm.latitude.values[0] - latitude), 2 * (longitude - storm.longitude.values[0])]
    fields = {
        name: np.array([[ndimage.map_coordinates(f, points, mode="nearest") for f in time] for time in field.values])
        for name, field in storm.data_vars.items()
    }
    if wind_names[0] == "x_wind":
        east, north = to_earth.transform(*np.meshgrid(x + step / 1000, y))
        x_axis = (east - longitude) * np.cos(np.radians(latitude)) + 1j * (north - latitude)
        wind = (fields["u"] + 1j * fields["v"]) * abs(x_axis) / x_axis
        fields |= {"u": wind.real, "v": wind.imag}
    dataset = xr.Dataset(
        {n: (("time", "level", "y", "x"), f, storm[n].attrs | {"grid_mapping": "crs"}) for n, f in fields.items()},
        {"time": storm.time, "level": storm.level},
    ).assign(crs=((), 0, mapping))
    for name, standard_name in zip("uv", wind_names, strict=True):
        dataset[name].attrs["standard_name"] = standard_name
    if with_latitudes:
        return dataset.assign_coords(lat=(("y", "x"), latitude), lon=(("y", "x"), longitude))
    return dataset.assign_coords(y=("y", scale * y, {"units": units}), x=("x", scale * x, {"units": units}))


@pytest.mark.parametrize(
    ("mapping", "options"),
    [
        (LAMBERT, {}),
        (POLAR, {"wind_names": ("eastward_wind", "northward_wind"), "with_latitudes": True}),
        (ROTATED, {}),
        (ROTATED, {"with_latitudes": True}),
    ],
)
def test_a_projected_or_rotated_grid_gives_it_too(config, storm, from_grib, tmp_path, mapping, options):
    frame = prepared(config, written(on_a_map(storm, mapping, **options), tmp_path / "a.nc")).frames[0]
    # It has been interpolated twice. Winds turned wrongly by a tenth of a degree would still show.
    for mine, usual, tolerance in zip(frame, from_grib.frames[0], (0.03, 0.03, 0.01, 1e-5, 1), strict=True):
        assert rms(mine - usual) < tolerance


def test_members_are_found_by_dimension_or_by_file_name_and_share_a_timeless_terrain(config, storm, tmp_path):
    members = [storm.assign(u=in_units(storm.u, "m/s", offset=n)) for n in range(3)]
    written(in_units(storm.gh[0, 0], "m", 0).reset_coords(drop=True).rename("orog"), tmp_path / "terrain.nc")
    written(xr.concat(members, xr.Variable("realization", [1, 2, 3])), tmp_path / "all.nc")
    for n, member in enumerate(members):
        written(member, tmp_path / f"{n}.nc")
    for pattern in ("all.nc", "{member}.nc"):
        survey = surveyed(config, [f"{tmp_path}/{pattern}", f"{tmp_path}/terrain.nc"])
        catalogues = survey.catalogues.values()
        winds = [DriverReader(survey.grid).field(c.first[Quantity.U, 50000]).mean() for c in catalogues]
        np.testing.assert_allclose(np.diff(winds), [1, 1])
        assert all(catalogue.has(Quantity.TERRAIN) for catalogue in catalogues)


@pytest.mark.parametrize("form", [run_and_steps, run_as_a_scalar])
def test_the_run_is_read_so_that_yesterdays_is_refused(config, storm, tmp_path, form):
    with pytest.raises(InputError, match="24 h before the cycle"):
        surveyed(config, written(form(storm, CYCLE - timedelta(days=1)), tmp_path / "a.nc"))


def test_of_a_long_reanalysis_the_cycles_times_are_taken(config, storm, tmp_path):
    times = [CYCLE + timedelta(hours=hour) for hour in range(-24, 12, 3)]
    survey = surveyed(config, written(storm.reindex(time=times, method="nearest"), tmp_path / "a.nc"))
    assert list(survey.catalogues[0].snapshots) == [CYCLE, CYCLE + timedelta(hours=3)]
    assert "as in a reanalysis" in " ".join(survey.notes)


def test_the_height_coordinate_tells_the_2_m_temperature_from_others(storm, tmp_path):
    air = storm.t[:, :2].rename(level="height").assign_coords(height=("height", [100, 2], {"units": "m"}))
    air = air.assign_attrs(standard_name="air_temperature")
    path = written(xr.Dataset({"a": air, "b": air.assign_attrs(cell_methods="time: maximum")}), tmp_path / "a.nc")
    first, _ = formats.scan(str(path))
    assert first.quantity is Quantity.TEMPERATURE_2M
    np.testing.assert_array_equal(formats.DriverFiles().read_values(first), air[0, 1, ::-1])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: s.assign(t=s.t.drop_attrs(deep=False)), "`t`, taken for temperature, has no units. Set"),
        (lambda s: s.assign(u=in_units(s.u, "Beaufort")), "`u`, .* units `Beaufort`"),
        (lambda s: s.assign_coords(level=s.level.values), "`level` has no units.*hPa"),
        (lambda s: s.assign_coords(time=[0, 3]), "`time` has no units.*hours since"),
        (lambda s: s.isel(time=0, drop=True), "has no time"),
        (lambda s: s.expand_dims(scenario=2), "a dimension `scenario`"),
        (lambda s: s.drop_vars(["latitude", "longitude"]), "no horizontal coordinates"),
        (lambda s: s.assign(t=in_units(s.t, "K", offset=-273.15)), "Check its units"),
        (lambda s: on_a_map(s, POLAR, with_latitudes=True).drop_vars("crs"), "has no grid mapping"),
        (lambda s: on_a_map(s, POLAR, with_latitudes=True).assign(crs=((), 0, LAMBERT)), "does not describe its grid"),
        (lambda s: on_a_map(s, POLAR, ("unknown", "unknown")), "which way it points"),
    ],
)
def test_a_file_that_does_not_say_what_it_holds_is_refused_by_name(config, storm, tmp_path, spoil, message):
    with pytest.raises(InputError, match=f"spoilt.nc.*{message}"):
        surveyed(config, written(spoil(storm), tmp_path / "spoilt.nc")).check_values()


@pytest.mark.parametrize("kind", ["NETCDF3_CLASSIC", "NETCDF3_64BIT", "NETCDF3_64BIT_DATA", "NETCDF4"])
def test_a_file_that_lacks_its_last_bytes_is_refused(storm, tmp_path, kind):
    path = tmp_path / "a.nc"
    with netCDF4.Dataset(path, "w", format=kind) as file:
        storm.dump_to_store(xr.backends.NetCDF4DataStore(file), unlimited_dims=["time"])
    assert formats.scan(str(path))
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(MissingInputError, match=r"a\.nc is cut short.*Fetch it again"):
        formats.scan(str(path))


def test_model_levels_are_not_taken_for_pressures_that_lack_units(config, storm, tmp_path):
    storm = storm.assign_coords(level=("level", range(13), {"long_name": "model_level_number"}))
    with pytest.raises(InputError, match="has model levels, but neither their coefficients nor their pressure"):
        surveyed(config, written(storm, tmp_path / "a.nc"))


def test_damage_inside_a_compressed_field_is_reported(config, storm, tmp_path):
    path = written(storm, tmp_path / "a.nc", encoding={name: {"zlib": True} for name in storm.data_vars})
    content = bytearray(path.read_bytes())
    content[-5000:-4000] = bytes(1000)
    path.write_bytes(content)
    with pytest.raises(InputError, match=r"a\.nc is cut short or damaged"):
        surveyed(config, path).check_values()


def test_a_real_era5_ensemble_is_unpacked(shared):
    path = str(shared / "data/ensembles/LASC2019_TATUI_reanalysis_ensemble.nc")
    wanted = (Quantity.HEIGHT, 60000), 7, datetime(2019, 8, 10, 15)
    (record,) = (r for r in formats.scan(path) if (r.key, r.member, r.valid) == wanted)
    with netCDF4.Dataset(path) as file:
        np.testing.assert_allclose(formats.DriverFiles().read_values(record), file["z"][1, 7, 2, ::-1] / 9.80665)


def test_bobs_grid_relative_winds_follow_its_height_contours(shared):
    records = {r.key: r for r in formats.scan(str(shared / "data/bob/hrcbob_grid.nc"))}
    reader = DriverReader(Grid(load_settings(str(shared / "configs/bob.toml"), []).domain))  # turned by 25 degrees
    u, v = reader.wind(records[Quantity.U, 30000], records[Quantity.V, 30000])
    along_y, along_x = np.gradient(reader.field(records[Quantity.HEIGHT, 30000]))
    assert abs(np.degrees(np.angle(np.sum((u + 1j * v) * np.conj(-along_y + 1j * along_x))))) < 4
