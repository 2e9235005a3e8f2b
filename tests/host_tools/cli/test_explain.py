import json
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat

from pec_edge import Reading, explain_reading, read_events, read_recording
from pec_edge.errors import InputError, PecWarning
from pec_edge.events import Event
from tests.pec_edge.reading import made_formats as made
from tests.pec_edge.reading.made_files import everything, noise, write_edf, write_text

DIGITAL = noise(3, 1000)
START = datetime(2024, 3, 25, 10)
STATED = r"""
[recording]
header_line = 3
dates = "%d %B %Y, %Hh%Mm%S.%f"
replace = { marca = "March" }
missing = ["brak"]
title.unit = 'skala w (\w+)'
columns = { Chwila = "time", "Puls glowy" = "eeg", Tetno = "other", 5 = "unused" }

[events]
dates = "%d %B %Y, %Hh%Mm%S"
replace = { marca = "March" }
columns = { Kiedy = "onset", Ile = "duration in min", Co = "label", Kto = "patient" }
patient = "Ola"
labels = { napad = "sz" }
"""


@pytest.fixture
def unseen(tmp_path):
    """A recording and a diary in a layout that no rule knows."""
    rows = [
        f"{START + timedelta(seconds=n / 100):%d marca %Y, %Hh%Mm%S.%f};{a};{b};{c};{n * n % 7}"
        for n, (a, b, c) in enumerate(DIGITAL.T / 1e4)
    ]
    rows[7] = ";".join([rows[7].split(";")[0], "brak", *rows[7].split(";")[2:]])
    title = ["Rejestrator 7; skala w mV", "", "Chwila;Lewy;Puls glowy;Tetno;Kod", "-----"]
    diary = ["Kto;Kiedy;Ile;Co", "Ola;25 marca 2024, 10h00m02;0,05;napad"]
    diary += ["Jan;25 marca 2024, 10h00m04;1;napad", "Ola;25 marca 2024, 10h00m06;0,025;lek"]
    return write_text(tmp_path / "a.txt", title + rows), write_text(tmp_path / "d.csv", diary)


def stating(tmp_path, text):
    return write_text(tmp_path / "as.toml", [text])


def test_a_layout_that_was_never_seen_is_read_as_it_is_stated(tmp_path, unseen, cli):
    path, diary = unseen
    with pytest.raises(InputError):
        read_recording(path)
    recording = read_recording(path, events=diary, read_as=stating(tmp_path, STATED))
    assert (recording.channels, recording.rate_hz) == (("Lewy", "Puls glowy"), 100)
    assert (recording.start, recording.events) == (START, (Event(2, 3, "sz"), Event(6, 1.5, "lek")))
    expected = DIGITAL[:2] / 10
    expected[0, 7] = np.nan
    np.testing.assert_allclose(everything(recording).uv, expected)
    facts = cli("info", path, "--events", diary, "--read-as", tmp_path / "as.toml", "--json").out
    assert json.loads(facts)["events"][0] == {"onset": 2, "duration": 3, "label": "sz"}


def test_explain_shows_roles_meanings_and_what_is_left_out(tmp_path, cli):
    folder = tmp_path / "p01"
    write_edf(folder / "p01.edf", ["Fp1", "ECG"])
    write_text(folder / "photo.jpg", ["x"])
    rows = ["patient,Start (ms),length,label,note", "p01,1000,2,GTCS,", "p02,1,1,sz,", "# checked"]
    diary = write_text(tmp_path / "d.csv", [*rows, rows[1]])
    shown = json.loads(cli("info", folder, "--events", diary, "--explain", "--json").out)
    recording, events, rest = shown["files"]
    assert recording["facts"]["start"]["value"] == "2024-03-25T10:00:00"
    assert recording["columns"]["ECG"] == {"value": "other", "why": "not EEG"}
    roles = [one["value"] for one in events["columns"].values()]
    assert roles == ["patient", "onset in ms", "duration", "label", "unused"]
    assert events["labels"] == {"GTCS": {"value": "GTCS", "why": "1 × seizure"}}
    assert sorted(events["left_out"].values()) == [["GTCS"], ["line 3"], ["line 4"]]
    assert [*rest["left_out"].values()] == [["photo.jpg"]]
    text = cli("info", folder, "--events", diary, "--explain").out
    assert "left out: rows of other patients (1): line 3" in text


