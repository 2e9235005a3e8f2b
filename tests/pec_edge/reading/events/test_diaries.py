import json
import random
import re
import warnings
from datetime import datetime, timedelta

import pytest

from pec_edge.errors import InputError, PecWarning
from pec_edge.events import Event
from pec_edge.reading import read_events, read_recording
from tests.pec_edge.reading.made_files import write_edf, write_text

START = datetime(2024, 3, 25, 23, 57)
UNIX = int((START - datetime(1970, 1, 1)).total_seconds())
SEIZURES = [(30, 95), (200, 212)]
REM = [(60, 120), (270, 300)]
STAGES = ["W", "N2", "REM", "REM", "N1", "N2", "N3", "N3", "N2", "REM"]


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    folder = tmp_path_factory.mktemp("diaries")
    return write_edf(folder / "p07_night.edf", records=300, rate_hz=16, time="23.57.00")


def read(night, lines, name="e.csv", **fields):
    with warnings.catch_warnings(action="ignore", category=PecWarning):
        return read_recording(night, events=write_text(night.with_name(name), lines), **fields)


def spans(recording, wanted=lambda event: event.is_seizure):
    return [(round(e.onset_s, 3), round(e.end_s, 3)) for e in recording.events if wanted(e)]


def rem(recording):
    joined = []
    for onset_s, end_s in spans(recording, lambda event: "R" in event.label.upper().split()[-1][0]):
        joined += [(joined.pop()[0] if joined and joined[-1][1] == onset_s else onset_s, end_s)]
    return joined


DIARIES = {
    "a type for each row": "Date,Time,Type of seizure,Length|25 Mar 2024,23:57:30,Absence,65"
    "|26 Mar 2024,00:00:20,,12",
    "types under a bare name": "onset,duration,Type|30,65,Tonic clonic|100,5,Blink|200,12,Seizure",
    "a type beside a label": "onset,duration,Event,Seizure type|30,65,Episode,Focal"
    "|100,5,Medication,|150,5,Episode,none|200,12,Seizure,",
    "parts of a length": "Time,Minutes,Seconds,Event|23:57:30,1,5,sz|00:00:20,,12,sz",
    "one length twice": "onset,duration_min,duration_s,label|30,1.08,65,sz|200,0.2,12,sz",
    "words": 'onset,duration,label|30,1 minute and 5 seconds,sz|200,"about 12 s",sz',
    "an unnamed time": "Note,Logged,Duration,What|at home,2024-03-25 23:57:30,1m05s,Seizure"
    "|asleep,2024-03-26 00:00:20,PT12S,Seizure",
    "local and UTC": "UTC time,Local time,Duration,Event|2024-03-25 22:57:30,2024-03-25 "
    "23:57:30,65,sz"
    "|2024-03-25 23:00:20,2024-03-26 00:00:20,12,sz",
    "a form's own stamp": "Timestamp,Seizure time,Duration|2024-03-26 08:00:00,2024-03-25 "
    "23:57:30,65"
    "|2024-03-26 08:01:00,2024-03-26 00:00:20,12",
    "dates in words": "When;Duration;Event|Monday, March 25th, 2024 at 11:57:30 pm;65;sz"
    "|26. März 2024 um 00:00:20;12;sz",
    "flags": "start,end,is_seizure|0,30,no|30,60,yes|60,95,yes|95,200,no|200,212,YES",
    "ticks": "start,end,Seizure?|0,30,|30,95,x|200,212,x",
    "numbered seizures": "Seizure,start,end|1,30,95|2,200,212",
    "Unix milliseconds": f"timestamp,end,label|{UNIX + 30}000,{UNIX + 95}000,sz"
    f"|{UNIX + 200}000,{UNIX + 212}000,sz",
    "samples": "onset_sample,offset_sample,label|480,1520,sz|3200,3392,sz",
    "patients by number": "Subject ID,onset,end,label|7,30,95,sz|17,100,110,sz|7,200,212,sz",
    "patients by name": "patient,onset,end,label|P07,30,95,sz|P070,100,110,sz|p07,200,212,sz",
    "patients under any name": "Code,onset,end,label|P07,30,95,sz|P08,100,110,sz|P07,200,212,sz",
    "a flag under any name": "start,end,Seizure occurred|0,30,N|30,95,Y|200,212,Y",
    "a remark that is no flag": "start,end,Seizure type,Seizure seen|30,95,Focal,N|200,212,Focal,Y",
    "an unnamed Unix time": f"ts,length_m,length_s,label|{UNIX + 30},1,5,sz|{UNIX + 200},0,12,sz",
    "MNE's origin": "# MNE-Annotations|# orig_time : 2024-03-25 23:56:00.500000"
    "|# onset, duration, description|89.5,65,sz|259.5,12,sz",
    "MNE without a date": "onset,duration,description|1970-01-01 00:00:30,65,sz"
    "|1970-01-01 00:03:20,12,sz",
    "Natus": "Creation Date: 09:00:00 Mar 23, 2024||Time\tTitle|d3 23:57:30\tSz onset"
    "|d3 23:58:35\tSz end|d4 00:00:20\tSz onset|d4 00:00:32\tSz end",
    "numbered days": "Day,Time,Duration,Event|1,23:57:30,65,sz|2,00:00:20,12,sz",
    "Domino's events": "Signal ID: Anfall|Signal Type: Impuls||23:57:30,000-23:58:35,000; 65;sz"
    "|00:00:20,000-00:00:32,000; 12;sz",
}


