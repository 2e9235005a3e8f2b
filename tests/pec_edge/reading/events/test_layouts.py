import random
import warnings
from datetime import datetime, time

import pytest

from pec_edge.errors import InputError, PecWarning
from pec_edge.events import Event
from pec_edge.reading import read_events, read_recording, read_recordings
from tests.pec_edge.reading.events import made_events as made
from tests.pec_edge.reading.events.made_events import NIGHT, SEIZURES
from tests.pec_edge.reading.made_files import write_edf, write_text

SAVED = [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-le", "\r")]
EPOCHS = tuple(Event(30 * at, 30, f"Sleep stage {stage}") for at, stage in enumerate(made.STAGES))
AROUSED = tuple(sorted((*NIGHT, Event(40.5, 3, "Éveil"))))


def night(path, **fields):
    return write_edf(path, **{"records": 150, "rate_hz": 8, "time": "23.59.00"} | fields)


def seizures(recording):
    return tuple((e.onset_s, e.duration_s) for e in recording.events if e.is_seizure)


@pytest.mark.parametrize(
    ("rate_hz", "stated"), [(256, True), (64, True), (50_000, True), (128, False)]
)
def test_chb_mit_seizures_file(tmp_path, rate_hz, stated):
    write_edf(tmp_path / "chb99_01.edf", records=10)
    write_edf(tmp_path / "chb99_02.edf", ["Fp1", "O2"], records=11, time="11.00.00")
    marks = tmp_path / "chb99_02.edf.seizures"
    marks.write_bytes(made.wfdb(SEIZURES, rate_hz, stated))
    assert list(map(seizures, read_recordings(tmp_path))) == [(), SEIZURES]
    with pytest.warns(PecWarning, match="about chb99_02.edf alone"):
        assert list(map(seizures, read_recordings(tmp_path, events=marks))) == [(), SEIZURES]


def test_a_seizures_file_and_the_summary_count_once(tmp_path):
    (tmp_path / "chb99_01.edf.seizures").write_bytes(made.wfdb(SEIZURES[:1]))
    lines = ["File Name: chb99_01.edf", "Seizure Start Time: 2 s", "Seizure End Time: 5 s"]
    write_text(tmp_path / "chb99-summary.txt", lines)
    assert seizures(read_recording(write_edf(tmp_path / "chb99_01.edf", records=9))) == SEIZURES[:1]


def test_a_seizures_file_that_is_cut_anywhere_is_refused(tmp_path):
    data, path = made.wfdb(SEIZURES), tmp_path / "a.edf.seizures"
    for size in range(len(data)):
        path.write_bytes(data[:size])
        with pytest.raises(InputError, match="cut off"):
            read_events(path)


@pytest.mark.parametrize(("encoding", "end"), [*SAVED, ("utf-8", "")])
@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("edfs/v1/a-nsrr.xml", made.nsrr()),
        ("annotations-events-nsrr/v1/a-nsrr.xml", made.nsrr()),
        ("edfs/v1/a-profusion.xml", made.profusion()),
        ("edfs/v1/a.edf.XML", made.profusion()),
    ],
)
def test_nsrr_and_compumedics(tmp_path, name, lines, encoding, end):
    write_text(tmp_path / name, lines, encoding, end)
    assert read_recording(night(tmp_path / "edfs/v1/a.edf")).events == AROUSED


def test_xml_in_a_code_page(tmp_path):
    lines = made.profusion()
    declared = ['<?xml version="1.0" encoding="ISO-8859-1"?>', *lines]
    assert read_events(write_text(tmp_path / "a.xml", declared, "latin-1")) == AROUSED
    with pytest.warns(PecWarning, match="not UTF-8"):
        assert read_events(write_text(tmp_path / "a.xml", lines, "cp1252")) == AROUSED


def test_compumedics_states_its_epoch_and_its_4_is_never_rem(tmp_path):
    lines = [line.replace(">5<", ">9<") for line in made.profusion(20)]
    *_, deep, _, unscored = read_events(write_text(tmp_path / "a.xml", lines))
    assert (deep, unscored) == (Event(40, 20, "Sleep stage 4"), Event(60, 40, "Sleep stage ?"))


@pytest.mark.parametrize("entity", ['"REM sleep"', 'SYSTEM "other.txt"'])
def test_no_xml_entity_is_expanded(tmp_path, entity):
    lines = [f"<!DOCTYPE a [<!ENTITY e {entity}>]>", "<PSGAnnotation>&e;</PSGAnnotation>"]
    with pytest.raises(InputError, match="declares XML entities"):
        read_events(write_text(tmp_path / "a.xml", lines))