def test_a_refused_table_gets_a_draft_that_needs_only_its_roles(tmp_path, cli):
    path, draft = write_edf(tmp_path / "a.edf"), tmp_path / "as.toml"
    diary = write_text(tmp_path / "d.csv", ["Von;Bis;Was", "1;3;Anfall"])
    cli("info", path, "--events", diary, "--explain", "--out", draft, code=2)
    text = draft.read_text("utf-8").replace('"Von" = "unused"', '"Von" = "onset"')
    text = text.replace('"Bis" = "unused"', '"Bis" = "end"')
    draft.write_text(text.replace('"Was" = "unused"', '"Was" = "label"'), "utf-8")
    assert read_recording(path, events=diary, read_as=draft).events == (Event(1, 2, "Anfall"),)
    assert "exists" in cli("info", path, "--explain", "--out", draft, code=2).err


@pytest.mark.parametrize(
    "lines",
    [
        made.mind_monitor(noise(4, 720)),
        made.brainflow(noise(8, 400), 24, 250),
        made.emotiv_testbench(noise(5, 400)),
        [
            'time (ms),O1 (mV),"a""b",ECG',
            *(f"{4 * n},{a / 1e3},{b},{c}" for n, (a, b, c) in enumerate(DIGITAL.T / 10)),
        ],
        [f"{n / 250} {a} {b}" for n, (a, b, _) in enumerate(DIGITAL.T / 10)],
    ],
    ids=["Mind Monitor", "BrainFlow", "TestBench", "units", "no header"],
)
def test_an_unchanged_draft_changes_nothing_and_a_changed_role_counts(tmp_path, lines):
    path = write_text(tmp_path / "a.csv", lines)
    plain, draft = read_recording(path), explain_reading(path).draft()
    stated = read_recording(path, read_as=stating(tmp_path, draft))
    assert (stated.channels, stated.start, stated.repairs) == (plain.channels, plain.start, ())
    np.testing.assert_array_equal(everything(stated).nv, everything(plain).nv)
    changed = stating(tmp_path, draft.replace('= "eeg"', '= "other"', 1))
    assert read_recording(path, read_as=changed).channels == plain.channels[1:]


def test_what_is_guessed_of_a_container_can_be_stated(tmp_path):
    savemat(tmp_path / "a.mat", {"before": DIGITAL[::-1], "after": DIGITAL})
    lines = ["[recording]", 'part = "after"', "rate_hz = 250", 'unit = "0.1 uV"']
    stated = stating(tmp_path, "\n".join([*lines, "start = 2024-03-25 10:00:00"]))
    recording = read_recording(tmp_path / "a.mat", read_as=stated)
    assert (recording.rate_hz, recording.start) == (250, START)
    np.testing.assert_array_equal(everything(recording).nv, DIGITAL * 100)


def test_labels_apply_inside_a_recording_and_tables_are_found_beside_it(tmp_path):
    path = write_edf(tmp_path / "a.edf", onsets=range(4), notes={1: b"+0\x151\x14A1\x14\0"})
    write_text(tmp_path / "a-marks.txt", ["2 3 A2"])
    lines = ["[events]", 'beside = ["-marks.txt"]', 'names = ["start", "end", "label"]']
    stated = stating(tmp_path, "\n".join([*lines, "labels = { 'A\\d' = 'sz' }"]))
    events = read_recording(path, read_as=stated, as_stated=True).events
    assert events == (Event(0, 1, "sz"), Event(2, 1, "sz"))