@pytest.mark.parametrize("form", DIARIES)
def test_each_form_of_diary_gives_the_same_seizures(night, form):
    assert spans(read(night, DIARIES[form].split("|"))) == SEIZURES


def test_a_flag_for_each_second_or_window(night):
    flags = [int(any(a <= second < b for a, b in SEIZURES)) for second in range(300)]
    assert spans(read(night, ["seizure", *flags])) == SEIZURES
    assert spans(read(night, ["time,sz", *(f"{s},{f}" for s, f in enumerate(flags))])) == SEIZURES


RECORDS = [{"onset": a, "duration": b - a, "label": "seizure"} for a, b in SEIZURES]


@pytest.mark.parametrize(
    "lines",
    [
        json.dumps(RECORDS, indent=1).splitlines(),
        map(json.dumps, RECORDS),
        [json.dumps({"version": 2, "data": {"events": RECORDS}})],
        [json.dumps({key: dict(enumerate(one[key] for one in RECORDS)) for key in RECORDS[0]})],
        [
            json.dumps(
                {
                    "Medications": [{"start": 100, "end": 110, "type": "Pill"}],
                    "Seizures": [{"start": a, "end": b, "type": "Other"} for a, b in SEIZURES],
                }
            )
        ],
    ],
)
def test_json(night, lines):
    assert spans(read(night, lines, "e.json")) == SEIZURES


def test_hed_tags_tell_which_codes_are_seizures(night):
    tags = {"a": "(Myoclonic-seizure, Left)", "b": "Epileptic-seizure", "c": "Seizure-PNES"}
    columns = {"artifact": {"Levels": {"x": "Chewing"}}, "episode": {"HED": tags}}
    write_text(night.with_name("a_events.json"), [json.dumps(columns)])
    rows = ["onset duration artifact episode", "30 65 n/a a", "99 5 x n/a", "150 9 n/a c"]
    lines = [row.replace(" ", "\t") for row in (*rows, "200 12 n/a b")]
    assert spans(read(night, lines, "a_events.tsv")) == SEIZURES


def clock(seconds):
    return f"{START + timedelta(seconds=seconds):%H:%M:%S}"


