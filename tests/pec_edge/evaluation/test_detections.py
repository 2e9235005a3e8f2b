from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from pec_edge import InputError, PecWarning, from_array, read_events
from pec_edge.evaluation import evaluate
from pec_edge.evaluation.detections import event_tables, write_tables
from pec_edge.time.timeline import Placement
from tests.pec_edge.evaluation.cases import planted


def write_events(placements, detections, path):
    write_tables(event_tables(placements, detections, path))


@pytest.mark.parametrize(
    ("name", "file", "expected"),
    [
        ("a", "x/sub-1/ses-2/ieeg/sub-1_ses-2_ieeg.edf", "sub-1/ses-2/ieeg/sub-1_ses-2_events.tsv"),
        ("sub-1_task-a_eeg.edf", None, "sub-1/eeg/sub-1_task-a_events.tsv"),
        ("sub-1_task-a_eeg.edf", "loose/sub-1_task-a_eeg.edf", "p/sub-1_task-a_events.tsv"),
        ("night.edf", "p/night.edf", "p/night_events.tsv"),
    ],
)
def test_a_bids_recording_keeps_its_place_and_others_go_under_their_patient(name, file, expected):
    noise = np.random.default_rng(0).normal(scale=10, size=(1, 100))
    recording = replace(from_array(noise, 100, "A"), name=name, path=file and Path(file))
    (table,) = event_tables([Placement(name, None, 1)], np.empty((0, 2)), "out", [recording], "p")
    assert table.path == Path("out", expected)


def test_detections_are_written_for_each_recording_in_its_own_seconds(tmp_path):
    first = Placement("sub-1_eeg.edf", None, 100)
    placements = (
        first,
        replace(first, name="../b.edf", offset_s=100),
        Placement("c", None, 9, 500),
    )
    write_events(placements, np.array([[10.0, 20], [90, 130]]), tmp_path / "found")
    tables = sorted((tmp_path / "found").iterdir())
    assert [table.name for table in tables] == [
        ".._b_events.tsv",
        "c_events.tsv",
        "sub-1_events.tsv",
    ]
    assert [(e.onset_s, e.end_s) for e in read_events(tables[2])] == [(10, 20), (90, 100)]
    assert [(e.onset_s, e.end_s) for e in read_events(tables[0])] == [(0, 30)]
    assert tables[1].read_text().splitlines()[1] == "0.00\t9.00\tbckg\tn/a\tn/a\tn/a\t9.00"
    with pytest.raises(InputError, match="folder"):
        write_events(placements, np.empty((0, 2)), tmp_path / "one.tsv")


def test_detections_never_replace_the_true_events(tmp_path):
    (tmp_path / "a.edf").touch()
    (tmp_path / "a_events.tsv").write_text("truth")
    for path in (tmp_path, tmp_path / "a_events.tsv"):
        with pytest.raises(InputError, match="true events"):
            write_events((Placement("a.edf", None, 100),), np.empty((0, 2)), path)
    assert (tmp_path / "a_events.tsv").read_text() == "truth"


def test_only_an_ictal_target_has_detections(tmp_path):
    with pytest.raises(InputError, match="--target ictal"):
        evaluate(planted((60, 200))).write_detections(tmp_path)


def test_true_events_whose_name_szcore_would_not_pair_are_pointed_out(tmp_path):
    file = tmp_path / "sub-1" / "sub-1_task-x_eeg.edf"
    file.parent.mkdir()
    file.with_name("sub-1_task-x_eeg_events.tsv").touch()
    recording = replace(from_array(np.zeros((1, 100)), 100, ["A"]), name=file.name, path=file)
    with pytest.warns(PecWarning, match="Rename it to sub-1_task-x_events.tsv"):
        event_tables([Placement(file.name, None, 1)], np.empty((0, 2)), "found", [recording])