def test_files_of_other_programs_with_a_recordings_name_are_passed_over(tmp_path):
    other = write_text(tmp_path / "a.xml", ['<?xml version="1.0"?><Montage/>'])
    write_text(tmp_path / "a.txt", ["Notes on the night"])
    assert read_recording(night(tmp_path / "a.edf")).events == ()
    with pytest.raises(InputError, match="XML of <montage>"):
        read_events(other)


@pytest.mark.parametrize(("encoding", "end"), SAVED)
@pytest.mark.parametrize(
    "form",
    [
        {},
        {"columns": "duration position event time stage"},
        {"columns": "time event"},
        {"columns": "stage time", "separator": ";"},
        {"columns": "time event duration", "names": ("Heure [hh:mm:ss]", "Evénement", "Durée[s]")},
        {"times": ("23.59.00", "23.59.30", "0.00.00", "0.00.30", "0.01.00")},
        {"times": ("11:59:00 PM", "11:59:30 PM", "12:00:00 AM", "12:00:30 AM", "12:01:00 AM")},
        {
            "times": [
                f"2024-03-{t}.000000"
                for t in ("25T23:59:00", "25T23:59:30", "26T00:00:00", "26T00:00:30", "26T00:01:00")
            ]
        },
    ],
)
def test_remlogic(tmp_path, form, encoding, end):
    write_text(tmp_path / "n1.txt", made.remlogic(**form), encoding, end)
    assert read_recording(night(tmp_path / "n1.edf")).events == EPOCHS


def test_remlogic_may_begin_early_lack_a_date_or_go_on_for_days(tmp_path):
    path = write_text(tmp_path / "n1.txt", made.remlogic())
    late = night(tmp_path / "n1.edf", date="01.01.85", time="23.59.10")
    assert [event.onset_s for event in read_recording(late).events] == [-10, 20, 50, 80, 110]
    write_text(path, made.remlogic(times=[f"{hour:02}:00:00" for hour in (22, 6, 14, 22, 6)]))
    events = read_events(path, start=datetime(2024, 3, 25, 21))
    assert [event.onset_s / 3600 for event in events] == [1, 9, 17, 25, 33]


@pytest.mark.parametrize(("encoding", "end"), SAVED)
@pytest.mark.parametrize("separator", "\t;, ")
def test_seizeit(tmp_path, separator, encoding, end):
    write_text(tmp_path / "P_ID1_r1_a1.tsv", made.seizeit(separator), encoding, end)
    recording = read_recording(write_edf(tmp_path / "P_ID1_r1.edf", records=10))
    assert recording.events == tuple(Event(*span, "sz_FIA") for span in SEIZURES)


def test_seizeit_may_have_no_seizure_or_no_end(tmp_path):
    path = write_text(tmp_path / "r1_a1.tsv", made.seizeit()[:4])
    assert read_events(path) == ()
    with pytest.warns(PecWarning, match="seizure at 38 s has no end"):
        assert read_events(write_text(path, ["38\tNone\tF-BTC"])) == (Event(38, 0, "sz_F-BTC"),)
    with pytest.raises(InputError, match=r"line 1: .* comes before its onset"):
        read_events(write_text(path, ["38\t3"]))


@pytest.mark.parametrize(("encoding", "end"), SAVED)
@pytest.mark.parametrize("form", [(), (";", "", "1,0"), ("\t", "NaN", "1.0")])
def test_helsinki(tmp_path, form, encoding, end):
    mask = write_text(tmp_path / "expert.csv", made.helsinki(*form), encoding, end)
    assert (
        seizures(read_recording(write_edf(tmp_path / "eeg2.edf", records=10), events=mask))
        == SEIZURES
    )
    assert read_events(mask, recording="eeg12") == (Event(0, 4, "sz"),)
    assert read_events(mask, recording="eeg1.edf") == ()


def test_a_helsinki_mask_must_fit(tmp_path):
    lines = made.helsinki()
    mask = write_text(tmp_path / "a.csv", lines)
    with pytest.warns(PecWarning, match="covers 10 s, and the recording 20 s"):
        read_recording(write_edf(tmp_path / "eeg2.edf", records=20), events=mask)
    with pytest.raises(InputError, match="not about eeg3"):
        read_events(mask, recording="eeg3.edf")
    with pytest.raises(InputError, match="line 3 has '' for eeg2"):
        read_events(write_text(mask, [*lines[:2], "1,,0", *lines[3:]]), recording="eeg2")


