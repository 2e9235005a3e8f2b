"""Loose electrodes, the button, a warning across a reboot, and the drift of the board's clock."""

import ctypes
import re
import socket
import struct
import time
import zlib
from datetime import datetime

import pytest

import pec_edge
from host_tools.cli.risk_display import risk_line
from host_tools.device import fetch_log, read_status
from host_tools.device.client import Client
from host_tools.device.entries import read_page
from host_tools.device.flashing import upload
from host_tools.device.link import Link
from host_tools.device.protocol import Command, Summary
from host_tools.device.record_tables import electrodes_off
from pec_edge import PecWarning, Sampling
from pec_edge.datasets.stored_table import read_table
from pec_edge.reading.patients.reviewed import mark_rows
from tests.devices import Bench, wait_for

UNKNOWN, CALM, WARNING = range(3)
NOON_MS = 1_900_000_000_000
ABOUT = {"target": "preictal", "kernel": "linear", "channels": ["A"]}
ABOUT["input"] = {"sources": [[1, 0]], "nv_per_unit": 1000}


@pytest.fixture
def port(bench, monkeypatch):
    """The bench as a port, and a host whose time is `bench.host_ms` ahead of the board's ticks."""
    monkeypatch.setattr("serial.serial_for_url", lambda *_, **__: bench)
    monkeypatch.setattr(Client, "about", lambda _: ABOUT)
    bench.close, bench.host_ms = lambda: None, NOON_MS
    monkeypatch.setattr(time, "time_ns", lambda: (bench.host_ms + bench.dials.ticks_ms) * 10**6)
    return "bench"


