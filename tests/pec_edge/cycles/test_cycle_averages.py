import numpy as np
import pandas as pd
import pytest
from scipy import fft, signal

from pec_edge.cycles import load_markers
from pec_edge.cycles.spectrum import spectrum
from pec_edge.phases._averages import level_and_fall
from pec_edge.phases.rhythms import (
    any_recent,
    centred_rhythms,
    fill_gaps,
    hilbert_pair,
    trailing_mean,
)

VALUES = np.random.default_rng(0).normal(size=300)
VALUES[[0, 7, *range(100, 130)]] = np.nan


def rolled(values, length):
    return pd.DataFrame(values).rolling(length, min_periods=1).mean().to_numpy().squeeze()


@pytest.mark.parametrize("length", [1, 12, 1000])
def test_trailing_windows_are_those_of_pandas(length):
    for values in (VALUES, VALUES[::-2]):
        assert trailing_mean(values, length) == pytest.approx(rolled(values, length), nan_ok=True)
    by_thirds = rolled(VALUES.reshape(-1, 3), length).ravel()
    assert trailing_mean(VALUES, length, 3) == pytest.approx(by_thirds, nan_ok=True)
    assert np.array_equal(any_recent(VALUES > 1, length), rolled(VALUES > 1, length) > 0)


def test_level_and_fall_are_their_plain_statement():
    dropped = np.isnan(VALUES) | (VALUES > 2)
    places = np.where(np.isnan(VALUES), np.nan, np.arange(len(VALUES)))
    recent, earlier = rolled(VALUES, 4), rolled(VALUES, 9)
    apart = rolled(places, 4) - rolled(places, 9)
    fall = (earlier - recent) / np.where(dropped | (apart == 0), np.nan, apart)
    level = np.where(dropped, np.nan, (recent + earlier) / 2 - rolled(VALUES, 20))
    expected = np.array([level * rolled(abs(fall), 50), fall * rolled(abs(level), 50)])
    found = level_and_fall(VALUES, dropped.view(np.uint8), 4, 9, 20, 50)
    assert found == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("samples", [375, 400, 401])
def test_two_rhythms_in_one_transform_have_the_phases_of_scipys(samples):
    values = np.random.default_rng(0).normal(size=samples)
    table = pd.DataFrame({"start_s": 1200.0 * np.arange(samples), "acf_width:A": values})
    series = load_markers(table, [])
    filled = fill_gaps(series, 0)
    pairs = zip(hilbert_pair(series, filled), centred_rhythms(series, filled), strict=True)
    for radians, rhythm in pairs:
        analytic = signal.hilbert(rhythm - rhythm.mean(), fft.next_fast_len(samples))[:samples]
        assert radians == pytest.approx(np.angle(analytic), abs=1e-3)


def test_the_spectrum_is_scipys_periodogram():
    values = np.random.default_rng(0).normal(size=480) + np.arange(480) / 100
    series = load_markers(
        pd.DataFrame({"start_s": 1800.0 * np.arange(480), "acf_width:A": values}), []
    )
    found = spectrum(series, fill_gaps(series, 0))
    per_day, power = signal.periodogram(
        values / values.std(), 48, "hann", 1920, "linear", scaling="spectrum"
    )
    assert found.power == pytest.approx(np.interp(1 / found.period_days, per_day, power), rel=1e-4)
