"""Fit the radiation scheme's k-distributions to RRTMG's fluxes and heating in random columns.

python scripts/fit_radiation.py [longwave] [shortwave]

Rewrites the tables in members/model/physics/radiation/. Needs climt, and under a minute for each table. The model's own
kernels are what is fitted, by Levenberg and Marquardt's method. Another processor's rounding may lead to a different
table that is as good.
"""

import sys
from datetime import datetime
from pathlib import Path
from typing import Any

import climt  # type: ignore[import-untyped]
import numpy as np

from tatra.members.model.constants import CP_DRY, GRAVITY, SOLAR_CONSTANT
from tatra.members.model.kernels.compiler import Array
from tatra.members.model.kernels.stencils import HALO
from tatra.members.model.levels import Levels
from tatra.members.model.physics.radiation import spectra
from tatra.members.model.physics.radiation.blocks import ADDED, WIDTH, Blocks, Fields, zeros
from tatra.members.model.physics.radiation.climate import TROPOSPHERIC_OZONE, UpperAir, ozone_layer
from tatra.members.model.physics.radiation.gases import TERMS, absorber_terms
from tatra.members.model.physics.radiation.longwave import Longwave
from tatra.members.model.physics.radiation.shortwave import Shortwave
from tatra.members.model.thermodynamics import saturation_humidity_field
from tatra.settings.physics import Options

_SAMPLES, _ITERATIONS, _NUDGE = 24, 40, 0.01
_FINE_LAYERS = 14  # that RRTMG is given above the model's top
_SHARES = {"longwave": spectra.LONGWAVE_SHARES, "shortwave": spectra.SHORTWAVE_SHARES}


def _wander(rng: np.random.Generator, height: Array, length: float) -> Array:
    """Random profiles of unit variance."""
    waves, phases = rng.normal(0, 1 / length, (6, 1, WIDTH)), rng.uniform(0, 2 * np.pi, (6, 1, WIDTH))
    return np.cos(waves * height + phases).sum(axis=0) / np.sqrt(3)