def unix_ms(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


def events_of(log):
    dataset = pec_edge.load_dataset(log, Sampling(features=("markers",)))
    return [(event.onset_s, event.label) for event in dataset.events]


def test_a_loose_electrode_casts_no_vote_and_is_named(bench, port, tmp_path):
    bench.dials.senses_leads = 1
    bench.boot()
    for positive, negative, step_uv in ((2, 2, 5), (0, 1, 5), (0, 0, 5), (1, 0, 20)):
        bench.dials.positive_off, bench.dials.negative_off = positive, negative
        bench.second(step_uv)
    status = read_status(port)
    assert risk_line(status).startswith("risk unknown; last window lead_off (check A)")
    fetch_log(port, tmp_path / "log.csv")
    log = read_table(tmp_path / "log.csv")
    assert log["quality"].tolist() == ["ok", "lead_off", "ok", "lead_off"]
    assert log["electrodes_off"].tolist() == ["", "reference of A", "", "A"]
    assert log["vote"].isna().tolist() == [False, True, False, True]
    assert log["line_length:A"].tolist() == [5, 5, 5, 20]
    # Release 1's tools stop at a quality above 3.
    assert {r.summary.quality for s in bench.sections() for r in s.records} == {0, 2}


@pytest.mark.parametrize(("frame", "quality"), [(0, "lead_off"), (9, "lead_off"), (10, "ok")])
def test_one_frame_of_a_window_is_enough_and_none_between_windows(bench, port, frame, quality):
    for at in range(110):
        bench.dials.positive_off = at == frame
        bench.library.bench_push(struct.pack("<i", at % 2 * 5000), 1)
        if at == 99:
            assert read_status(port)["latest"]["quality"] == quality
    assert read_status(port)["latest"]["quality"] == "ok"


@pytest.mark.parametrize(
    ("positive", "negative", "names"),
    [
        (0b0010, 0, ["F8"]),
        (0b1101, 0, ["FP2", "T8", "O1"]),
        (0, 0b1000, ["reference of O1"]),
        (0, 0b0100, ["reference"]),
        (0xFFF0, 0xFFF0, []),
    ],
)
def test_inputs_are_named_through_the_input_map(bench_library, positive, negative, names):
    wires = ((1, 2), (2, 3), (4, 0))
    sources = ctypes.create_string_buffer(b"".join(struct.pack("HH8x", *pair) for pair in wires))
    input_map = struct.pack("dP16x", 1, ctypes.addressof(sources))
    bench_library.pec_leads_off.restype = ctypes.c_uint64
    bits = bench_library.pec_leads_off(input_map, 3, ctypes.c_uint64(negative << 32 | positive))
    (margin,) = struct.unpack("<d", struct.pack("<Q", bits))
    assert electrodes_off(Summary(0, 0, margin, 2, -1, 0, 0, 0), ("FP2-F8", "F8-T8", "O1")) == names


def test_a_file_without_the_electrodes_column_goes_on_until_it_needs_one(bench, port, tmp_path):
    for senses in (0, 1):
        bench.dials.senses_leads = senses
        bench.boot()
        bench.second(5)
        assert fetch_log(port, tmp_path / "log.csv").files == [tmp_path / "log.csv"]
    bench.dials.positive_off = 1
    bench.second(5)
    with pytest.warns(PecWarning, match="log.2.csv"):
        fetch_log(port, tmp_path / "log.csv")


def press(bench, after_ms=0):
    bench.dials.ticks_ms += after_ms
    bench.library.bench_mark()


def test_marks_become_events_once_each_even_from_a_boot_without_a_clock(bench, port, tmp_path):
    log = tmp_path / "log.csv"
    bench.second(5)
    for after_ms in (500, 20, 9000, 9000):  # a bounce, and a button that is held
        press(bench, after_ms)
    bench.boot()
    bench.second(5)
    bench.second(5)
    assert fetch_log(port, log).marks == 1
    press(bench, 250)
    assert read_status(port)["log"]["marks_this_boot"] == 1
    assert [fetch_log(port, log).marks for _ in range(2)] == [1, 0]
    bench.second(5)
    assert fetch_log(port, log).records == 1
    rows = mark_rows(tmp_path / "log_events.tsv")
    runs = read_table(log)["recording"].unique().tolist()
    assert [(row["recording"], row["onset"]) for row in rows] == [
        (runs[0], "1.500"),
        (runs[1], "2.250"),
    ]
    assert (rows[0]["time"], unix_ms(rows[1]["time"])) == ("n/a", NOON_MS + 21_770)
    with pytest.warns(PecWarning, match="separate stretch"):
        assert events_of(log)[0] == (1.5, "seizure")
    generic = pec_edge.read_events(tmp_path / "log_events.tsv", recording=runs[1])
    assert [(event.onset_s, event.is_seizure) for event in generic] == [(2.25, True)]


def test_a_users_diary_is_left_alone_and_read_with_the_marks(bench, port, tmp_path):
    diary = "onset\tduration\teventType\n0.5\t1\tawake\n"
    (tmp_path / "log_events.tsv").write_text(diary)
    bench.second(5)
    bench.second(5)
    press(bench)
    assert fetch_log(port, tmp_path / "log.csv").mark_files == [tmp_path / "log_marks_events.tsv"]
    assert (tmp_path / "log_events.tsv").read_text() == diary
    assert events_of(tmp_path / "log.csv") == [(0.5, "awake"), (2.0, "seizure")]


def test_a_corrected_mark_stays_so_and_a_removed_table_is_fetched_again(bench, port, tmp_path):
    log, marks = tmp_path / "log.csv", tmp_path / "log_events.tsv"
    bench.second(5)
    press(bench)
    fetch_log(port, log)
    marks.write_text(marks.read_text().replace("seizure", "mistake").rstrip())
    press(bench, 10_000)
    fetch_log(port, log)
    assert [row["eventType"] for row in mark_rows(marks)] == ["mistake", "seizure"]
    marks.unlink()
    assert fetch_log(port, log).marks == 2
    with pytest.warns(PecWarning, match="button was pressed at 20"):
        fetch_log(port)


@pytest.mark.parametrize(
    ("old", "new", "encoding"),
    [
        ("", "", "utf-16"),
        ("\t", ";", "utf-8-sig"),
        ("eventType", "Event Type", "utf-8"),
        ("^onset", "Marks\nonset", "utf-8"),
        (r"\t2030\S+", "\t17/03/2030 17:46", "utf-8"),
        (r"\t\w{8}\t1\t1000", "\t1.23E+47\t1.0\t1,000", "utf-8"),
    ],
)
def test_a_false_press_stays_corrected_however_a_spreadsheet_saves_it(
    bench, port, tmp_path, old, new, encoding
):
    log, marks = tmp_path / "log.csv", tmp_path / "log_events.tsv"
    bench.second(5)
    press(bench)
    fetch_log(port, log)
    text, changes = re.subn(old, new, marks.read_text().replace("seizure", "mistake"))
    assert changes
    marks.write_text(text, encoding)
    for _ in range(11):
        bench.second(5)
    press(bench)
    assert [fetch_log(port, log).marks for _ in range(2)] == [1, 0]
    assert events_of(log) == [(1.0, "mistake"), (12.0, "seizure")]


def test_a_power_cut_in_a_mark_costs_that_mark_alone(bench):
    for second in range(Bench.RECORDS_IN_A_PAGE):
        bench.second(1 + second)
    before = bench.flash
    for operation in range(1, 27):
        for tear in Bench.TEARS:
            bench.boot(before)
            bench.cut_power(operation, tear)
            press(bench)
            bench.boot()
            bench.second(8)
            assert bench.steps() == {second: 1 + second for second in range(8)}
    assert bench.client().link.ask(Command.READ_MARK, bytes(12))


def reboot(bench, off_ms):
    bench.dials.ticks_ms += off_ms
    bench.boot()


@pytest.mark.parametrize(("off_ms", "shown"), [(0, WARNING), (2000, WARNING), (2200, UNKNOWN)])
def test_a_warning_outlasts_a_reboot_for_the_rest_of_its_hold(bench, port, off_ms, shown):
    bench.second(20)  # its hold is 3 s from the window's end, 0.9 s ago
    bench.client()
    reboot(bench, off_ms)
    assert bench.dials.shown == UNKNOWN
    assert (bench.client().report.shown, bench.dials.shown) == (shown, shown)
    bench.dials.ticks_ms += 2200 - off_ms
    assert bench.client().report.shown == UNKNOWN


def test_a_warning_outlasts_calm_runs_and_a_second_reboot(bench, port):
    bench.second(20)
    upload(bench.client(), Bench.image(1))
    bench.library.bench_push(struct.pack("<10i", *[0, 5000] * 5), 10)
    reboot(bench, 0)
    bench.second(5)
    reboot(bench, 0)
    assert bench.client().report.shown == WARNING


@pytest.mark.parametrize("cause", ["no clock then", "called off", "another year"])
def test_no_warning_is_made_up_after_a_reboot(bench, port, cause):
    bench.second(20)
    if cause != "no clock then":
        bench.client()
    if cause == "called off":
        for _ in range(3):
            bench.dials.ticks_ms -= 990  # as in a fast feed
            bench.second(5)
    bench.host_ms -= 10**10 * (cause == "another year")
    reboot(bench, 0)
    assert bench.client().report.shown == UNKNOWN


def as_release_1(flash):
    """The same log without the uptime of each setting."""
    flash = bytearray(flash)
    for page in range(2048, 4096, 512):
        at = page
        while at < page + 504 and flash[at] != 0xFF:
            end = at + 4 + int.from_bytes(flash[at + 2 : at + 4], "little")
            if flash[at] == 1:
                flash[at + 36 : at + 44] = bytes(8)
                flash[end : end + 4] = struct.pack("<I", zlib.crc32(flash[at:end]))
            at = end + 4
    assert any(read_page(bytes(flash[2560:3072])))
    return flash


@pytest.mark.parametrize("drift", [-0.005, 0.005])
@pytest.mark.parametrize("later", ["", "reboot", "release 1"])
def test_drift_between_two_settings_is_corrected(bench, port, tmp_path, drift, later):
    def wait(ms):
        bench.dials.ticks_ms += ms
        bench.host_ms += round(ms * drift)

    wait(5000)
    bench.client()
    truth = []
    for _ in range(14):
        truth.append(bench.host_ms + bench.dials.ticks_ms)
        bench.second(5)
        wait(43_200_000 * (len(truth) < 14))
    press(bench)
    if later:
        bench.client()
        bench.second(5)
        bench.boot(as_release_1(bench.flash) if later == "release 1" else None)
    fetch_log(port, tmp_path / "log.csv")
    times = list(map(unix_ms, read_table(tmp_path / "log.csv")["time"][:14]))
    assert times == pytest.approx(truth, abs=20)
    (mark,) = mark_rows(tmp_path / "log_events.tsv")
    assert unix_ms(mark["time"]) == pytest.approx(truth[-1] + 1000, abs=20)


def test_a_clock_that_was_plainly_wrong_is_no_drift(bench, port, tmp_path):
    Link(bench, "bench").ask(Command.HELLO, struct.pack("<qI", NOON_MS - 3_600_000, 7))
    for _ in range(3):
        bench.second(5)
    fetch_log(port, tmp_path / "log.csv")
    times = list(map(unix_ms, read_table(tmp_path / "log.csv")["time"]))
    assert times == [NOON_MS - 3_600_000 + 1000 * second for second in range(3)]


@pytest.mark.slow
def test_button_a_of_the_microbit_makes_a_mark(start, tmp_path):
    pins = ["-accel", "tcg", "-qtest", f"unix:{tmp_path}/pins,server=on,wait=off"]
    with start("microbit", options=pins) as emulator, socket.socket(socket.AF_UNIX) as qemu:
        status = read_status(emulator.port)
        assert (status["log"]["marks_this_boot"], status["battery"]) == (0, None)
        qemu.connect(f"{tmp_path}/pins")
        qemu.sendall(b"set_irq_in /machine/nrf51 unnamed-gpio-in 17 0\n")
        wait_for(lambda: read_status(emulator.port)["log"]["marks_this_boot"])
        assert fetch_log(emulator.port, tmp_path / "log.csv").marks == 1
    (mark,) = mark_rows(tmp_path / "log_events.tsv")
    assert (mark["onset"], mark["time"][:2]) == ("n/a", "20")
