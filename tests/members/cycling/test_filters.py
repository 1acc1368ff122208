"""The blending in space and the digital filter in time."""

import warnings
from datetime import datetime

import numpy as np
import pytest
from scipy import fft, signal

from tatra.members.analysis.blending import Blender
from tatra.members.analysis.digital_filter import dolph_weights
from tatra.members.model.decomposition import Decomposition
from tests.helpers import forecast, members_of


@pytest.mark.parametrize(("step", "span"), [(600, 10800), (180, 10800), (75, 3600)])
def test_the_weights_are_scipys_window_and_stop_fast_waves_but_not_slow_ones(step, span):
    weights = dolph_weights(step, span)
    steps = np.arange(len(weights)) - len(weights) // 2

    def response(periods):
        return np.cos(2 * np.pi * step * np.outer(1 / np.asarray(periods), steps)) @ weights

    ripple = np.abs(response(np.geomspace(2 * step, span, 4000))).max()
    with warnings.catch_warnings(action="ignore"):  # that the window is unfit for spectral analysis
        window = signal.windows.chebwin(len(weights), -20 * np.log10(ripple))
    np.testing.assert_allclose(weights, window / window.sum(), rtol=1e-3)
    assert ripple < 0.1 and response([8 * span])[0] > 0.95


def test_the_blended_spectrum_is_the_drivers_above_the_cut_off_and_the_first_guesss_below():
    shape, spacing, cut_off = (90, 120), 10e3, 200e3
    driver, guess = np.random.default_rng(0).standard_normal((2, 4, *shape), np.float32)
    blended = Blender(Decomposition(shape), spacing, cut_off)(driver, guess)
    waves = np.hypot(*np.meshgrid(*(fft.fftfreq(2 * n, spacing) for n in shape), indexing="ij")) * cut_off

    def spectrum(field):
        return fft.fft2(np.pad(field, [(0, 0), *((0, n) for n in shape)], "symmetric"))

    ours, drivers, guesss = map(spectrum, (blended, driver, guess))

    def drivers_share(band):
        return np.linalg.norm((ours - guesss)[:, band]) / np.linalg.norm((drivers - guesss)[:, band])

    shares = [drivers_share((low <= waves) & (waves < low + 0.1)) for low in np.arange(0, 3, 0.1)]
    assert min(shares[:5]) > 0.98 and max(shares[20:]) < 0.02
    assert drivers_share(abs(waves - 1) < 0.02) == pytest.approx(0.5, abs=0.02)
    assert np.diff(shares).min() > -0.2 and np.diff(shares).max() < 0


def first_hours_tendency(folder):
    """In hPa/h, from every step."""
    return np.abs(np.diff(members_of(folder).sp[0, :, 10:-10, 10:-10], axis=0)).sum(axis=0).mean() / 100


@pytest.mark.parametrize(
    ("case", "cycle"),
    [
        pytest.param("joachim", datetime(2011, 12, 15), marks=pytest.mark.slow),
        pytest.param("bob", datetime(1991, 8, 19), marks=pytest.mark.validation),
        pytest.param("conus", datetime(2005, 8, 7), marks=pytest.mark.validation),
    ],
)
def test_the_filter_halves_the_first_hours_pressure_tendency(shared, tmp_path, request, case, cycle):
    def tendencies(root):
        hour = "forecast.hours=1", "forecast.output_every_minutes=10"
        runs = (
            forecast(shared / f"configs/{case}.toml", root / way, *hour, f"cycling.filter={way}", cycle=cycle)
            for way in ("none", "full")
        )
        return map(first_hours_tendency, runs)

    balanced, both = tendencies(tmp_path / "balanced")
    request.getfixturevalue("drivers_own_wind")
    noisy, quiet = tendencies(tmp_path / "as interpolated")
    print(f"\n{case}, hPa/h: {noisy:.2f} as interpolated, {balanced:.2f} balanced, {both:.2f} filtered too")
    assert quiet < noisy / 2 and both < balanced < noisy