def test_nihon_kohden_runs_its_lists_together(tmp_path):
    path = write_edf(
        tmp_path / "a.edf",
        onsets=[f"{at}.000000" for at in range(4)],
        notes={3: b"+3\x14+5\x14x\x14\0"},
    )
    notes = {1: b"+1.250000\x14sz onset\x14+1.5\x14+2\x14", 2: b"+2.750000\x14sz offset\x14"}
    data = path.read_bytes()
    for at, note in notes.items():
        stamp = f"+{at}.000000\x14\x14".encode()
        data = data.replace(stamp + b"\0" * len(note), stamp + note)
    path.write_bytes(data)
    with pytest.warns(PecWarning, match="time of the notes after them"):
        events = read_recording(path).events
    marks = [
        (1.25, 1.5, "sz onset"),
        (1.5, 0, "+2"),
        (2.75, 0, "sz offset"),
        (3, 0, "+5"),
        (3, 0, "x"),
    ]
    assert events == tuple(Event(*mark) for mark in marks)


@pytest.mark.parametrize(
    "lines",
    [
        ["onset\tduration\tbegsample\tendsample\toffset\ttrial_type", "1\t2\t129\t384\t-64\tsz"],
        ["offset,sample,label,duration,onset", "0,129,sz,2,1"],
        ["onset,duration,start_sample,end_sample,label", "1,2,128,384,sz"],
        ["onset\tduration\tsample\toffset\ttype\tvalue", "1\t2\t129\tn/a\tComment\tSeizure"],
        ["onset,offset,label", "1,3,sz"],
    ],
)
def test_fieldtrips_offset_is_no_end(tmp_path, lines):
    (event,) = read_events(write_text(tmp_path / "e.csv", lines))
    assert (event.onset_s, event.end_s, event.is_seizure) == (1, 3, True)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (made.numbered(), EPOCHS),
        (["onset,duration,Sleep Stage", "0,30,4.0", "30,30,8"], [(0, 30, "R"), (30, 30, "?")]),
        (["onset\tstage_hum\tstage_ai", "0\tn/a\t3", "20\tn/a\t3"], [(0, 20, "3"), (20, 20, "3")]),
        (["onset,stage", "0,0", "90,2", "600,5"], [(0, 90, "W"), (90, 510, "2"), (600, 30, "R")]),
    ],
)
def test_numbered_stages(tmp_path, lines, expected):
    with pytest.warns(PecWarning):
        events = read_events(write_text(tmp_path / "a_events.tsv", lines))
    assert list(events) == [
        e if isinstance(e, Event) else Event(*e[:2], f"Sleep stage {e[2]}") for e in expected
    ]


def test_numbered_triggers_are_no_stages(tmp_path):
    lines = ["onset,duration,value", "0,0,1", "30,0,4"]
    assert read_events(write_text(tmp_path / "e.csv", lines)) == (
        Event(0, 0, "1"),
        Event(30, 0, "4"),
    )


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "row", [("", "", "Seizure 2"), ("", "9", "Seizure 2"), (" ", "n/a", "Seizure 2")]
)
def test_a_row_with_an_empty_onset_is_named(tmp_path, row, separator):
    rows = [("onset", "duration", "label"), row, ("1", "2", "sz")]
    with pytest.warns(PecWarning, match="without an onset .* 'Seizure 2' from line 2"):
        events = read_events(write_text(tmp_path / "e.csv", map(separator.join, rows)))
    assert events == (Event(1, 2, "sz"),)


@pytest.mark.parametrize(("date", "first"), [("03.04.24", "day"), ("04.03.24", "month")])
def test_the_recordings_date_tells_day_from_month(tmp_path, date, first):
    diary = write_text(tmp_path / "e.csv", ["date,time,duration,label", "03/04/2024,10:00:01,2,sz"])
    with pytest.warns(PecWarning, match=f"the {first} is taken to come first"):
        assert seizures(read_recording(write_edf(tmp_path / "a.edf", date=date), events=diary)) == (
            (1, 2),
        )


def test_day_and_month_are_not_guessed_where_both_fit(tmp_path):
    diary = write_text(tmp_path / "e.csv", ["onset,duration,label", "03/04/2024 10:00:01,2,sz"])
    files = [write_edf(tmp_path / f"{date}.edf", date=date) for date in ("03.04.24", "04.03.24")]
    with pytest.raises(InputError, match="day or the month"):
        read_recordings(files, events=diary)