HYPNOGRAMS = {
    "epochs from 1": ["Epoch No.,Stage", *(f"{n},{s}" for n, s in enumerate(STAGES, 1))],
    "epochs of 10 s": ["epoch,stage", *(f"{n},{STAGES[n // 3]}" for n in range(30))],
    "an unnamed index": [",Stage", *(f"{n},{s}" for n, s in enumerate(STAGES))],
    "an epoch's start": ["Epoch start,Stage", *(f"{30 * n},{s}" for n, s in enumerate(STAGES))],
    "clock and seconds": [
        "start,clock start time,stage",
        *(f"{30 * n},{clock(30 * n)},{s}" for n, s in enumerate(STAGES)),
    ],
    "ends": ["*Duration_sec\t300", "Stage\tDuration", "W\t60", "REM\t120", "N2\t270", "REM\t300"],
    "Domino": [
        *(
            "Signal ID: SchlafProfil\\profil",
            "Start Time: 25-03-2024 23:57:00",
            "Signal Type: Discret",
            "Rate: 30 s",
            "",
        ),
        *(f"{clock(30 * n)},000; {s.replace('W', 'Wach')}" for n, s in enumerate(STAGES)),
    ],
    "a stage each 5 s": [STAGES[n // 6] for n in range(60)],
    "a stage each sample": [STAGES[n // 480] for n in range(4800)],
}


@pytest.mark.parametrize("form", HYPNOGRAMS)
def test_each_form_of_hypnogram_gives_the_same_rem(night, form):
    assert rem(read(night, HYPNOGRAMS[form])) == REM


def test_visbrains_description_gives_the_step_and_the_numbers(night):
    write_text(night.with_name("h_description.txt"), ["time 15.0", "W 0", "N2 5", "REM 1"])
    assert rem(read(night, "00551111", "h.txt")) == REM[:1]


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("patient,onset,end|a,1,2|b,3,4", "patient"),
        ("patient,onset,end|p07,1,2|,3,4", "patient"),
        ("start_idx,duration,label|480,65,sz", "duration"),
        (f"onset,duration,label|{UNIX}000,65000,sz", "duration"),
        ("start_idx,end_idx,stage|0,1,Wake|1,2,REM", "start_idx"),
        ("start_frame,end_frame,label|25,50,sz", "start_frame"),
        ("epoch,stage|5,W|6,REM", "epoch"),
        ("start epoch,end epoch,label|1,2,sz", "start epoch"),
        ("start,end,seizure|1,2,1|3,4,0|5,6,maybe", "seizure"),
        ("start,end,seizure|1,2,1|3,4,0|5,6,", "seizure"),
        ("onset,duration,label|1,1-2 min,sz", "duration"),
        ("onset,length_min,length_s|1,2,300", "length_min"),
        ("Wann,Dauer|2024-03-25 23:58:00,12", "Dauer"),
        ("Made,Seen,Duration|2024-03-25 23:58:00,2024-03-25 23:59:00,1", "Seen"),
        ("clock start,start,stage|23:58:00,0,W|23:58:30,30,REM", "clock start"),
        ("Zeit,Stage|0,Wake|20,REM", "Zeit"),
    ],
)
def test_what_a_table_leaves_open_is_refused_by_its_column(night, text, column):
    with pytest.raises(InputError, match=f"'{column}'"):
        read(night, text.split("|"))


@pytest.mark.parametrize(("text", "message"), [('{"a": 1}', "no list"), ('[{"a"', "not whole")])
def test_other_json_is_refused_as_json(tmp_path, text, message):
    with pytest.raises(InputError, match=f"is JSON, but .*{message}"):
        read_events(write_text(tmp_path / "e.json", [text]))


def test_utc_is_put_on_the_recordings_clock_once_its_zone_is_known(night):
    for onset in (UNIX + 30 - 3600, "2024-03-25T22:57:30Z", "2024-03-25 17:57:30-05:00"):
        recording = read(
            night, ["onset,duration,label", f"{onset},65,sz"], timezone="Europe/Berlin"
        )
        assert recording.events == (Event(30, 65, "sz"),)


def dated(form):
    return lambda seconds: [f"{START + timedelta(seconds=seconds):{form}}"]


WHEN = [
    (["{}"], lambda s: [s]),
    (["{} (ms)"], lambda s: [s * 1000]),
    (["{}_idx"], lambda s: [s * 16]),
    (["{} sample"], lambda s: [s * 16]),
    (["{} (mm:ss)"], lambda s: [f"{s // 60}:{s % 60:02}"]),
    (["{} (elapsed)"], lambda s: [f"0:{s // 60:02}:{s % 60:02}"]),
    (["{}"], lambda s: [UNIX + s]),
    (["{}"], lambda s: [(UNIX + s) * 1000]),
    (["{} time"], dated("%H:%M:%S")),
    (["{} time"], dated("%I:%M:%S %p")),
    (["{}"], dated("%Y-%m-%dT%H:%M:%S")),
    (["{}"], dated("%m/%d/%Y %H:%M:%S")),
    (["{}"], dated("%A, %d %B %Y at %H:%M:%S")),
    (["{} date", "{} time"], lambda s: dated("%d.%m.%Y")(s) + dated("%H:%M:%S")(s)),
]
HOW_LONG = [
    (["Duration"], lambda s: [s]),
    (["length (s)"], lambda s: [f"{s}.0"]),
    (["duration_ms"], lambda s: [s * 1000]),
    (["Duration"], lambda s: [f"{s // 60} min {s % 60} s" if s >= 60 else f"{s} seconds"]),
    (["Duration"], lambda s: [f"00:{s // 60:02}:{s % 60:02}"]),
    (["Duration"], lambda s: [f"{s // 60}:{s % 60:02}"]),
    (["length_min", "length_sec"], lambda s: divmod(s, 60)),
    (["Hours", "Minutes", "Seconds"], lambda s: [0, *divmod(s, 60)]),
]
WHAT = [
    ("label", "sz", "blink"),
    ("Event", "Focal seizure", "Medication"),
    ("Action", "Seizure", "Meal"),
    ("seizure", 1, 0),
    ("is_seizure", "True", "False"),
    ("Seizure type", "Tonic clonic", None),
]


def random_table(chance):
    """The lines of a table in some mixture of forms, its names, and the seizures of p07."""
    (when_names, when), (long_names, long) = chance.choice(WHEN), chance.choice(HOW_LONG)
    what, yes, no = chance.choice(WHAT)
    by_end, whose = chance.random() < 0.3, chance.random() < 0.3
    names = [name.format(chance.choice(["onset", "Start"])) for name in when_names]
    names += [name.format("end") for name in when_names] if by_end else long_names
    names += [what, "Patient" if whose else "Notes"]
    edges = sorted(chance.sample(range(1, 300, 3), 2 * chance.randint(1, 5)))
    rows, truth = [], []
    for at, (onset, end) in enumerate(zip(edges[::2], edges[1::2], strict=True)):
        seizure = no is None or not at or chance.random() < 0.6
        own = not whose or not at or chance.random() < 0.6
        last = ("p07" if own else "p08") if whose else chance.choice(["", "at home, tired"])
        length = when(end) if by_end else long(end - onset)
        rows.append([*when(onset), *length, yes if seizure else no, last])
        truth += [(onset, end)] * (seizure and own)
    separator, order = chance.choice(",;\t"), chance.sample(range(len(names)), len(names))
    chance.shuffle(rows)
    cells = [[str(row[at]) for at in order] for row in (names, *rows)]
    lines = [separator.join(f'"{c}"' if separator in c else c for c in row) for row in cells]
    return ["My diary", ""] * chance.randint(0, 1) + lines, names, truth


def test_any_mixture_of_forms_gives_the_truth_or_a_refusal_that_names_a_column(night):
    chance, refusals = random.Random(26), []
    for _ in range(200):
        lines, names, truth = random_table(chance)
        try:
            assert spans(read(night, lines)) == truth, lines
        except InputError as error:
            refusals.append((str(error), names))
    for message, names in refusals:
        assert any(repr(name) in message for name in names), message
    # Only 1:04, 00:01:04 and a bare duration beside samples are ambiguous.
    assert not [text for text, _ in refusals if not re.search("mm:ss|as the onset|of day", text)]
    assert 0 < len(refusals) < 40