def test_a_table_without_a_header_is_divided_so_that_its_names_fit(tmp_path):
    stated = stating(tmp_path, '[events]\nnames = ["onset", "duration", "label"]')
    table = write_text(tmp_path / "d.csv", ["2024-03-25 10:00:01,2,focal seizure"])
    assert read_events(table, start=START, read_as=stated) == (Event(1, 2, "focal seizure"),)


def test_epochs_and_their_numbers_can_be_stated(tmp_path):
    lines = ["[events]", "epoch_s = 4", "first_epoch = 1", "labels = { 1 = 'Wake', 3 = 'REM' }"]
    table = write_text(tmp_path / "h.csv", ["epoch,stage", "5,1", "6,3"])
    events = read_events(table, read_as=stating(tmp_path, "\n".join(lines)))
    assert events == (Event(16, 4, "Wake"), Event(20, 4, "REM"))


def test_a_column_that_is_stated_in_vain_is_named(tmp_path):
    stated = stating(tmp_path, "[recording.columns]\nFp3 = 'other'")
    with pytest.warns(PecWarning, match="no column 'Fp3', which as.toml describes"):
        read_recording(write_edf(tmp_path / "a.edf"), read_as=stated)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rate_hz = ", "no TOML file"),
        ("rate_hz = 1", r"must stand under \[recording\]"),
        ("[recording]\nrate = 1", "no key 'rate'.*rate_hz"),
        ("[recording]\nepoch_s = 1", "no key 'epoch_s'"),
        ("[recording]\nrate_hz = '256'", "of the type float"),
        ("[recording]\nrate_hz = -1", "outside"),
        ("[recording]\nrate_hz = nan", "outside"),
        ("[recording]\nunit = 'mm'", "such as mV"),
        ("[recording]\nlayout = 'Natus'", "'Natus export'"),
        ("[recording]\ntitle.unit = 'x'", "a group"),
        ("[recording]\ntitle.unit = 'absent (x)'", "matches nothing"),
        ("[recording]\npause = '('", "cannot be used"),
        ("[recording]\nreplace = { a = '\\3' }", "cannot be used"),
        ("[events]\ndates = '%Q'", "%Q is none of"),
        ("[events]\ncolumns = { a = 'start' }", "The roles are onset"),
        ("[events]\ncolumns = { a = 'onset in years' }", "a unit follows"),
    ],
)
def test_a_faulty_description_is_refused_by_its_key(tmp_path, text, message):
    path = write_text(tmp_path / "a.csv", ["time,O1", *(f"{n / 100},{n % 7}" for n in range(99))])
    with pytest.raises(InputError, match=f"as.toml.*{message}"):
        read_recording(path, Reading(read_as=stating(tmp_path, text)))


def test_every_part_of_a_draft_is_toml_whatever_the_labels(tmp_path):
    diary = write_text(tmp_path / "d.csv", ["onset,end,la\\bel\x7f", '1,2,"sz', '#[x]"'])
    with pytest.warns(PecWarning):
        draft = explain_reading(write_edf(tmp_path / "a.edf"), Reading(events=diary)).draft()
    assert tomllib.loads(draft)["events"]["columns"]["la\\bel\x7f"] == "label"


def test_a_stored_draft_states_the_roles_of_its_files(tmp_path):
    rows = (f"{4 * n},{a / 1e4},{b / 1e4},{c}" for n, (a, b, c) in enumerate(DIGITAL.T))
    path = write_text(tmp_path / "a.csv", ["time (ms),O1 (mV),O2 (mV),ECG", *rows])
    # Without the draft, the choice of Action would be announced as a guess.
    diary = write_text(tmp_path / "d.csv", ["Start (ms),Length (s),Action,Note", "1000,2,Seizure,"])
    draft = Path(__file__).parents[2] / "fixtures/release_3/read_as.toml"
    recording = read_recording(path, events=diary, read_as=draft)
    assert (recording.rate_hz, recording.events) == (250, (Event(1, 2, "Seizure"),))
    np.testing.assert_array_equal(everything(recording).nv, DIGITAL[:2] * 100)
