import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.signal import welch

from pec_edge.errors import InputError
from pec_edge.events import Event
from pec_edge.simulation import simulate_patient
from pec_edge.simulation.source import VirtualPatient


def seconds(recording, first_s, stop_s):
    return recording.read(int(first_s * recording.rate_hz), int(stop_s * recording.rate_hz))


def line_length(recording, first_s, stop_s):
    return np.abs(np.diff(seconds(recording, first_s, stop_s).uv)).mean(axis=1)


def test_the_default_patient_is_three_channels_of_eeg_size():
    patient = simulate_patient(0.1, 0)
    assert (patient.channels, patient.rate_hz, patient.duration_s) == (("E1", "E2", "E3"), 256, 360)
    assert patient.events == ()
    spread_uv = seconds(patient, 0, 360).uv.std(axis=1)
    assert np.all((spread_uv > 15) & (spread_uv < 60))


def test_samples_do_not_depend_on_the_order_or_thread_of_reading():
    whole = seconds(simulate_patient(0.1, 0, seed=3), 0, 360).nv
    patient = simulate_patient(0.1, 0, seed=3)
    spans = np.sort(np.random.default_rng(0).integers(0, whole.shape[1], (12, 2)))
    with ThreadPoolExecutor(4) as pool:
        parts = list(pool.map(lambda span: patient.read(*span).nv, spans))
    for (first, stop), part in zip(spans, parts, strict=True):
        np.testing.assert_array_equal(part, whole[:, first:stop])


def test_a_pickled_patient_goes_on_where_it_was():
    patient = simulate_patient(0.1, 0)
    seconds(patient, 100, 101)
    copy = pickle.loads(pickle.dumps(patient))
    np.testing.assert_array_equal(seconds(copy, 0, 360).nv, seconds(patient, 0, 360).nv)


def test_another_seed_is_another_patient():
    one, other = (simulate_patient(2, 1, seed=seed) for seed in (1, 2))
    assert one.events != other.events
    assert np.mean(seconds(one, 0, 60).nv == seconds(other, 0, 60).nv) < 0.02


def test_no_jump_marks_the_edges_of_blocks():
    steps = np.abs(np.diff(seconds(simulate_patient(0.25, 0), 0, 900).uv))
    # Hum has the same phase at every whole second.
    assert steps[:, 7679::7680].mean() < 1.3 * steps[:, 255::256].mean()


def test_without_an_effect_the_eeg_before_a_seizure_is_that_of_a_patient_who_has_none():
    unforetold, healthy = simulate_patient(0.5, 1, effect=0), simulate_patient(0.5, 0)
    (seizure,) = unforetold.events
    before = [seconds(patient, 0, seizure.onset_s).nv for patient in (unforetold, healthy)]
    np.testing.assert_array_equal(*before)
    during = [line_length(p, seizure.onset_s, seizure.end_s) for p in (unforetold, healthy)]
    assert np.all(during[0][:2] > 3 * during[1][:2])


def test_the_effect_touches_only_two_channels_for_fifteen_minutes():
    planted, plain = (simulate_patient(0.5, 1, effect=effect) for effect in (1, 0))
    assert planted.events == plain.events
    onset_s = planted.events[0].onset_s
    differs = seconds(planted, 0, onset_s).nv != seconds(plain, 0, onset_s).nv
    assert list(differs.any(axis=1)) == [True, True, False]
    assert differs.any(axis=0).argmax() / 256 == pytest.approx(onset_s - 898, abs=2)


@pytest.mark.parametrize(("effect", "top_mv"), [(1, 4), (0.5, 3.625), (0, 3.25)])
def test_excitation_rises_linearly_to_the_onset(effect, top_mv):
    patient = VirtualPatient(0, 3, 256, 50, effect, (Event(1000, 60, "sz"),), ())
    gains = patient.gains_mv(0, 1100)
    focus = gains[:, :, 2:6]
    np.testing.assert_allclose(focus[100:1000, 0, 0], np.linspace(3.25, top_mv, 901)[:-1])
    assert np.all(focus[1000].T == (8, 10))
    for normal in (focus[:100], focus[1060:], gains[:, :, :2], gains[:, :, 6:]):
        assert np.all(normal.swapaxes(1, 2) == (3.25, 22))


def test_the_largest_effect_stays_within_the_amplifiers_limits():
    patient = simulate_patient(0.3, 1, effect=6)
    samples = seconds(patient, 0, patient.duration_s)
    assert np.abs(samples.uv).max() > 2000
    assert not samples.clipped.any()


@pytest.mark.parametrize(("mains_hz", "rate_hz"), [(50, 256), (60, 500), (60, 128)])
def test_hum_stands_out_at_the_mains_frequency(mains_hz, rate_hz):
    patient = simulate_patient(0.02, 0, n_channels=5, rate_hz=rate_hz, mains_hz=mains_hz)
    power = welch(seconds(patient, 0, 72).uv, rate_hz, nperseg=rate_hz)[1]
    assert list(power[:, 30:].argmax(axis=1) + 30) == [mains_hz] * 5


def test_deep_sleep_shows_in_every_channel_and_rem_looks_like_waking():
    patient = simulate_patient(2, 0, sleep=True)
    size = {
        stage.label: np.diff(seconds(patient, stage.onset_s + 30, stage.onset_s + 90).uv).std(1)
        for stage in patient.events[:6]
    }
    assert np.all(size["n3"] > 1.3 * size["rem"])
    np.testing.assert_allclose(size["rem"], size["wake"], rtol=0.05)


@pytest.mark.parametrize(
    ("setting", "named"),
    [
        *(({"hours": hours}, "--hours") for hours in (0, -1, np.nan, np.inf, "2")),
        *(({"seizures": count}, "--seizures") for count in (-1, 1.5, 2, 10**30)),
        *(({"effect": effect}, "--effect") for effect in (-0.1, 7, np.nan)),
        ({"seed": -1}, "--seed"),
        ({"n_channels": 1}, "--n-channels"),
        ({"rate_hz": 250.5}, "--rate"),
        ({"mains_hz": 55}, "--mains"),
    ],
)
def test_a_bad_setting_is_named(setting, named):
    with pytest.raises(InputError, match=named):
        simulate_patient(**{"hours": 1, "seizures": 1, **setting})


def test_electrodes_drift_at_the_real_pace_within_the_amplifiers_range():
    calm, drifting = (simulate_patient(0.2, 0, drift=on).read(0, 720 * 256) for on in (False, True))
    added_uv = drifting.uv - calm.uv
    slopes = np.abs(np.diff(added_uv[:, ::512])) / 2
    assert np.median(slopes, axis=1) == pytest.approx(85, abs=12)
    assert np.abs(np.diff(added_uv)).max() < 1
    assert not drifting.clipped.any()
