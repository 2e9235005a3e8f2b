"""Sources that disagree about a seizure, and the reviewed table that settles them."""

from datetime import datetime
from pathlib import Path

import edfio
import numpy as np
import pytest

import pec_edge
from pec_edge import Event, InputError, PecWarning, Reading, Sampling, Target, Training
from pec_edge.models.labels import LEFT_OUT, NEGATIVE, label_windows
from pec_edge.reading.patients.reviewed import (
    COLUMNS,
    Mark,
    read_reviewed,
    reviewed_path,
    write_reviewed,
)

SAMPLING = Sampling(16, period_s=60, mains="off", features=("markers",))
ONSETS_S = (3000, 7000, 11000)


@pytest.fixture
def edf(tmp_path):
    samples = np.random.default_rng(0).normal(scale=20, size=4 * 3600 * 16)
    signal = edfio.EdfSignal(samples, 16, label="Cz", physical_dimension="uV")
    marks = [edfio.EdfAnnotation(onset_s, 40, "seizure") for onset_s in ONSETS_S]
    edfio.Edf([signal], annotations=marks).write(path := tmp_path / "night.edf")
    return path


def correct(edf, *spans):
    rows = "".join(f"{onset_s}\t{length_s}\tsz\n" for onset_s, length_s in spans)
    edf.with_name("night_events.tsv").write_text(f"onset\tduration\teventType\n{rows}")


def told(source, **fields):
    return [(e.onset_s, e.label) for e in pec_edge.read_recording(source, **fields).events]


def test_corrections_are_reported_with_both_times_and_not_added(edf):
    correct(edf, (2990, 60), (7000, 40), (11200, 40), (13000, 20))
    with pytest.warns(PecWarning) as said:
        assert [onset_s for onset_s, _ in told(edf)] == [2990, 7000, 11200, 13000]
    both, alone = (str(one.message) for one in said)
    assert "2990 to 3050 s in night_events.tsv against 3000 to 3040 s in the recording" in both
    assert "11200 to 11240 s in night_events.tsv against 11000 to 11040 s" in both
    assert "7000" not in both + alone
    assert "only one source has the seizures at 13000 to 13020 s" in alone
    assert len(told(edf, as_stated=True)) == 6


def test_a_second_seizure_near_one_that_both_sources_have_stays(edf):
    correct(edf, *((onset_s, 40) for onset_s in (*ONSETS_S, 3200)))
    with pytest.warns(PecWarning, match="only one source"):
        assert len(told(edf)) == 4


def test_reviewed_rows_replace_what_they_overlap_and_end_the_disagreement(edf):
    correct(edf, (3100, 40), (7000, 40), (11000, 40))
    verdicts = [(2995, 30, "sz"), (7000, 40, "bckg"), (11010, 0, "unsure"), (3500, 9, "sz")]
    write_reviewed(reviewed_path(edf), [Mark(*one) for one in verdicts])
    expected = [(2995, "sz"), (3500, "sz"), (7000, "dismissed"), (11010, "unsure")]
    assert told(edf) == told(edf.parent) == told(pec_edge.read_recording(edf)) == expected
    assert told(edf, events=reviewed_path(edf)) == expected
    assert told(edf, events=edf.with_name("night_events.tsv")) == sorted([*expected, (3100, "sz")])


def test_a_copy_cannot_bring_back_a_dismissed_seizure(edf):
    edf.with_name("a copy.edf").write_bytes(edf.read_bytes())
    write_reviewed(reviewed_path(edf), [Mark(7000, 40, "bckg")])
    with pytest.warns(PecWarning, match="same EEG"):
        assert told(edf.parent) == [(3000, "seizure"), (7000, "dismissed"), (11000, "seizure")]


def test_a_logs_detections_train_neither_class_until_they_are_reviewed(edf):
    pec_edge.write_features(edf, log := edf.with_name("log.csv"), SAMPLING)
    rows = "".join(f"{onset_s}\t20\tdetection\tnight.edf\tn/a\n" for onset_s in ONSETS_S)
    edf.with_name("log_events.tsv").write_text("\t".join(COLUMNS) + f"\n{rows}")
    with pytest.raises(InputError, match="3 detections wait for review"):
        pec_edge.train(log, sampling=SAMPLING)
    verdicts = [Mark(2990, 50, "sz", "night.edf"), Mark(7000, 20, "bckg", "night.edf")]
    write_reviewed(reviewed_path(log), verdicts)
    dataset = pec_edge.load_dataset(log, SAMPLING)
    assert [event.label for event in dataset.events] == ["sz", "dismissed", "detection"]
    labels = Training().examples(dataset).labels
    assert (labels[(dataset.end_s >= 10400) & (dataset.start_s < 12820)] == LEFT_OUT).all()
    assert (labels[(dataset.end_s > 6000) & (dataset.end_s < 10400)] == NEGATIVE).all()
    with pytest.warns(PecWarning, match="1 detection waits for review"):
        pec_edge.train(dataset)
    candidates = pec_edge.load_dataset(log, SAMPLING, reading=Reading(as_stated=True)).events
    assert [event.source for event in candidates] == ["log_events.tsv"] * 3


@pytest.mark.parametrize(
    ("label", "left_out"), [("unsure", 11), ("detection", 11), ("dismissed", 0)]
)
def test_a_detector_learns_nothing_around_what_is_undecided(label, left_out):
    start_s = np.arange(0.0, 600, 10)
    labels = label_windows(start_s, start_s + 2, [Event(300, 20, label)], Target("ictal"))
    assert [(labels == one).sum() for one in (LEFT_OUT, NEGATIVE)] == [left_out, 60 - left_out]


def test_verdicts_survive_the_table_and_text_stays_text(tmp_path):
    marks = [Mark(-1.5, 0, "sz", '=a\t"b"', datetime(2030, 1, 1)), Mark(None, 2, "unsure", "'-")]
    write_reviewed(path := tmp_path / "x_reviewed.tsv", marks)
    assert read_reviewed(path) == marks
    assert "'=a" in path.read_text()
    assert reviewed_path("a/x.1.edf.gz") == Path("a/x.1_reviewed.tsv")


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("onset\tduration\teventType\n1\t2\tmaybe\n", "mark 1: eventType is 'maybe'"),
        ("onset\tduration\teventType\n1\t-2\tsz\n", "mark 1: write onset and duration"),
        ("1\t2\tsz\n", "no header"),
    ],
)
def test_a_damaged_reviewed_table_is_refused(edf, text, problem):
    reviewed_path(edf).write_text(text)
    with pytest.raises(InputError, match=problem):
        told(edf)


def test_the_stored_table_opens():
    path = Path(__file__).parents[2] / "fixtures/release_3/log_reviewed.tsv"
    assert [mark.label for mark in read_reviewed(path)] == ["sz", "bckg", "unsure"]