def test_a_diary_in_excel(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Kept by the ward"])
    sheet = book.create_sheet("Diary")
    sheet.append(["Date", "Start time", "End time", "Event"])
    sheet.append([datetime(2024, 3, 25), time(10, 0, 1), time(10, 0, 3), "Seizure 1"])
    book.save(tmp_path / "diary.xlsx")
    recording = read_recording(write_edf(tmp_path / "a.edf"), events=tmp_path / "diary.xlsx")
    assert recording.events == (Event(1, 2, "Seizure 1"),)


FILES = {
    "a-nsrr.xml": made.nsrr(),
    "a-profusion.xml": made.profusion(),
    "a.txt": made.remlogic(),
    "a_a1.tsv": made.seizeit(),
    "annotations_2017_A.csv": made.helsinki(),
    "a_events.tsv": made.numbered(),
    "a_events.json": ['{"stage_hum": {"Levels": {"0": "Wake", "5": {"Description": "REM"}}}}'],
    "a.edf.seizures": None,
}


@pytest.mark.slow
@pytest.mark.parametrize("name", FILES)
def test_a_damaged_file_gives_a_result_or_one_message(tmp_path, name):
    write_text(tmp_path / "a_events.tsv", made.numbered())
    whole = "\n".join(FILES[name]).encode() if FILES[name] else made.wfdb(SEIZURES)
    path, chance, results = tmp_path / name, random.Random(name), 0
    for _ in range(150):
        data = bytearray(whole[: chance.choice([len(whole), chance.randrange(len(whole))])])
        for _ in range(chance.randrange(3)):
            at = chance.randrange(len(data) + 1)
            junk = chance.choice(
                [chance.randbytes(2), b"", b"\n", b"\t", b'"', b"-", b"9e999", b"9" * 30]
            )
            data[at : at + chance.randrange(4)] = junk
        path.write_bytes(data)
        with warnings.catch_warnings(action="ignore", category=PecWarning):
            try:
                table = path.with_suffix(".tsv") if path.suffix == ".json" else path
                events = read_events(table, recording="eeg2", start=datetime(2024, 3, 25, 23, 59))
            except InputError as error:
                events, message = (), str(error)
                assert name in message
                assert "\n" not in message
        results += bool(events)
        assert all(0 <= event.duration_s < float("inf") for event in events)
    assert 0 < results < 150


def test_remlogic_with_dates_that_only_the_recording_settles(tmp_path):
    times = [f"03/04/2024 10:0{at // 2}:{at % 2 * 30:02}" for at in range(5)]
    write_text(tmp_path / "a.txt", made.remlogic(times=times))
    with pytest.warns(PecWarning, match="the month is taken to come first"):
        recording = read_recording(night(tmp_path / "a.edf", date="04.03.24", time="10.00.00"))
    assert recording.events == EPOCHS


def test_an_offset_before_its_onset_is_no_end(tmp_path):
    lines = ["Onset\tDURATION\tOffset\ttrial_type", "10\t5\t-8\tsz", "20\tn/a\t0\tblink"]
    events = read_events(write_text(tmp_path / "a_events.tsv", lines))
    assert events == (Event(10, 5, "sz"), Event(20, 0, "blink"))


@pytest.mark.parametrize(
    ("names", "cell"), [("trial_type\tvalue", "sleep_stage"), ("scoring_idx\tScoring1", "7")]
)
def test_numbered_stages_under_other_names(tmp_path, names, cell):
    rows = (f"{30 * at}\t30\t{cell}\t{stage}" for at, stage in enumerate("02455"))
    path = write_text(tmp_path / "a_events.tsv", [f"onset\tduration\t{names}", *rows])
    with pytest.warns(PecWarning, match="0 for wake"):
        assert read_events(path) == EPOCHS


def test_a_helsinki_header_may_have_exponents_but_no_hole(tmp_path):
    path, (header, *rows) = tmp_path / "annotations_2017_A.csv", made.helsinki()
    write_text(path, [header.replace("12", "1.2E+01"), *rows])
    assert read_events(path, recording="eeg12") == (Event(0, 4, "sz"),)
    with pytest.raises(InputError, match="no header that gives each column"):
        read_events(write_text(path, [header.replace("12", "n/a"), *rows]), recording="eeg2")
