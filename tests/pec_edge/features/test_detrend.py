"""--detrend from the samples to stored tables and models. tests/csrc holds its bits."""

import json
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import pec_edge
from firmware_export.image_code import model_id
from pec_edge import InputError, Sampling
from pec_edge.features.windows import Windows
from pec_edge.simulation import simulate_patient
from tests.conftest import ROOT
from tests.patients import loud_patient
from tests.reference.detrend import detrend

DETRENDED = Sampling(mains="50", detrend=True)
STORED = ROOT / "tests" / "fixtures" / "release_3"


def sloped(uv, uv_per_s, rate_hz=250):
    slopes = np.outer(uv_per_s, np.arange(uv.shape[1]) / rate_hz)
    return pec_edge.from_array(uv + slopes, rate_hz)


@pytest.fixture(scope="module")
def noise():
    return np.random.default_rng(0).normal(0, 20, (4, 250 * 12))


@pytest.fixture(scope="module")
def patient():
    return loud_patient(120, (25, 100), ("A", "B", "C"))


@given(st.lists(st.integers(-(2**26), 2**26), min_size=2, max_size=300))
def test_the_integers_are_within_2_nv_of_least_squares(samples):
    exact = signal.detrend(np.array(samples, float)).clip(-(2**27), 2**27)
    assert np.abs(detrend(samples) - exact).max() < 2


@pytest.mark.parametrize("name", ["pec", "markers", "bands", "rhythm", "coherence", "graphs"])
@pytest.mark.filterwarnings("ignore:Graphs of only")
def test_drift_changes_no_feature(noise, name):
    def features(uv_per_s, detrended):
        sampling = Sampling(period_s=3, mains="50", features=(name,), detrend=detrended)
        table = pec_edge.compute_features(sloped(noise, uv_per_s), sampling)
        return table.filter(like=":").to_numpy()[1:]  # the first window has no lead

    def change(detrended):
        still = features([0] * 4, detrended)
        return np.mean(
            np.abs(features([100, -100, 150, 300], detrended) - still) / (abs(still) + 1)
        )

    # Decimation leaves a ripple of some nanovolts on a slope, which can tip a trend bit.
    assert change(True) < 1e-3
    assert name == "rhythm" or change(False) > 10 * change(True)  # rhythm always detrends


def test_host_sets_get_the_detrended_signal(noise):
    plain, detrended = (
        Windows(sloped(noise, [100] * 4), replace(DETRENDED, detrend=on)).signal_uv(0)
        for on in (False, True)
    )
    assert detrended == pytest.approx(signal.detrend(plain), abs=0.002)


def test_a_bare_slope_is_flat():
    recording = sloped(np.zeros((1, 500)), [100])
    table = pec_edge.compute_features(recording, Sampling("native", mains="off", detrend=True))
    assert table["quality"].tolist() == ["flat"]


def test_too_long_a_window_is_refused(noise):
    with pytest.raises(InputError, match="--detrend takes 65536"):
        Windows(sloped(noise, [0] * 4), Sampling("native", 263, detrend=True))


def test_only_a_model_that_detrends_says_so_and_needs_version_3(patient, tmp_path):
    model = pec_edge.train(patient, sampling=DETRENDED)
    plain = replace(model, sampling=replace(model.sampling, detrend=False))
    for one, version in ((model, 3), (plain, 1)):
        pec_edge.save_model(one, tmp_path / "m.json")
        stored = json.loads((tmp_path / "m.json").read_text())
        assert (stored["version"], "detrend" in stored["sampling"]) == (version, version == 3)
        assert pec_edge.load_model(tmp_path / "m.json").sampling == one.sampling
    assert model_id(model) != model_id(plain)


def test_a_table_hands_it_on_and_suits_no_other_model(patient, cli, tmp_path):
    recording, events = tmp_path / "p.npy", tmp_path / "events.tsv"
    np.save(recording, patient.read(0, patient.n_samples).uv)
    rows = "".join(f"{one.onset_s}\t{one.duration_s}\tsz\n" for one in patient.events)
    events.write_text(f"onset\tduration\teventType\n{rows}")
    for name, version in (("detrend", 2), ("no-detrend", 1)):
        table = tmp_path / f"{name}.csv"
        cli("features", recording, "--input-rate", patient.rate_hz, f"--{name}", "--out", table)
        assert json.loads(table.with_suffix(".json").read_text())["version"] == version
        cli("train", table, "--events", events, "--out", tmp_path / f"{name}.model")
        assert pec_edge.load_model(tmp_path / f"{name}.model").sampling.detrend == (version == 2)
    for model, table in (("detrend", "no-detrend"), ("no-detrend", "detrend")):
        said = cli("predict", tmp_path / f"{model}.model", tmp_path / f"{table}.csv", code=2)
        assert "--detrend" in said.err


@pytest.mark.parametrize("target", ["preictal", "rem", "eyes_closed"])
def test_the_wearable_preset_is_the_robust_one_detrended(target):
    training, sampling = pec_edge.preset("robust", target)
    assert pec_edge.preset("wearable", target) == (training, replace(sampling, detrend=True))
    assert not sampling.detrend


def test_the_stored_model_gives_its_margins_for_the_stored_table():
    model = pec_edge.load_model(STORED / "model_wearable.json")
    expected = pec_edge.read_table(STORED / "records_wearable.csv")
    found = pec_edge.predict(model, STORED / "detrended_table.csv")
    assert model.sampling.detrend
    assert found["margin"].tolist() == expected["margin"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["robust", "wearable"])
def test_drift_leaves_a_wearable_model_alone_and_another_names_the_remedy(name):
    calm, drifting = (simulate_patient(8, 4, 0.5, 3, sparse=True, drift=uv) for uv in (0, 100))
    training, sampling = pec_edge.preset(name)
    model = pec_edge.train(calm, training, sampling=sampling)
    undisturbed = pec_edge.predict(model, calm)["warning"].mean()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        disturbed = pec_edge.predict(model, drifting)["warning"].mean()
    said = [str(one.message) for one in caught]
    if name == "wearable":
        assert (said, undisturbed > 0.05) == ([], True)
        assert disturbed == pytest.approx(undisturbed, abs=0.02)
    else:
        (notice,) = said
        assert "drift of the electrodes" in notice
        assert "--preset wearable, or with --detrend" in notice