class Sample:
    """One block of random columns that share their levels and options. Every other sample is cloudy."""

    def __init__(self, number: int) -> None:
        rng = np.random.default_rng(number)

        def uniform(low: float, high: float) -> Array:
            return rng.uniform(low, high, WIDTH)

        self.cloudy = number % 2 == 1
        top = (1e3, 3e3, 1e4, 2e4, 3e3, 1e4, 1e3)[number % 7]
        levels = Levels.stretched((14, 30, 45, 20, 70)[number % 5], top)
        spread = number // 2 / (_SAMPLES // 2 - 1)
        self.options = [
            Options(
                co2_ppm=rng.uniform(330, 550) if number % 4 else 150 + 450 * spread,
                droplet_radius_um=4.01 * 7.4**spread,
                crystal_radius_um=13.1 * 7.6 ** ((5 * (number // 2)) % 12 / 11),
            )
        ]
        if number % 4 == 0:
            self.options.append(self.options[0].model_copy(update={"co2_ppm": 2 * self.options[0].co2_ppm}))

        ground = np.where(uniform(0, 1) < 0.6, uniform(228, 316), uniform(270, 308))
        latitude = np.clip(1.5 * (305 - ground) + uniform(-15, 30), 0, 90) * rng.choice([-1, 1], WIDTH)
        surface_pressure = np.where(uniform(0, 1) < 0.35, uniform(5.5e4, 9.5e4), uniform(9.5e4, 1.05e5))
        half, pressure = levels.half_pressure(surface_pressure), levels.pressure(surface_pressure)
        height, altitude = 7.5 * np.log(surface_pressure / pressure), 7.5 * np.log(1e5 / pressure)  # km
        inversion = (
            uniform(0, 1) ** 3 * np.interp(ground, [230, 300], [30, 8]) * (1 - np.exp(-height / uniform(0.05, 1)))
        )
        troposphere = (ground + inversion) * (pressure / surface_pressure) ** uniform(0.13, 0.26)
        coldest = np.interp(abs(latitude), [15, 50], [197, 214]) + uniform(-13, 13)
        stratosphere = coldest + uniform(-0.4, 2.6) * np.maximum(altitude - uniform(15, 22), 0)
        temperature = np.maximum(troposphere, stratosphere) + uniform(0, 3) * _wander(rng, height, 1.2)
        relative = np.clip(uniform(0.02, 1) * np.exp(uniform(0, 0.9) * _wander(rng, height, 1.5)), 0.005, 1)
        vapour = np.minimum(relative * saturation_humidity_field(temperature, pressure), 0.035)
        aloft = (troposphere < stratosphere) | (pressure < 9e3)
        vapour = np.where(aloft, np.minimum(vapour, uniform(2e-6, 4e-6) * (1 + (pressure / 1.5e4) ** 4)), vapour)
        parched = np.where(uniform(0, 1) < 0.1, 10 ** uniform(-5, 0), 1)  # as idealised cases are
        vapour = np.maximum(vapour * parched, 1.5e-6 * parched**0.3)

        water, mass = np.zeros((5, *pressure.shape)), np.diff(half, axis=0) / GRAVITY
        water[0] = vapour
        for chance in (1.0, 0.4, 0.2) if self.cloudy else ():
            distance = abs(height - 13 * uniform(0, 1) ** 1.7)
            within = (distance <= distance.min(axis=0) + 2 * uniform(0, 1) ** 2) & (uniform(0, 1) < chance)
            frozen = np.clip((uniform(240, 275) - temperature) / 12, 0, 1)
            content = within * 10 ** uniform(-2.7, 0.6) / np.maximum((within * mass).sum(axis=0), 1)
            water[1] += np.minimum(content, 2e-3) * (1 - frozen)
            water[2] += np.minimum(content, 2e-3) * frozen * 0.4
        cover = 1.0 * (water[1] + water[2] > 0)

        self.skin = (temperature[-1] + uniform(-1, 1) ** 3 * 15).astype(np.float32)
        self.cosine, self.albedo = uniform(0.02, 1).astype(np.float32), (0.04 + 0.85 * uniform(0, 1) ** 2).astype("f")
        date = datetime(2020, 1 + number % 12, 15)
        arrays = temperature, water, pressure, GRAVITY * mass, cover
        padded = (np.pad(a[..., None, :], [(0, 0)] * (a.ndim - 1) + [(HALO, HALO)] * 2).astype("f") for a in arrays)
        _, self.block = next(Blocks(levels, latitude[None], date, 1, 35).each(Fields._make(padded)))
        self.terms = zeros(len(self.block.mass), TERMS)
        absorber_terms(self.block, self.terms)

        edges = np.geomspace(2, top, _FINE_LAYERS + 1)
        middles = (edges[1:] + edges[:-1]) / 2
        upper = UpperAir(middles, levels.pressure_of(0, 1e5), latitude)
        half = np.vstack([edges[:-1, None] + 0 * ground, half])
        layer = ozone_layer(latitude, date)
        ozone = layer.total / (1 + (layer.middle / half) ** 1.5) + TROPOSPHERIC_OZONE * half
        ozone[0], nothing = 0, np.zeros((_FINE_LAYERS, WIDTH))
        self._for_rrtmg = {
            "air_pressure": np.vstack([middles[:, None] + nothing, pressure]) / 100,
            "air_pressure_on_interface_levels": half / 100,
            "air_temperature": np.vstack([upper.temperature(temperature[0]), temperature]),
            "specific_humidity": np.vstack([upper.vapour(vapour[0]), vapour]),
            "mole_fraction_of_ozone_in_air": np.diff(ozone, axis=0) * GRAVITY / np.diff(half, axis=0) * 28.964 / 48,
            "cloud_area_fraction_in_atmosphere_layer": np.vstack([nothing, cover]),
            "mass_content_of_cloud_liquid_water_in_atmosphere_layer": np.vstack([nothing, 1e3 * water[1] * mass]),
            "mass_content_of_cloud_ice_in_atmosphere_layer": np.vstack([nothing, 1e3 * water[2] * mass]),
        }

    def rrtmg(self, scheme: Any, options: Options) -> tuple[Array, Array]:
        """Downward and upward fluxes, from the model's top down."""
        given = {name: profile[::-1] for name, profile in self._for_rrtmg.items()} | {
            "surface_temperature": self.skin,
            "surface_longwave_emissivity": 1,
            "zenith_angle": np.arccos(self.cosine),
            "flux_adjustment_for_earth_sun_distance": 1,
            "mole_fraction_of_carbon_dioxide_in_air": options.co2_ppm * 1e-6,
            "mole_fraction_of_methane_in_air": 1.9e-6,
            "mole_fraction_of_nitrous_oxide_in_air": 3.35e-7,
            "mole_fraction_of_oxygen_in_air": 0.2095,
            "cloud_water_droplet_radius": options.droplet_radius_um,
            "cloud_ice_particle_size": options.crystal_radius_um,
        }
        count = len(self._for_rrtmg["air_pressure"])
        sizes = {"*": WIDTH, "mid_levels": count, "interface_levels": count + 1}
        state: dict[str, Any] = {"time": datetime(2020, 1, 1)}
        for name, about in scheme.input_properties.items():
            shape = [sizes.get(dimension) or getattr(scheme, dimension) for dimension in about["dims"]]
            state[name] = np.full(shape, self.albedo if "surface_albedo" in name else given.get(name, 0), float)
        kind, found = "shortwave" if "zenith_angle" in state else "longwave", scheme.array_call(state)[1]
        down, up = (found[f"{way}welling_{kind}_flux_in_air"][::-1] for way in ("down", "up"))
        scale = SOLAR_CONSTANT * self.cosine / down[0] if kind == "shortwave" else 1
        return scale * down[_FINE_LAYERS:], scale * up[_FINE_LAYERS:]


class Target:
    """What one sample asks of one table."""

    def __init__(self, sample: Sample, kind: str, rrtmg: Any, points: int) -> None:
        self.sample, self.kind, block = sample, kind, sample.block
        solver: Any = Longwave if kind == "longwave" else Shortwave
        self._solver = solver(len(block.mass), points)
        if kind == "longwave":
            self._solver.set_sources(block, sample.skin)
        self._per_day = 86400 / (CP_DRY * block.mass[ADDED:])
        theirs = [sample.rrtmg(rrtmg, options) for options in sample.options]
        heating = -np.diff(theirs[0][0] - theirs[0][1], axis=0) * self._per_day
        # A layer counts half by its mass and half as one of the layers. Strong heating may be off by a few per cent.
        weight = np.sqrt(block.mass[ADDED:] / block.mass[ADDED:].sum(axis=0) + 1 / len(heating))
        weight[0] += 0.2  # nothing else in the model corrects the top layer
        tolerance = (0.25 if sample.cloudy else 0.1) + 0.03 * abs(heating)
        self._heating_weight = (self._per_day * weight / tolerance).astype(np.float32)
        self._flux_weight = 1 / 3 if sample.cloudy else 1 / 1.5
        self.wanted = self._weigh(theirs)

    def _weigh(self, runs: list[tuple[Array, Array]]) -> Array:
        (down, up), rows = runs[0], []
        rows += [np.diff(down - up, axis=0) * self._heating_weight]
        rows += [self._flux_weight * np.array([down[0], up[0], down[-1], down[len(down) // 2], up[len(up) // 2]])]
        for doubled_down, doubled_up in runs[1:]:
            rows += [3 * np.array([doubled_down[0] - down[0], doubled_up[0] - up[0], doubled_down[-1] - down[-1]])]
        return np.vstack(rows).ravel()

    def spectra(self, table: Array) -> list[Any]:
        make = spectra.longwave_spectrum if self.kind == "longwave" else spectra.shortwave_spectrum
        return [make(table, options) for options in self.sample.options]

    def found(self, each_spectrum: list[Any], points: slice = slice(None)) -> Array:
        sample, runs = self.sample, []
        for whole in each_spectrum:
            given = sample.block, sample.terms, whole._make(part[points] for part in whole)
            if self.kind == "longwave":
                fluxes, scale = self._solver.transfer(*given), np.ones_like(sample.cosine)
            else:
                fluxes, scale = (
                    self._solver.fluxes(*given, sample.cosine, sample.albedo),
                    SOLAR_CONSTANT * sample.cosine,
                )
            runs.append((scale * fluxes.down[ADDED:], scale * fluxes.up[ADDED:]))
        return self._weigh(runs)

    def slopes(self, table: Array) -> Array:
        """Indexed (point, number, residual). Points add up independently, so each is run alone."""
        points, shares, plain = [slice(n, n + 1) for n in range(len(table))], _SHARES[self.kind], self.spectra(table)
        before = [self.found(plain, point) for point in points]
        slopes = np.zeros((*table.shape, self.wanted.size), np.float32)
        for number in range(table.shape[1] if self.sample.cloudy else shares.stop + 1):
            nudge = _NUDGE * np.eye(table.shape[1])[number]
            nudged = self.spectra(table + nudge)
            nudged = [one._replace(share=one.share * np.exp(nudge[shares], dtype="f")) for one in nudged]
            for n, point in enumerate(points):
                slopes[n, number] = (self.found(nudged, point) - before[n]) / _NUDGE
        slopes[:, shares] -= plain[0].share[..., None] * slopes[:, shares].sum(axis=0)  # they add up to 1
        return slopes


def first_guess(kind: str) -> Array:
    """Rough strengths of vapour, mixed gases and ozone, from windows to band centres."""

    def gases(vapour: float, mixed: float, ozone: float) -> list[float]:
        continuum = (1 + 3 * np.sqrt(vapour)) * (0.5 if kind == "longwave" else 0.01 * min(100 * vapour, 1))
        lines = vapour * np.array([0.03, 0.3, 0.1, 0.2, 0.05])
        others = mixed * np.array([0.03, 0.2, 0.3, 0.1, 0.1])
        return [*np.log([*lines, continuum, continuum, *others, ozone / 2, ozone]), 0.7]

    rows = []
    ozone: float
    if kind == "longwave":
        for share, vapour, mixed, ozone in (
            (0.16, 0.003, 2e-06, 1),
            (0.14, 0.025, 5e-06, 1),
            (0.12, 0.2, 1e-05, 1),
            (0.11, 1.5, 1e-05, 1),
            (0.1, 12, 1e-05, 1),
            (0.07, 100, 1e-05, 1),
            (0.025, 1500, 1e-05, 1),
            (0.08, 0.08, 0.00025, 5),
            (0.06, 0.3, 0.003, 10),
            (0.04, 0.3, 0.04, 10),
            (0.008, 0.3, 1, 10),
            (0.035, 0.005, 5e-06, 500),
        ):
            cloud = [np.log(140), -0.6, -0.15, np.log(60), -0.9, 0]
            rows.append([*gases(vapour, mixed, ozone), *[np.log(share)] * 3, *cloud])
        return np.array(rows)
    for share, vapour, mixed, ozone, rayleigh, absorbing in (
        (0.012, 1e-06, 1e-08, 5000, 0.0002, 0.001),
        (0.02, 1e-06, 1e-08, 150, 0.0001, 0.001),
        (0.17, 1e-06, 1e-08, 1, 3.5e-05, 0.001),
        (0.3, 0.0001, 1e-08, 6, 8e-06, 0.001),
        (0.18, 0.001, 3e-07, 0.5, 1.5e-06, 0.02),
        (0.11, 0.002, 2e-06, 0.1, 2e-07, 1),
        (0.09, 0.02, 1e-06, 0.1, 6e-07, 0.15),
        (0.06, 0.2, 1e-06, 0.1, 3e-07, 0.6),
        (0.04, 2, 1e-05, 0.1, 1e-07, 3),
        (0.02, 50, 1e-04, 0.1, 1e-07, 20),
        (0.015, 0.01, 0.0003, 0.1, 1e-07, 10),
    ):
        liquid = [np.log(absorbing), 0, 0, np.log(42), -1.1, 0, np.log(0.46), 0, 0]
        ice = [np.log(2 * absorbing), 0, 0, np.log(26), -1, 0, np.log(0.44), 0, 0]
        rows.append([*gases(vapour, mixed, ozone), np.log(share), np.log(rayleigh), *liquid, *ice])
    return np.array(rows)


def fit(kind: str, samples: list[Sample]) -> Array:
    rrtmg = climt.RRTMGLongwave() if kind == "longwave" else climt.RRTMGShortwave()
    table = guess = first_guess(kind)
    targets = [Target(sample, kind, rrtmg, len(table)) for sample in samples]
    # A weak pull towards the first guess keeps physical what the samples say little about.
    pull = np.full(table.shape, 0.3)
    pull[:, TERMS] = 30
    cloud = pull[:, -6:] if kind == "longwave" else pull[:, -18:]
    cloud[:, 1::3], cloud[:, 2::3] = 10, 50
    if kind == "shortwave":
        cloud[:, 3:6] = cloud[:, 12:15] = 50
        cloud[:, 6:9] = cloud[:, 15:18] = 3000

    def misfit(trial: Array) -> tuple[float, list[Array]]:
        residuals = [target.found(target.spectra(trial)) - target.wanted for target in targets]
        return sum(r @ r for r in residuals) + (pull * (trial - guess) ** 2).sum(), residuals

    (cost, residuals), damping = misfit(table), 1e3
    for iteration in range(_ITERATIONS):
        curvature, gradient = np.diag(pull.ravel()), (pull * (table - guess)).ravel()
        for target, residual in zip(targets, residuals, strict=True):
            slopes = target.slopes(table).reshape(table.size, -1)
            curvature += slopes @ slopes.T
            gradient += slopes @ residual.astype(np.float32)
        for _ in range(12):
            step = np.linalg.solve(curvature + damping * np.eye(table.size), -gradient).reshape(table.shape)
            trial = table + np.clip(step, -1, 1)
            trial_cost, trial_residuals = misfit(trial)
            if trial_cost < cost:
                table, cost, residuals, damping = trial, trial_cost, trial_residuals, damping / 4
                break
            damping *= 3
        print(f"{kind} {iteration}: misfit per column {cost / WIDTH / len(samples):.3f}", flush=True)
    return table


def write(kind: str, table: Array) -> None:
    rows = [" ".join(f"{number:.3f}" for number in row) for row in table]
    lines = [
        "    " + " ".join(row.split()[first : first + 12]) for row in rows for first in range(0, table.shape[1], 12)
    ]
    Path(spectra.__file__).with_name(f"{kind}_table.py").write_text(
        f'"""The {kind} k-distribution, laid out as spectra.py says. Written by scripts/fit_radiation.py."""\n\n'
        'import numpy as np\n\n_NUMBERS = """\n' + "\n".join(lines) + '\n"""\n'
        f"{kind.upper()}_TABLE = np.array(_NUMBERS.split(), float).reshape({len(table)}, -1)\n"
    )


def main(kinds: list[str]) -> None:
    if set(kinds) - set(_SHARES):
        sys.exit(__doc__)
    samples = [Sample(number) for number in range(_SAMPLES)]
    for kind in kinds or _SHARES:
        write(kind, fit(kind, samples))


if __name__ == "__main__":
    main(sys.argv[1:])
