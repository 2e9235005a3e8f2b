import pytest

from pec_edge.datasets.inspection import inspect_tables
from pec_edge.errors import PecWarning
from pec_edge.events import Event
from pec_edge.reading import read_events, read_recording, read_recordings
from tests.pec_edge.reading.made_files import write_edf, write_text


def spans(events):
    return [(event.onset_s, event.end_s) for event in events if event.is_seizure]


def read(tmp_path, rows):
    return spans(
        read_events(write_text(tmp_path / "e.csv", ["onset,duration,label", *rows.split(";")]))
    )


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("60,0,sz onset;106,0,sz offset", [(60, 106)]),
        ("106,0.004,Comment/Seizure end;60,0.004,Comment/Seizure start", [(60, 106)]),
        ("60,1,Seizure 1;70,0,eyes open;106,1,Seizure 1 ends", [(60, 106)]),
        ("1,0,sz start;5,0,sz start;5,0,sz end;9,0,sz end", [(1, 5), (5, 9)]),
        (
            "60,0,EEG sz onset;75,0,clinical sz onset;106,0,sz end;110,0,clinical sz end",
            [(60, 106)],
        ),
        ("60,0,sz onset@@F7;61,0,sz onset@@T7;106,0,sz end@@F7;106,0,sz end@@T7", [(60, 106)]),
        ("30,20,sz@@F7;32,22,sz@@T7;30,20,sz@@P7;120,16,sz@@F7", [(30, 54), (120, 136)]),
        ("59,0,sz onset;60,46,sz;106,0,sz offset", [(59, 106)]),
        ("60,46,sz;70,0,sz onset", [(60, 106)]),
        ("10,0,sz start;20,0,photic start;25,0,stop;40,0,sz stop", [(10, 40)]),
        ("10,20,sz onset;250,0,end", [(10, 30)]),
        ("1,0,sz;5,0,sz;9,3,sz;12,3,sz;9000,0,end", [(1, 1), (5, 5), (9, 12), (12, 15)]),
    ],
)
def test_marks_and_copies_become_one_seizure(tmp_path, rows, expected):
    assert read(tmp_path, rows) == expected


@pytest.mark.parametrize(
    ("rows", "expected", "message"),
    [
        (
            "5,0,sz onset;60,0,sz onset;90,0,sz end",
            [(5, 5), (60, 90)],
            "no end .* 'sz onset' at 5 s",
        ),
        ("5,0,sz 1 onset;60,0,sz 2 onset;90,0,sz end", [(5, 5), (60, 90)], "no end .* at 5 s"),
        ("90,0,sz end", [], "'sz end' at 90 s ends a seizure whose onset is not marked"),
        ("5,0,sz onset;4000,0,sz end", [(5, 4000)], "over 30 minutes"),
        ("5,0,sz onset;40,0,END", [(5, 40)], "'END' at 40 s is taken for the end"),
        (
            "5,9,sz?;20,9,no seizure;40,9,sz button",
            [],
            r"labelled 'sz\?', 'sz button' do not count",
        ),
        ("5,9,Seizure (fell)", [(5, 14)], r"'Seizure \(fell\)' count as seizures"),
    ],
)
def test_what_is_doubtful_is_named(tmp_path, rows, expected, message):
    with pytest.warns(PecWarning, match=message):
        assert read(tmp_path, rows) == expected


def noted(path, note, records=4, **fields):
    return write_edf(
        path, records=records, onsets=range(records), notes={1: note + b"\x14\0"}, **fields
    )


def test_a_doubtful_label_inside_a_recording_is_named_once(tmp_path):
    with pytest.warns(PecWarning, match="'possible seizure' do not count"):
        recording = read_recording(noted(tmp_path / "a.edf", b"+1\x14possible seizure"))
    assert read_recording(recording).repairs == recording.repairs


def test_a_seizure_goes_on_into_the_next_file(tmp_path):
    first = noted(tmp_path / "b.edf", b"+1\x14sz onset")
    second = noted(tmp_path / "a.edf", b"+2\x14sz offset", 5, time="10.00.06")
    recordings = read_recordings([second, first])
    assert [spans(one.events) for one in recordings] == [[], [(1, 8)]]
    assert [one.events for one in read_recordings(recordings)] == [one.events for one in recordings]


def test_without_clocks_it_is_split_at_the_end_of_its_file(tmp_path):
    noted(tmp_path / "a.edf", b"+1\x14sz onset", date="01.01.85")
    noted(tmp_path / "b.edf", b"+2\x14sz offset", 5, date="01.01.85")
    with pytest.warns(PecWarning, match="go on into the next file"):
        assert [spans(one.events) for one in read_recordings(tmp_path)] == [[(1, 4)], [(0, 2)]]


def test_a_bare_onset_is_a_seizures_in_a_recording_of_one(tmp_path):
    path = noted(tmp_path / "sub-1_task-ictal_ieeg.edf", b"+1\x14onset\x14\0+3\x14offset")
    assert read_recording(path).events == (Event(1, 2, "sz onset"), Event(3, 0, "sz offset"))


def test_marks_are_paired_for_a_stored_table_too(tmp_path):
    rows = [f"{start_s},{start_s + 2},ok,1" for start_s in range(0, 20, 2)]
    table = write_text(tmp_path / "a.csv", ["start_s,end_s,quality,variance:A", *rows])
    write_text(tmp_path / "a_events.tsv", ["onset,duration,label", "4,0,sz start", "9,0,sz end"])
    (found,) = inspect_tables([table])
    assert spans(found.events) == [(4, 9)]
