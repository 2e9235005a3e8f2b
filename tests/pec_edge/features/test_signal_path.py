"""That the core's integers mean what they are called, checked against floating point."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal as dsp

from benchmarks.hum import hum_shifts
from pec_edge import (
    InputError,
    PecWarning,
    Reading,
    Sampling,
    _core,
    compute_features,
    error_matrix,
    from_array,
    read_recording,
)
from pec_edge.features.windows import Windows, detect_mains

ADJACENT = Sampling(period_s=2, mains="off")


def eeg(seconds, rate_hz=256, channels=2, seed=0):
    noise = np.random.default_rng(seed).normal(size=(channels, round(seconds * rate_hz)))
    return dsp.lfilter([8], [1, -0.9], noise).round(3)


def tone(hz, seconds, rate_hz):
    return 100 * np.sin(2 * np.pi * hz * np.arange(round(seconds * rate_hz)) / rate_hz + 1)


def gain(hz, rate_hz, mains):
    recording = from_array(tone(hz, 6, rate_hz), rate_hz)
    return Windows(recording, Sampling("native", 2, 4, mains)).signal_uv(1).std() / 100 * 2**0.5


@pytest.mark.parametrize("rate_hz", [128, 173.61, 256, 5000, 50_000])
@pytest.mark.parametrize("hz", [50, 60])
@pytest.mark.slow
def test_the_notch_removes_hum_and_keeps_eeg(rate_hz, hz):
    assert gain(hz, rate_hz, str(hz)) < 1e-3
    assert gain(hz + 0.1, rate_hz, "both") < 0.03
    assert gain(10, rate_hz, "both") == pytest.approx(1, abs=0.01)


def test_there_is_no_notch_at_or_above_half_the_rate():
    recording = from_array(eeg(6, 100), 100)
    notched = compute_features(recording, Sampling(period_s=2, mains="both"))
    assert notched.equals(compute_features(recording, ADJACENT))


def test_a_dc_offset_changes_no_bit():
    signals, sampling = eeg(8), Sampling(period_s=2, mains="both")
    shifted = compute_features(from_array(signals + 60_000, 256), sampling)
    assert shifted.equals(compute_features(from_array(signals, 256), sampling))


@pytest.mark.real_data
def test_hum_and_offset_hardly_move_the_matrix_of_real_eeg(data):
    recording = read_recording(data / "chb01/chb01_16.edf", channels="FP2-F8,F8-T8,T8-P8")
    assert max(hum_shifts(recording, 50, "50") + hum_shifts(recording, 60, "60")) <= 0.012
    assert min(hum_shifts(recording, 50, "off")) > 0.012


def test_unfiltered_native_features_are_the_error_matrix():
    signals = eeg(4)
    table = compute_features(from_array(signals, 256), Sampling("native", 2, 2, "off", ("pec",)))
    assert table.iloc[1, 4:].tolist() == error_matrix(signals[:, 512:]).ravel().tolist()


@pytest.mark.parametrize(("rate_hz", "window_s"), [(62, 2), (62, 60), ("native", 60)])
def test_markers_equal_their_definitions(rate_hz, window_s):
    recording = from_array(eeg(60, channels=1), 256, ["A"])
    windows = Windows(recording, Sampling(rate_hz, window_s, 60, "off"))
    x = windows.signal_uv(0)[0]
    acf = dsp.correlate(x - x.mean(), x - x.mean())[len(x) - 1 :] / (len(x) * x.var())
    past = np.argmax(acf <= 0.5)
    half_lag = np.interp(0.5, acf[[past, past - 1]], [past, past - 1])

    row = compute_features(recording, windows.sampling).iloc[0]

    assert row["line_length:A"] == pytest.approx(np.abs(np.diff(x)).mean(), rel=1e-4)
    assert row["variance:A"] == pytest.approx(x.var(), rel=1e-4)
    assert row["acf_width:A"] == pytest.approx(2 * half_lag / windows.rate_hz, rel=1e-4)


def test_decimation_by_a_whole_ratio_is_a_plain_mean():
    signals = eeg(2, 248)
    decimated = Windows(from_array(signals, 248), ADJACENT).signal_uv(0) + signals[:, :1]
    np.testing.assert_allclose(decimated, signals.reshape(2, 124, 4).mean(axis=2), atol=6e-4)


def test_quality_names_the_cause_and_a_gap_has_no_features():
    signals = eeg(10)
    signals[0, 512:800] = 5
    signals[1, 1100:1130] = 3e6
    signals[0, 1600] = np.nan
    table = compute_features(from_array(signals, 256), ADJACENT)
    assert list(table["quality"]) == ["ok", "flat", "clipped", "gap", "ok"]
    assert list(table.isna().any(axis=1)) == [False, False, False, True, False]


def test_windows_do_not_drift_in_a_century():
    plan = Windows(from_array(eeg(3, 173.61), 173.61), Sampling()).plan
    minutes = 100 * 365 * 1440 + 1
    assert plan.start(minutes) == minutes * 60 * 17361 // 100


def test_a_span_selects_rows_and_changes_none():
    recording, sampling = from_array(eeg(20), 256), Sampling(period_s=3, mains="both")
    part = compute_features(recording, sampling, reading=Reading(start_s=4, end_s=14))
    assert part.equals(compute_features(recording, sampling)[2:5].reset_index(drop=True))


def test_threads_change_nothing():
    recording = from_array(eeg(1200), 256)
    assert compute_features(recording, ADJACENT, 2).equals(compute_features(recording, ADJACENT))


def test_a_recording_without_a_window_is_named():
    short, long = from_array(eeg(1), 256, name="brief"), from_array(eeg(3), 256)
    with pytest.raises(InputError, match=r"No window of 2 s.*brief \(0 to 1 s\)"):
        compute_features(short)
    with pytest.warns(PecWarning, match="brief"):
        assert len(compute_features([short, long])) == 1


@pytest.mark.parametrize(
    ("hums", "found"), [([], None), ([50], "50"), ([60], "60"), ([50, 60], None)]
)
def test_auto_names_the_mains_only_when_sure(hums, found):
    signals = eeg(20) + sum(tone(hz + 0.05, 20, 256) / 10 for hz in hums)
    recording = from_array(signals, 256)
    assert detect_mains(recording) == found
    assert Windows(recording, Sampling()).sampling.mains == (found or "both")


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"rate_hz": 300}, "Cannot decimate 256 Hz to 300 Hz"),
        ({"window_s": 0.1}, "has 6 samples"),
        ({"window_s": math.nan}, "--window is nan"),
        ({"period_s": 0}, "--period is 0"),
        ({"period_s": 1.0005}, "three decimals"),
        ({"mains": 55}, "--mains is '55'"),
        ({"features": ("pec", "wavelets")}, "Choose one or more of pec"),
    ],
)
def test_impossible_sampling_is_refused(fields, message):
    with pytest.raises(InputError, match=message):
        compute_features(from_array(eeg(3), 256), Sampling(**fields))


@given(st.floats(-708, 709))
def test_exp_is_within_two_units_in_the_last_place(x):
    assert abs(_core.exp(x) - math.exp(x)) <= 2 * math.ulp(math.exp(x))


@given(st.floats(1e-9, 1e300) | st.floats(0.5, 2))
def test_log_is_within_three_units_in_the_last_place(x):
    assert abs(_core.log(x) - math.log(x)) <= 3 * math.ulp(math.log(x))


def test_exp_and_log_stay_finite():
    assert _core.exp([-1e9, 1e9]).tolist() == [0, np.finfo(float).max]
    assert _core.log(0) == _core.log(1e-9)
