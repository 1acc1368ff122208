"""A made-up atmosphere of one lapse rate on hybrid levels, whose every value is known."""

from datetime import timedelta

import eccodes
import numpy as np
import pytest
import xarray as xr

from tatra.members.model.constants import GRAVITY, R_DRY
from tatra.members.model.levels import Levels
from tatra.settings.errors import InputError
from tatra.storage.drivers.writing import write_field
from tests.helpers import CYCLE, rewrite_grib
from tests.members.preparation.drivers import assert_same_air, prepared, storm_dataset, surveyed, written

LAPSE, SEA_LEVEL = 0.004, 285.0  # far from the standard lapse rate, so that assuming it shows
EXPONENT = R_DRY * LAPSE / GRAVITY
HALF = Levels.stretched(40, 4000)
A, B = ((c[1:] + c[:-1]) / 2 for c in (HALF.a, HALF.b))
NUMBERS = np.arange(1, 41)
HYBRID = "atmosphere_hybrid_sigma_pressure_coordinate"


def pressure_at(height):
    return 101000 * (1 - LAPSE * height / SEA_LEVEL) ** (1 / EXPONENT)


def temperature_at(pressure):
    return SEA_LEVEL * (pressure / 101000) ** EXPONENT


@pytest.fixture
def air(config):
    """Over a broad hill, where Tatra has plains and seas."""
    storm = storm_dataset(config)
    hill = 900 * np.exp(-((storm.latitude - 48) ** 2 + (storm.longitude - 2) ** 2) / 40)
    ground = pressure_at(hill).expand_dims(time=storm.time)
    a, b = (xr.DataArray(c, {"level": NUMBERS}) for c in (A, B))
    pressure = (a + b * ground).transpose("time", ...)
    fields = {"t": (temperature_at(pressure), "K"), "q": (0 * pressure, "1"), "sp": (ground, "Pa"), "orog": (hill, "m")}
    fields |= {"u": (0 * pressure + 12, "m/s"), "v": (0 * pressure - 3, "m/s"), "pres": (pressure, "Pa")}
    air = xr.Dataset({name: field.assign_attrs(units=units) for name, (field, units) in fields.items()})
    air.level.attrs["long_name"] = "model level number"
    return air


def as_grib(air, path, pv=None):
    with path.open("wb") as file:
        for hour, fields in zip((0, 3), (air.isel(time=n) for n in (0, 1)), strict=True):
            where = file, air.latitude.values, air.longitude.values
            for name, values in (("lnsp", np.log(fields.sp)), ("z", GRAVITY * fields.orog)):
                keys = {"centre": 98, "typeOfLevel": "hybrid", "level": 1, "shortName": name, "step": hour}
                write_field(*where, values.values, CYCLE, **keys, bitsPerValue=24)
            for name in ("t", "u", "v", "q", "pres")[: 5 if pv is None else 4]:
                for number in NUMBERS.tolist():
                    keys = {"typeOfLevel": "hybrid", "level": number, "shortName": name, "step": hour}
                    write_field(*where, fields[name].sel(level=number).values, CYCLE, **keys)
    if pv is None:
        return path

    def add_coefficients(message):
        eccodes.codes_set(message, "PVPresent", 1)
        eccodes.codes_set_array(message, "pv", pv)

    return rewrite_grib(path, path.with_suffix(".pv"), add_coefficients)


def with_formula(air, terms, **variables):
    air.level.attrs |= {"standard_name": HYBRID, "formula_terms": terms}
    return air.drop_vars("pres").assign(variables)


def cf(air):
    return with_formula(air, "ap: ap b: b ps: sp", ap=("level", A / 100, {"units": "hPa"}), b=("level", B))


def cmip(air):
    air = with_formula(air, "a: a b: b p0: p0 ps: sp", a=("level", A / 1e5), b=("level", B), p0=1e5)
    air = air.assign_coords(level=("level", A / 1e5 + B, air.level.attrs))
    return air.isel(level=slice(None, None, -1))


