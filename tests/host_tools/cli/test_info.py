import csv
import json
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.pec_edge.reading.made_files import Edf, Trace, noise, write_edf, write_text


@pytest.fixture
def troubled(tmp_path):
    digital = noise(3, 256 * 10) + (200 * np.sin(np.arange(2560) * 2 * np.pi * 50 / 256)).astype(
        int
    )
    digital[1, 512:1024] = 3
    fields = {"onsets": [*range(6), *range(8, 12)], "reserved": "EDF+D", "stated": {"records": -1}}
    notes = {0: b"+1\x152\x14sz\x14\0+9\x14\x1b[2J\x14\0"}
    return write_edf(
        tmp_path / "a.edf", ["O1..", "O2..", "ECG"], digital, 10, notes=notes, **fields
    )


def test_json_has_the_promised_keys(cli, troubled):
    facts = json.loads(cli("info", troubled, "--json").out)
    assert (facts["channels"], facts["rate_hz"], facts["duration_s"]) == (["O1", "O2"], 256, 12)
    assert facts["gaps"] == [{"onset": 6, "duration": 2}]
    assert facts["events"][0] == {"onset": 1, "duration": 2, "label": "sz"}
    assert (facts["mains_hz"], facts["start"]) == (50, "2024-03-25T10:00:00")
    assert facts["quality"] == {"ok": 4, "flat": 1, "clipped": 0, "gap": 1}
    assert facts["faulty_channels"] == {"flat": ["O2"], "gap": ["O1", "O2"]}
    assert [signal["remark"] for signal in facts["signals"]] == [None, None, "not EEG"]


def test_the_report_names_what_a_user_must_know(cli, troubled):
    outcome = cli("info", troubled)
    for words in ("2: O1, O2", "ECG (256 Hz, uV, not EEG)", "50 Hz", "1 flat: O2", "-1 records"):
        assert words in outcome.out
    assert "\x1b" not in outcome.out
    assert "warning:" in outcome.err


def test_mixed_rates_are_described(cli, tmp_path):
    rows = noise(3, 512)
    path = Edf([Trace("Cz", rows[0, :8]), Trace("C3", rows[1]), Trace("C4", rows[2])])
    out = cli("info", path.write(tmp_path / "a.edf")).out
    assert "2: C3, C4" in out
    assert "Cz (2 Hz, uV)" in out


@pytest.mark.parametrize(("records", "rate_hz"), [(1, 256), (60, 1)])
def test_a_file_too_short_or_slow_for_a_window_is_described(cli, tmp_path, records, rate_hz):
    path = write_edf(tmp_path / "a.edf", ["ECG"], records=records, rate_hz=rate_hz)
    assert "not judged" in cli("info", path).out


def test_a_folder_shows_the_pauses_between_its_files(cli, tmp_path):
    write_edf(tmp_path / "b.edf")
    write_edf(tmp_path / "a.edf", time="10.00.10")
    write_text(tmp_path / "a_events.tsv", ["onset,duration,label", "1,2,sz"])
    facts = json.loads(cli("info", tmp_path, "--json").out)
    assert [one["recording"] for one in facts["recordings"]] == ["b.edf", "a.edf"]
    assert facts["gaps"] == [{"onset": 4, "duration": 6, "recording": "b.edf"}]
    assert facts["events"] == [{"onset": 1, "duration": 2, "label": "sz", "recording": "a.edf"}]
    assert "a.edf  at 1 s for 2 s  sz" in cli("info", tmp_path).out


@pytest.mark.parametrize(
    ("date", "zone", "pause_s"),
    [
        ("26.03.23", "none", 7196),
        ("26.03.23", "Europe/Berlin", 3596),
        ("29.10.23", "Europe/Berlin", 10796),
    ],
)
def test_a_pause_is_the_time_that_passed_when_clocks_change(cli, tmp_path, date, zone, pause_s):
    write_edf(tmp_path / "a.edf", date=date, time="01.30.00")
    write_edf(tmp_path / "b.edf", date=date, time="03.30.00")
    facts = json.loads(cli("info", tmp_path, "--timezone", zone, "--json").out)
    assert facts["gaps"] == [{"onset": 4, "duration": pause_s, "recording": "a.edf"}]


