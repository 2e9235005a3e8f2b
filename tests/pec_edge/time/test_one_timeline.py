"""One stay, however it was cut into files, clocked, copied and named."""

import warnings
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.signal import resample_poly

import pec_edge
from pec_edge import Event, PecWarning, Sampling, Target, Training, from_array, load_dataset
from pec_edge.cycles import load_markers
from pec_edge.evaluation import evaluate, folds
from pec_edge.time.timeline import Placement, place, place_events
from tests.pec_edge.evaluation.cases import planted

RATE_HZ = 64
STAY_S = 3 * 3600
ONSETS_S = (1500, 4000, 6500, 9000)
SAMPLING = Sampling(period_s=20, mains="off", features=("markers",))
TRAINING = Training(Target(preictal_min=5, postictal_min=5), threshold=1)
AUTUMN = datetime(2021, 10, 31, 3)  # when Central Europe went back to 02:00
NOISE = np.random.default_rng(0).normal(scale=20, size=(2, STAY_S * RATE_HZ))


def piece(name, first_s, stop_s, start):
    events = [Event(at - first_s, 30, "sz") for at in ONSETS_S if first_s <= at < stop_s]
    samples = NOISE[:, first_s * RATE_HZ : stop_s * RATE_HZ]
    return from_array(samples, RATE_HZ, name=name, events=events, start=start)


def quietly(function, *arguments, **keywords):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PecWarning)
        return function(*arguments, **keywords)


