import json
import warnings
from datetime import datetime, timedelta

import numpy as np
import pytest

from pec_edge.datasets.stored_table import read_table
from pec_edge.errors import InputError, PecWarning
from pec_edge.events import Event
from pec_edge.reading import read_recording
from tests.pec_edge.reading.made_files import everything, noise, write_text
from tests.pec_edge.reading.made_formats import START, assert_samples

DIGITAL = noise(2, 3072)
LOST = range(1024, 2048)


def read(tmp_path, lines, encoding="utf-8"):
    with warnings.catch_warnings(action="ignore", category=PecWarning):
        return read_recording(write_text(tmp_path / "a.txt", lines, encoding, "\r\n"))


def at(row, rate_hz=512):
    return START + timedelta(seconds=row / rate_hz)


def natus(restarts=False):
    lines = ["%%%%%%", "% Units:\tmV", "% Sampling Rate\t512.000000 Hz", "% Channels\t3"]
    lines += ["% Date.Time\tEB\tStamp\tC001\tC002\tC003\tPHOTIC", "%%%%%%"]
    for row, (a, b) in enumerate(DIGITAL.T / 1e4):
        stamp = row - 2048 if restarts and row >= 2048 else row + 9000
        cells = f"{at(row):%m/%d/%Y %H:%M:%S}\t0\t{stamp}\t{a:.4f}\t{b:.4f}\tSHORT\tOFF"
        lines += ["--- BREAK IN DATA ---"] * (row == LOST[0]) + [cells] * (row not in LOST)
    return lines


def labchart(timed=True, second_range="2.000 mV", notes=()):
    lines = []
    for rows, full in ((range(1024), "5.000 mV"), (range(2048, 3072), second_range)):
        days = (at(rows[0]) - datetime(1899, 12, 30)) / timedelta(days=1)
        lines += ["Interval=\t0.00195313 s", f"ExcelDateTime=\t{days:.16e}\t{at(rows[0])}"]
        lines += ["TimeFormat=\tStartOfBlock", "ChannelTitle=\tLeft cortex\tRight cortex"]
        lines += [f"Range=\t{full}\t10.000 V", "UnitName=\t*\tµV"]
        for row in rows:
            cells = [f"{(row - rows[0]) / 512:.6g}"] * timed
            cells += [f"{DIGITAL[0, row] / 1e4:.4f}", f"{DIGITAL[1, row] / 10}"]
            lines.append("\t".join(cells + [text for where, text in notes if where == row]))
    return lines


@pytest.mark.parametrize(
    ("lines", "channels", "encoding"),
    [
        (natus(), ("C001", "C002"), "utf-16"),
        (natus(restarts=True), ("C001", "C002"), "utf-8"),
        (labchart(), ("Left cortex", "Right cortex"), "cp1252"),
        (labchart(timed=False), ("Left cortex", "Right cortex"), "utf-8"),
        ([line.replace(".", ",") for line in labchart()], ("Left cortex", "Right cortex"), "utf-8"),
    ],
    ids=["Natus", "its stamps begin anew", "LabChart", "without times", "decimal commas"],
)
def test_an_export_has_its_rate_units_clock_and_pauses(tmp_path, lines, channels, encoding):
    recording = read(tmp_path, lines, encoding)
    assert (recording.channels, recording.rate_hz, recording.start) == (channels, 512, START)
    assert_samples(recording, DIGITAL * 100, LOST)


def test_labchart_with_one_channel_whose_name_has_a_space(tmp_path):
    title = ["Interval=\t2 ms", "ChannelTitle=\tChannel 1", "Range=\t200.0 µV"]
    recording = read(
        tmp_path, [*title, *(f"{n / 500}\t{v / 10}" for n, v in enumerate(DIGITAL[0]))]
    )
    assert (recording.channels, recording.rate_hz) == (("Channel 1",), 500)
    assert_samples(recording, DIGITAL[:1] * 100)


def test_labcharts_comments_are_events(tmp_path):
    notes = [(0, "#1 awake "), (512, "#* sz onset #2 lights, off "), (2560, "#* sz end")]
    recording = read(tmp_path, labchart(notes=notes))
    marks = [(0, 0, "awake"), (1, 0, "lights, off"), (1, 4, "sz onset"), (5, 0, "sz end")]
    assert recording.events == tuple(Event(*mark) for mark in marks)
    assert_samples(recording, DIGITAL * 100, LOST)


def test_a_block_in_another_unit_is_refused(tmp_path):
    with pytest.raises(InputError, match="after sample 1024 its title states other units"):
        read(tmp_path, labchart(second_range="10.000 V"))


