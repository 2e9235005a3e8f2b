import pickle
from dataclasses import fields, replace

import numpy as np
import pytest
from scipy.signal import welch

from pec_edge import InputError, Sampling, compute_features
from pec_edge.events import Event
from pec_edge.simulation import Rough, simulate_patient, write_edf
from pec_edge.simulation.rough import DAY_S, HOUR_S, Course
from pec_edge.simulation.rough_signal import bursts
from pec_edge.simulation.schedule import draw_rough_seizures, favoured_s
from pec_edge.simulation.source import VirtualPatient

HALF_HOURLY = Sampling(period_s=1800, mains="50")


def uv(recording, first_s, stop_s):
    return recording.read(int(first_s * 256), int(stop_s * 256)).uv


def onsets_s(seed, rough, days=10, count=40):
    return np.array([e.onset_s for e in draw_rough_seizures(days * DAY_S, count, seed, rough)])


def course(rough, days=30):
    return Course(rough, 1, 3, days * DAY_S, np.array([]), 22 * HOUR_S)


def test_intervals_are_like_those_of_real_diaries():
    hours = np.concatenate([np.diff(onsets_s(seed, Rough())) for seed in range(30)]) / HOUR_S
    shares = [(hours < limit).mean() for limit in (1, 4, 24)]
    assert shares == pytest.approx([0.57, 0.81, 0.96], abs=0.04)


def test_seizures_keep_to_their_favoured_time_only_if_asked():
    def closeness(rough):
        since_s = [onsets_s(seed, rough) - favoured_s(seed) for seed in range(10)]
        return np.cos(2 * np.pi * np.array(since_s) / DAY_S).mean()

    assert closeness(Rough.only("favoured_time")) > 0.4
    assert abs(closeness(Rough.only("clusters"))) < 0.2
    assert np.diff(onsets_s(0, Rough.only("favoured_time"))).min() > 45 * 60


def test_without_an_effect_nothing_in_the_eeg_foretells_a_seizure():
    struck, spared = (simulate_patient(0.4, count, 0, rough=True) for count in (1, 0))
    onset_s = struck.events[0].onset_s
    np.testing.assert_array_equal(uv(struck, 0, onset_s), uv(spared, 0, onset_s))


def test_ramps_in_a_cluster_neither_add_up_nor_change_a_seizure():
    gains = VirtualPatient(
        0, 2, 256, 50, 1, (Event(1000, 60, "sz"), Event(1200, 60, "sz")), ()
    ).gains_mv(0, 1300)[:, 0, 2]
    assert gains[:1000].max() < 4
    assert set(gains[1000:1060]) == {8}
    assert gains[1199] == pytest.approx(4, abs=0.01)