@st.composite
def stays(draw):
    """Shuffled files, and the second of the stay at which each name begins."""
    cuts = draw(st.sets(st.integers(1, STAY_S // 300 - 1), min_size=2, max_size=11))
    edges_s = [0, *sorted(300 * cut for cut in cuts), STAY_S]
    change_s = draw(st.sampled_from([None, *range(150, edges_s[-2], 900)]))
    zoned = draw(st.booleans())
    repeats = draw(st.booleans())  # the samples overlap, or else the clock is merely early
    origin = AUTUMN - timedelta(seconds=change_s) if change_s else datetime(2021, 5, 11, 9)
    files, firsts_s = [], {}
    for number, (first_s, stop_s) in enumerate(pairwise(edges_s)):
        early_s = draw(st.integers(0, 5)) if number else 0
        winter = change_s is not None and first_s > change_s
        start = origin + timedelta(seconds=first_s - early_s - 3600 * winter)
        if zoned:
            start = start.replace(tzinfo=timezone(timedelta(hours=2 - winter)))
        first_s -= early_s * repeats
        names = [f"part{number}"] + [f"part{number} (copy)"] * (draw(st.integers(0, 3)) == 0)
        files += [piece(name, first_s, stop_s, start) for name in names]
        firsts_s |= dict.fromkeys(names, first_s)
    return draw(st.permutations(files)), firsts_s


@settings(max_examples=25, phases=[Phase.generate])
@given(stays())
@pytest.mark.slow
def test_the_order_is_the_true_one_and_no_fold_trains_on_the_future(stay):
    files, firsts_s = stay
    dataset = quietly(load_dataset, files, SAMPLING)
    true_s = (dataset.table["recording"].map(firsts_s) + dataset.table["start_s"]).to_numpy()
    assert dataset.order_known
    assert np.diff(true_s).min() >= SAMPLING.window_s
    assert np.diff(true_s).max() <= 2 * SAMPLING.period_s
    assert np.abs(dataset.start_s - true_s).max() <= 5
    assert [event.onset_s for event in dataset.events] == pytest.approx(ONSETS_S, abs=5)

    latest_s = []

    def watched(seen, *arguments, **keywords):
        latest_s.append(true_s[np.isin(dataset.start_s, seen.start_s)].max())
        return fit(seen, *arguments, **keywords)

    with pytest.MonkeyPatch.context() as patch:
        fit = folds.fit
        patch.setattr(folds, "fit", watched)
        scored = quietly(evaluate, dataset, TRAINING).run.scores.folds
    assert len(scored) == len(latest_s) == len(ONSETS_S)
    for fold, seen_s in zip(scored, latest_s, strict=True):
        assert seen_s + SAMPLING.window_s <= true_s[fold.rows].min()


def hours(*clocks, length_s=3600, day=datetime(2001, 1, 9)):
    return [Placement(f"f{i}", day + timedelta(hours=h), length_s) for i, h in enumerate(clocks)]


@pytest.mark.parametrize(
    ("files", "offsets_h", "change"),
    [
        (hours(1, 2, 2, 3), [0, 1, 2, 3], "ended"),
        (hours(22, 29, length_s=8 * 3600), [0, 8], "ended"),
        (hours(2.5, 2.25, length_s=600, day=datetime(2021, 10, 31)), [0, 0.75], "ended"),
        (hours(0, 1, 3, day=datetime(2021, 3, 28)), [0, 1, 2], "begun"),
    ],
)
def test_a_change_of_the_clock_is_undone_and_announced(files, offsets_h, change):
    with pytest.warns(PecWarning, match=f"Summer time seems to have {change}"):
        placed = place(files)
    assert [(one.offset_s / 3600, one.stretch) for one in placed] == [(h, 0) for h in offsets_h]


@pytest.mark.parametrize(
    ("files", "offsets_h"),
    [(hours(2.5, 2, 3, length_s=1800), [0.5, 0, 1]), (hours(0, 1, 3), [0, 1, 3])],
)
def test_names_out_of_order_and_an_hours_pause_are_no_change_of_the_clock(files, offsets_h):
    assert [one.offset_s / 3600 for one in place(files)] == offsets_h


@pytest.mark.parametrize("count", [2, 3, 5])
def test_hourly_files_that_all_claim_midnight_have_no_known_order(count):
    with pytest.warns(PecWarning, match="separate stretch"):
        assert [one.stretch for one in place(hours(*[0] * count))] == list(range(count))


def test_an_event_that_two_overlapping_files_state_counts_once():
    placed = place(hours(0, 3598 / 3600))
    assert place_events(placed, [[Event(3599, 9, "sz")], [Event(1, 9, "sz")]]) == (
        Event(3599, 9, "sz"),
    )


SLOW = resample_poly(NOISE[:, : 150 * RATE_HZ], 4, 1, axis=1)
NOON = datetime(2030, 1, 1, 12)


@pytest.mark.parametrize(
    ("samples", "rate_hz", "start", "onset_s"),
    [
        (SLOW.round(1), 256, NOON, 100),
        (SLOW * 1.02 + 300, 256, None, 100),
        (SLOW[:, ::2], 128, NOON, 100),
        (SLOW[:, 40 * 256 + 77 : 120 * 256], 256, NOON + timedelta(seconds=40), 60 - 77 / 256),
    ],
    ids=["another format", "no clock", "resampled", "an excerpt"],
)
def test_a_copy_counts_once_and_brings_its_events(samples, rate_hz, start, onset_s):
    original = from_array(SLOW, 256, name="original", start=NOON)
    copy = from_array(samples, rate_hz, name="copy", start=start, events=[Event(onset_s, 9, "sz")])
    with pytest.warns(PecWarning, match="copy holds the same EEG as original"):
        (kept,) = pec_edge.read_recordings([original, copy])
    assert (kept.name, kept.events) == ("original", (Event(100, 9, "sz"),))


def test_files_that_share_only_hum_or_an_opening_are_no_copies():
    hum = 3000 * np.sin(np.arange(60 * RATE_HZ) * 2 * np.pi * 10 / RATE_HZ)
    one, two, three = (NOISE[:, k * hum.size :][:, : hum.size] + hum for k in range(3))
    three[:, : 10 * RATE_HZ] = one[:, : 10 * RATE_HZ]
    files = [from_array(each, RATE_HZ, start=NOON) for each in (one, two, three)]
    assert len(pec_edge.read_recordings(files)) == 3


def test_a_copy_under_another_date_counts_once_in_training():
    files = [piece("a", 0, 2000, NOON), piece("b", 0, 2000, NOON + timedelta(days=400))]
    with pytest.warns(PecWarning, match="b holds the same EEG as a"):
        dataset = load_dataset(files, SAMPLING)
    assert (len(dataset.table), len(dataset.events)) == (100, 1)


def test_two_fetches_of_one_table_are_joined(tmp_path):
    table = pec_edge.compute_features(piece("a", 0, 2000, NOON), SAMPLING)
    pec_edge.write_table(table[:70], tmp_path / "early.csv")
    pec_edge.write_table(table[40:], tmp_path / "late.csv")
    dataset = quietly(load_dataset, [tmp_path / "late.csv", tmp_path / "early.csv"], SAMPLING)
    assert dataset.start_s.tolist() == table["start_s"].tolist()


def test_cycles_keeps_every_file_across_summer_time_and_a_copy():
    starts = [AUTUMN + timedelta(hours=h) for h in (-2, -1, -1)]
    files = [piece(f"f{i}", 3600 * i, 3600 * (i + 1), start) for i, start in enumerate(starts)]
    table = pec_edge.compute_features(files, SAMPLING)
    twice = table.iloc[[*range(len(table)), *range(180)]].reset_index(drop=True)
    twice.loc[len(table) :, "recording"] = "backup"
    series = quietly(load_markers, twice, [100.0])
    assert series.measured_days * 86400 == pytest.approx(STAY_S, abs=60)


def test_without_a_known_order_nothing_prospective_is_claimed():
    clocked = planted()
    first, second = (replace(clocked.placements[0], name=n, stretch=k) for k, n in enumerate("ab"))
    assert evaluate(clocked).summary()["outcome"] == "better_than_chance"
    summary = evaluate(replace(clocked, placements=(first, second))).summary()
    assert (summary["protocol"], summary["outcome"]) == ("assumed_order", "untested")
    assert "order of the recordings is unknown" in summary["verdict"]


@pytest.mark.parametrize(
    ("names", "patients", "differ"),
    [
        ("a b", [("P1", "F", "02-MAY-1951", "Doe"), ("P2", "F", "X", "X")], True),
        ("a b", [("X", "F", "02-MAY-1951", "X"), ("X", "F", "03-MAY-1951", "X")], True),
        ("sub-01_eeg sub-02_eeg", [(), ()], True),
        ("a b", [("P1", "F", "02-MAY-1951", "Doe"), ("p1", "X", "X", "X")], False),
        ("a b", [("anonymous",), ("P1",)], False),
    ],
)
def test_different_patients_are_not_pooled_in_silence(names, patients, differ, recwarn):
    files = [
        replace(piece(name, 100 * k, 100 * (k + 1), NOON + timedelta(days=k)), patient=patient)
        for k, (name, patient) in enumerate(zip(names.split(), patients, strict=True))
    ]
    cautions = load_dataset(files, SAMPLING).cautions
    assert [str(one.message) for one in recwarn] == list(cautions)
    assert ["2 different patients" in text and "Doe" not in text for text in cautions] == [
        True
    ] * differ