def test_sirenia(tmp_path):
    rows = (
        f"{at(row):%m/%d/%Y,%H:%M:%S},45376.41667,{row / 512:.6f},{a},{b},{a - b:.1f}"
        for row, (a, b) in enumerate(DIGITAL.T / 10)
    )
    recording = read(tmp_path, ["Date,Time,Time Stamp,Time from Start,EEG1,EEG2,EMG", *rows])
    assert (recording.channels, recording.rate_hz) == (("EEG1", "EEG2"), 512)
    assert recording.start == START
    assert_samples(recording, DIGITAL * 100)


def test_opensignals_takes_the_sensors_of_eeg_whatever_their_names(tmp_path):
    names = ["nSeq", "I1", "I2", "O1", "O2", "A1", "A2", "A3"]
    facts = {"sensor": ["EEG", "EDA", "EEGBITREV"], "column": names, "device": "bitalino_rev"}
    facts |= {"time": "10:0:0.0", "date": "2024-3-25", "sampling rate": 100}
    title = ["# OpenSignals Text File Format", f"# {json.dumps({'00:01': facts})}", "# EndOfHeader"]
    counts = DIGITAL // 10 + 512
    rows = [
        f"{n % 16}\t{n % 2}\t1\t0\t0\t{a}\t{a // 2}\t{b}\t" for n, (a, b) in enumerate(counts.T)
    ]
    recording = read(tmp_path, [*title, *rows[:500], *rows[505:]])
    assert (recording.channels, recording.rate_hz, recording.start) == (("A1", "A3"), 100, START)
    assert_samples(recording, counts * 80, range(500, 505))


@pytest.mark.parametrize(("count", "rate_hz"), [(4, 200), (8, 250), (16, 125)])
@pytest.mark.parametrize("clock", [True, False])
def test_an_early_openbci_gui_leaves_the_count_of_channels_open(tmp_path, count, rate_hz, clock):
    digital = noise(count, 600)
    rows = (
        ", ".join(map(str, [n % 256, *row, 0.01 * (n % 10), 0.0, 0.98]))
        + f", {at(n, rate_hz):%H:%M:%S.%f}"[:-3] * clock
        for n, row in enumerate(digital.T / 10)
    )
    recording = read(tmp_path, ["%OpenBCI Raw EEG Data", f"%Sample Rate = {rate_hz}.0 Hz", *rows])
    assert (len(recording.channels), recording.rate_hz) == (count, rate_hz)
    assert_samples(recording, digital * 100)


def test_a_row_of_totals_is_no_sample(tmp_path):
    rows = [f"x,{n / 100},{value}" for n, value in enumerate(DIGITAL[0])]
    with pytest.raises(InputError, match="row of totals"):
        read(tmp_path, ["note,time,O1", *rows, "Total,4000,12"])


def test_any_title_may_state_the_unit(tmp_path):
    rows = (f"{a},{b}" for a, b in DIGITAL.T / 1e4)
    recording = read(tmp_path, ["Sampling rate: 512", "Units: mV", "O1,O2", *rows])
    np.testing.assert_array_equal(everything(recording).nv, DIGITAL * 100)


def log(tmp_path, first, form):
    moments = [first + timedelta(minutes=minute) for minute in range(4)]
    rows = (f"a,{60 * n},{60 * n + 2},ok,1,{one:{form}}" for n, one in enumerate(moments))
    path = write_text(
        tmp_path / "log.csv", ["recording,start_s,end_s,quality,variance:A,time", *rows]
    )
    return path, [one.isoformat() for one in moments]


@pytest.mark.parametrize("form", ["%d.%m.%Y %H:%M:%S", "%m/%d/%y %I:%M:%S %p"])
@pytest.mark.parametrize("first", [START, datetime(2024, 3, 4, 23, 58)], ids=["25th", "midnight"])
def test_a_log_with_local_dates_is_read_as_it_was_written(tmp_path, first, form):
    path, times = log(tmp_path, first, form)
    assert read_table(path)["time"].tolist() == times


def test_a_log_whose_dates_settle_nothing_needs_the_order_stated(tmp_path):
    path, times = log(tmp_path, datetime(2024, 3, 4, 10), "%d/%m/%Y %H:%M:%S")
    with pytest.raises(InputError, match=r"column 'time'.*day or the month"):
        read_table(path)
    stated = write_text(tmp_path / "a.toml", ["[recording]", "day_first = true"])
    assert read_table(path, stated)["time"].tolist() == times