def cdo(air):
    air = with_formula(air, "ap: hyam b: hybm ps: aps", hyam=("nhym", A, {"units": "Pa"}), hybm=("nhym", B))
    first = air.level == 1
    return air.drop_vars(["sp", "orog"]).assign(
        lnsp=np.log(air.sp).where(first).drop_attrs(deep=False),
        z=(GRAVITY * air.orog).expand_dims(time=air.time).where(first).assign_attrs(units="m**2 s**-2"),
    )


FORMS = {
    "GRIB with coefficients": lambda air, path: as_grib(air, path, pv=np.append(HALF.a, HALF.b)),
    "GRIB with pressure": as_grib,
    "CF": lambda air, path: written(cf(air), path),
    "CMIP": lambda air, path: written(cmip(air), path),
    "CDO": lambda air, path: written(cdo(air), path),
    "NetCDF with pressure": written,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.usefixtures("drivers_own_wind")
def test_every_form_gives_the_known_atmosphere_on_other_terrain(config, air, tmp_path, form):
    start = prepared(config, FORMS[form](air, tmp_path / "driver"), "domain.top_hpa=60")
    frame = start.frames[0]
    assert "model levels" in start.notes and np.ptp(start.site.height) > 1000
    np.testing.assert_allclose(frame.surface_pressure, pressure_at(start.site.height), atol=3)
    np.testing.assert_allclose(
        frame.temperature, temperature_at(start.levels.pressure(frame.surface_pressure)), atol=0.02
    )
    np.testing.assert_allclose(np.hypot(frame.u, frame.v), np.hypot(12, 3), atol=0.01)


@pytest.mark.usefixtures("drivers_own_wind")
def test_an_inversion_and_friction_follow_the_terrain(config, air, tmp_path):
    usual = prepared(config, written(cf(air), tmp_path / "usual.nc"))
    near_ground = xr.DataArray(B, {"level": NUMBERS}) > 0.97
    air["t"], air["u"], air["v"] = air.t - 6 * near_ground, air.u.where(~near_ground, 0), air.v.where(~near_ground, 0)
    air.t.attrs["units"] = "K"
    night = prepared(config, written(cf(air), tmp_path / "night.nc"))
    frame, cooling = night.frames[0], usual.frames[0].temperature - night.frames[0].temperature
    np.testing.assert_allclose(cooling[-1], 6, rtol=0.04)  # it scales with the temperature
    assert abs(cooling[:-4]).max() < 0.1 and abs(frame.u[-1]).max() < 0.1


def test_model_levels_are_preferred_unless_they_cannot_drive(config, air, tmp_path):
    on_pressure = config.with_name("driver.grib2")
    whole, lowest = (
        written(cf(air), tmp_path / "whole.nc"),
        written(cf(air).isel(level=slice(30, 40)), tmp_path / "a.nc"),
    )
    assert_same_air(prepared(config, [str(on_pressure), str(whole)]), prepared(config, whole))
    assert "13 levels from 1000" in surveyed(config, [str(on_pressure), str(lowest)]).notes[0]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda air: air.drop_vars("orog"), "come without terrain height"),
        (lambda air: air.drop_vars(["sp", "q"]), "come without specific humidity and surface pressure"),
        (lambda air: air.isel(level=slice(0, 25)), r"reach from \d+ to \d+ hPa. Fetch them from the lowest"),
        (lambda air: air.drop_vars("b"), "`formula_terms` of `level` do not fit"),
        (lambda air: air.assign(t=air.t.where(air.level != 38)), "temperature on model level 38 .* missing values"),
    ],
)
def test_what_model_levels_lack_is_named(config, air, tmp_path, spoil, message):
    with pytest.raises(InputError, match=message):
        surveyed(config, written(spoil(cf(air)), tmp_path / "a.nc")).check_values()


def test_a_time_without_surface_pressure_is_named(config, air, tmp_path):
    whole = as_grib(air, tmp_path / "whole", pv=np.append(HALF.a, HALF.b))
    cut = rewrite_grib(whole, tmp_path / "cut", keep=lambda keys: (keys["shortName"], keys["endStep"]) != ("lnsp", 3))
    with pytest.raises(InputError, match=f"lacks surface pressure for {CYCLE + timedelta(hours=3):%Y-%m-%dT%H}"):
        surveyed(config, cut)