def test_the_aftermath_is_slower_and_larger_and_fades():
    sparse = Sampling(window_s=20, period_s=1200)
    rough, clean = (
        simulate_patient(8, 1, 0, 3, rough=kind, sparse=sparse)
        for kind in (Rough.only("aftermath"), False)
    )
    soon_s = (rough.events[0].end_s // 1200 + 1) * 1200

    def growth(at_s):
        after, usual = (welch(uv(p, at_s, at_s + 20), 256)[1].mean(0) for p in (rough, clean))
        return after[2:4].sum() / usual[2:4].sum(), after[8:14].sum() / usual[8:14].sum()

    slow, fast = growth(soon_s)
    assert slow > 1.5 * fast > 2
    assert growth(soon_s + 3 * HOUR_S) == pytest.approx((1, 1), abs=0.05)


@pytest.mark.parametrize("name", ["daily_rhythm", "gain_drift", "gain_steps"])
def test_a_slow_nuisance_scales_the_eeg_by_tens_of_percent(name):
    rough, clean = (
        compute_features(simulate_patient(96, 0, rough=kind, sparse=HALF_HOURLY), HALF_HOURLY)
        for kind in (Rough.only(name), False)
    )
    ratios = (rough.filter(like="line_length") / clean.filter(like="line_length")).to_numpy()
    assert 1.15 < (ratios.max(0) / ratios.min(0)).max() < 3


@pytest.mark.parametrize(
    ("name", "band_hz"), [("blinks", (0, 8)), ("muscle", (19, 128)), ("movement", (0, 4))]
)
def test_an_artefact_lies_in_its_band_and_leaves_the_rest_alone(name, band_hz):
    rough, clean = (simulate_patient(0.2, 0, seed=114, rough=r) for r in (Rough.only(name), False))
    added = uv(rough, 0, 720) - uv(clean, 0, 720)
    assert 0 < (added != 0).mean() < 0.5
    hz, power = welch(added[0], 256)
    assert power[(hz >= band_hz[0]) & (hz <= band_hz[1])].sum() > 0.95 * power.sum()


def test_artefacts_are_more_frequent_by_day():
    counts = [sum(len(b.onsets_s) for b in bursts(course(Rough()), hour)) for hour in (3, 14)]
    assert counts[1] > 5 * counts[0] > 0


def test_a_loose_electrode_is_clipped_or_wild():
    sparse = Sampling(period_s=1200, mains="50")
    patient = simulate_patient(240, 0, 0, 1, rough=Rough.only("loose_electrodes"), sparse=sparse)
    table = compute_features(patient, sparse)
    off, railed = course(Rough(), 10).loose(table["start_s"].to_numpy())
    assert 0 < railed.sum() < off.sum()
    np.testing.assert_array_equal(table["quality"] == "clipped", railed.any(0))
    variance = table.filter(like="variance").to_numpy().T
    assert variance[off & ~railed].min() > 5 * variance[~off].max()


@pytest.mark.parametrize("name", [field.name for field in fields(Rough)])
def test_switching_one_nuisance_off_leaves_the_others(name):
    now_s = np.arange(0.0, 30 * DAY_S, 600)

    def parts(one):
        found = {b.kind.name: b.onsets_s for b in bursts(one, 14)}
        gain = {"gain": one.gain(now_s), "daily_rhythm": one.amplitude(now_s)}
        return {**found, **gain, "loose_electrodes": one.loose(now_s)[0]}

    whole, less = parts(course(Rough())), parts(course(replace(Rough(), **{name: False})))
    changed = {key for key in whole if not np.array_equal(whole[key], less.get(key))}
    assert changed == {"gain" if name.startswith("gain") else name} & set(whole)


def test_rough_samples_do_not_depend_on_the_order_of_reading_or_on_pickling():
    whole = uv(simulate_patient(3, 2, rough=True, sparse=True), 0, 3 * HOUR_S)
    patient = simulate_patient(3, 2, rough=True, sparse=True)
    for first_s in (9000, 59.5, 3599, 0):
        part = uv(patient, first_s, first_s + 70)
        np.testing.assert_array_equal(part, whole[:, int(first_s * 256) :][:, : 70 * 256])
        patient = pickle.loads(pickle.dumps(patient))


def test_a_sparse_patient_has_the_features_of_a_whole_one():
    whole, sparse = (simulate_patient(1, 1, rough=True, sparse=kind) for kind in (False, True))
    assert sparse.events == whole.events
    assert np.isnan(uv(sparse, 0, 600)).mean() == pytest.approx(57 / 60)
    tables = [compute_features(patient) for patient in (whole, sparse)]
    assert list(tables[1]["quality"]) == list(tables[0]["quality"])
    logs = [np.log(t[t["quality"] == "ok"].filter(regex="line_length|pec")) for t in tables]
    np.testing.assert_allclose(logs[0].median(), logs[1].median(), atol=0.08)
    assert logs[0]["line_length:E1"].corr(logs[1]["line_length:E1"]) > 0.9


def test_what_cannot_be_simulated_is_refused(tmp_path):
    for call, remedy in (
        (lambda: Rough.only("hiccups"), "Choose from clusters"),
        (lambda: simulate_patient(1, 1, rough="blinks"), "Rough"),
        (lambda: simulate_patient(1, 1, sparse=60), "Sampling"),
        (lambda: simulate_patient(1, 1, sparse=Sampling(period_s=7.5)), "whole seconds"),
        (lambda: simulate_patient(1, 19, rough=True), "more --hours"),
        (lambda: simulate_patient(0.1, 1, rough=True), "more --hours"),
        (lambda: write_edf(simulate_patient(1, 1, sparse=True), tmp_path / "p.edf"), "Drop"),
    ):
        with pytest.raises(InputError, match=remedy):
            call()