def test_bad_input_exits_with_2(cli, troubled):
    assert "Nearest: O2, O1" in cli("info", troubled, "--channels", "O3", code=2).err


@pytest.mark.slow
def test_awkward_channel_names_stay_text_from_info_to_c(cli, require, tmp_path, monkeypatch):
    names = ["*/ #x", "<script>", "=1+1", "$a$", "../x"]
    work = tmp_path / "work"
    digital = noise(5, 128 * 120)
    digital[:, 128 * 60 :] *= 3
    write_edf(work / "=a$b$.edf", names, digital, 120)
    write_text(work / "=a$b$_events.tsv", ["onset,duration,label", "60,60,$\\bad{$"])
    monkeypatch.chdir(work)
    assert json.loads(cli("info", "=a$b$.edf", "--json").out)["channels"] == names
    table = list(csv.reader(cli("features", "=a$b$.edf").out.splitlines()))
    assert "variance:=1+1" in table[0]
    assert not any(cell.startswith("=") for row in table for cell in row)
    cli("train", "=a$b$.edf", "--target", "$\\bad{$", "--period", "2", "--out", "model.json")
    cli("predict", "model.json", "=a$b$.edf", "--plot", "risk.svg")
    assert not list(ElementTree.parse("risk.svg").iterfind(".//{*}script"))
    cli("export", "model.json", "--out", "project")
    subprocess.run([require("make", "make"), "-C", "project"], check=True, capture_output=True)
    assert [path.name for path in tmp_path.iterdir()] == ["work"]
    assert len(list(work.iterdir())) == 5


@pytest.fixture
def log(tmp_path):
    """Two runs. The ring has overwritten the first one's start, and its last window is a gap."""
    rows = [
        ("run-2", 120, "ok", 0, "10:02"),
        ("run-2", 180, "flat", 1, "10:03"),
        ("run-2", 360, "ok", 1, "10:06"),
        ("run-2", 420, "gap", 0, "10:07"),
        ("run-8", 0, "ok", 1, "11:00"),
    ]
    head = "recording,start_s,end_s,quality,variance:A,warning,model,input_rate_hz,time"
    lines = [
        f"{run},{start_s},{start_s + 2},{quality},1,{warning},ab12,250,2030-01-01T{clock}:00"
        for run, start_s, quality, warning, clock in rows
    ]
    return write_text(tmp_path / "log.csv", [head, *lines])


def test_a_log_is_described_run_by_run(cli, log, tmp_path):
    events = write_text(tmp_path / "e.csv", ["onset,duration,label", "2030-01-01 10:05:00,9,sz"])
    outcome = cli("info", log, "--events", events, "--json")
    facts = json.loads(outcome.out)
    assert (facts["channels"], facts["rate_hz"], facts["duration_s"]) == (["A"], 250, 424)
    assert facts["quality"] == {"ok": 3, "flat": 1, "clipped": 0, "gap": 1}
    gaps = [(gap["onset"], gap["duration"]) for gap in facts["gaps"]]
    assert gaps == [(0, 120), (240, 120), (420, 2), (422, 3178)]
    assert facts["events"] == [{"onset": 300, "duration": 9, "label": "sz", "recording": "run-2"}]
    assert [run["warnings"] for run in facts["recordings"]] == [1, 1]
    assert not outcome.err
    text = cli("info", log).out
    for words in ("2 s every 60 s", "Models      ab12", "Warnings    2", "1 flat\n", "250 Hz"):
        assert words in text


def test_a_table_of_features_is_described_like_its_recording(cli, troubled, tmp_path):
    cli("features", troubled, "--period", "2", "--out", tmp_path / "table.csv")
    of_table = json.loads(cli("info", tmp_path / "table.csv", "--json").out)
    of_file = json.loads(cli("info", troubled, "--json").out)
    for key in ("recording", "channels", "start", "duration_s", "gaps", "quality"):
        assert of_table[key] == of_file[key]
    assert "Features    pec, line_length" in cli("info", tmp_path / "table.csv").out


def test_other_tables_and_mixed_inputs_are_refused(cli, log, troubled, tmp_path):
    other = write_text(tmp_path / "risk.csv", ["start_s,score", "0,1"])
    assert "no column end_s" in cli("info", other, code=2).err
    assert "other inputs are recordings" in cli("info", log, troubled, code=2).err
