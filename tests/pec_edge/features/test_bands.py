"""What the bands mean, and how they follow the input's rate. tests/csrc holds them to the bit."""

from datetime import datetime

import numpy as np
import pytest
from scipy.signal import lfilter

import pec_edge
from firmware_export.model_code import device_plan
from pec_edge import InputError, PecWarning, Sampling, compute_features, from_array
from pec_edge.features.bands import BAND_SETS, BANDS
from pec_edge.features.sets import bits_of, channels_of, feature_columns, gain_powers, sets_of
from tests.patients import loud_patient

ONLY = Sampling(mains="off", features=("bands",))


def noise(rate_hz, channels=("A", "B"), seconds=2, **fields):
    white = np.random.default_rng(0).normal(size=(len(channels), round(rate_hz * seconds)))
    return from_array(lfilter([10], [1, -0.9], white + white[0]), rate_hz, channels, **fields)


@pytest.mark.parametrize(("hz", "band"), list(zip((95, 45, 22, 11, 5.5, 1), BANDS, strict=True)))
def test_a_rhythm_is_strongest_in_its_own_octave(hz, band):
    wave = 50 * np.sin(2 * np.pi * hz * np.arange(2000) / 1000)
    row = compute_features(from_array(wave[None], 1000, ["A"]), ONLY).iloc[0]
    assert row.filter(like="band").astype(float).idxmax() == f"{band}:A"


def test_variances_and_correlations_are_those_of_floating_point():
    recording = noise(248)
    row = compute_features(recording, ONLY).iloc[0]
    x = recording.read(0, 496).nv / 1000
    for band in BANDS:
        low = (x[:, :-2] + 2 * x[:, 1:-1] + x[:, 2:]) / 4
        part, x = x if band == "band6" else x[:, 1:-1] - low, low[:, ::2]
        assert row[f"{band}:B"] == pytest.approx(part[1].var(), rel=0.005)
        assert row[f"{band}:A:B"] == pytest.approx(np.corrcoef(part)[0, 1], abs=0.005)


def test_the_slowest_recording_decides_which_bands_are_left_out():
    recordings = [noise(256, name="fast"), noise(100, name="slow")]
    with pytest.warns(PecWarning, match="At 100 Hz, slow cannot fill the bands above 31 Hz"):
        table = compute_features(recordings, ONLY)
    assert list(table)[4:] == feature_columns("AB", ["bands3-6"])
    assert list(table)[4] == "band3:A"
    assert np.isfinite(table.iloc[:, 4:].to_numpy()).all()


@pytest.mark.parametrize(
    ("rate_hz", "fields", "message"),
    [
        (15, {"rate_hz": 15}, "needs input at 248 Hz or more, and this has 15 Hz.*without bands"),
        (256, {"window_s": 0.38}, "too short for the lowest band"),
        (256, {"features": ("bands", "bands2-6")}, "bands and bands2-6. Keep one"),
    ],
)
def test_bands_that_cannot_be_had_are_refused(rate_hz, fields, message):
    with pytest.raises(InputError, match=message):
        compute_features(noise(rate_hz), Sampling(**{"features": ("bands",), **fields}))


def test_the_shortest_window_that_is_offered_works_at_any_rate():
    for rate_hz in (15.5, 31, 100, 173.61, 248, 250):
        sets = (next(s for k, s in enumerate(BAND_SETS) if 248 / 2**k <= rate_hz),)
        samples = max(np.ceil(0.384 * rate_hz), 8)
        window_s = np.ceil(samples / rate_hz * 1000) / 1000
        assert len(compute_features(noise(rate_hz), Sampling("native", window_s, 60, "off", sets)))


def test_only_variances_are_logged_also_where_names_have_colons():
    channels = ("B", "A", "A:B", "A:B:C")
    columns = feature_columns(channels, ["bands5-6"])
    assert gain_powers(columns).tolist() == [2] * 8 + [0] * 12
    assert channels_of(columns) == channels


@pytest.mark.parametrize("name", BAND_SETS)
def test_a_device_names_the_set_that_it_was_given(name):
    assert sets_of(bits_of(("markers", name, "coherence"))) == ("markers", name)


def test_a_model_keeps_its_bands_on_faster_input_and_refuses_slower(tmp_path):
    with pytest.warns(PecWarning, match="bands2-6"):
        model = pec_edge.train(loud_patient(70, (40,)), sampling=ONLY)
    pec_edge.save_model(model, tmp_path / "model.json")
    model = pec_edge.load_model(tmp_path / "model.json")
    assert model.sampling.features == ("bands2-6",)
    assert np.isfinite(pec_edge.predict(model, noise(500))["margin"]).all()
    with pytest.raises(InputError, match="needs input at 124 Hz"), pytest.warns(PecWarning):
        pec_edge.predict(model, noise(100))
    with pytest.raises(InputError, match=r"needs input at 124 Hz.*bands3-6"):
        device_plan(model, 100)


@pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")
def test_a_stored_table_gives_its_own_bands_for_channels_in_any_order(tmp_path):
    recording = noise(200, seconds=130, start=datetime(2024, 1, 1))
    turned = pec_edge.Reading(channels=("B", "A"))
    compute_features(recording, ONLY).to_csv(tmp_path / "table.csv", index=False)
    stored = pec_edge.load_dataset(tmp_path / "table.csv", ONLY, reading=turned)
    assert stored.sampling.features == ("bands2-6",)
    assert (stored.values == pec_edge.load_dataset(recording, ONLY, reading=turned).values).all()
