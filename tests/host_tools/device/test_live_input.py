"""The Linux board's amplifiers and its command on a warning, and `feed` from lines."""

import io
import os
import select
import signal
import subprocess
import sys
import time
import tty
import warnings
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest

import pec_edge
from firmware_export import InputMap
from firmware_export.sources import CSRC
from host_tools.cli.risk_display import risk_line
from host_tools.device import feed, feed_lines, fetch_log, flash, read_status, verify
from pec_edge import InputError, PecWarning, Reading, RiskRule
from pec_edge.datasets.stored_table import read_table
from pec_edge.models.prediction import first_difference
from tests.devices import wait_for

pytestmark = pytest.mark.slow

MAP = InputMap("c=4,A=1-2,B=2-3", gain=0.5, limits_uv=(-400, 400))


@pytest.fixture(scope="module")
def quick(model):
    """The same model with a window every 3 s."""
    return replace(model, sampling=replace(model.sampling, period_s=3))


def logged(port, path, count):
    wait_for(lambda: read_status(port)["log"]["records"] >= count)
    fetch_log(port, path)
    return read_table(path)


@pytest.fixture(scope="module")
def amplified(quick):
    """Lines from an amplifier of five inputs at 200 Hz, and what the model makes of them."""
    values = np.random.default_rng(0).integers(-200, 200, (5, 200 * 20)).astype(float)
    values[2, 700:760] = 800
    values[0, 1300] = np.nan
    lines = [", ".join(f"{value:g}" for value in frame) for frame in values.T]
    lines[1300] = lines[1300].replace("nan", "") + ", 7"
    lines[100] = "{:g};{:g} ; {:g},{:g},,".format(*values[:4, 100])
    lines[1700], values[:, 1700] = ",,,,", np.nan
    lines[3100], values[1, 3100] = "1, ;3,4,5,6", np.nan
    lines[1900], values[:, 1900] = "1 2 x", np.nan
    lines[2500:2560] = [f"{line} !" for line in lines[2500:2560]]
    channels = np.array([values[0] - values[1], values[1] - values[2], values[3]]) / 2
    expected = pec_edge.predict(
        quick, pec_edge.from_array(channels, 200, ("A", "B", "C")), with_features=True
    )
    assert expected["quality"].tolist() == ["ok", "ok", "gap", "gap", "ok", "gap", "ok"]
    expected.loc[[1, 4], "quality"] = "clipped"
    text = "% a comment\n\n" + "\r\n".join(lines)
    return text.encode(), expected.drop(columns=["margin", "vote", "risk", "warning"])


def test_lines_on_a_pipe_pass_through_the_input_map(start, quick, amplified, tmp_path):
    text, expected = amplified
    os.mkfifo(pipe := tmp_path / "samples")
    with start(options=["--lines", str(pipe)]) as emulator:
        flash(quick, emulator.port, input_rate_hz=200, input_map=MAP)
        pipe.write_bytes(text)
        assert first_difference(expected, logged(emulator.port, tmp_path / "log.csv", 7)) is None
        pipe.write_bytes(text)
        assert len(table := logged(emulator.port, tmp_path / "log.csv", 14)) == 14
        assert "" not in set(table["time"])
        assert read_status(emulator.port)["model"]["inputs"] == ["1-2", "2-3", "4"]
        with pytest.warns(PecWarning, match="had an input map"):
            flash(quick, emulator.port)


def test_feed_reads_lines_as_the_board_does(native, quick, amplified, tmp_path):
    text, expected = amplified
    flash(quick, native.port, input_rate_hz=200, input_map=MAP)
    with pytest.warns(PecWarning, match="count as missing"):
        assert feed_lines(io.BytesIO(text), native.port, speed=200) == 7
    assert first_difference(expected, logged(native.port, tmp_path / "log.csv", 7)) is None
    with pytest.raises(InputError, match="no lines"):
        feed_lines(io.BytesIO(b"# nothing\n"), native.port)


def test_live_lines_are_dated_by_the_clock_and_others_by_their_frames(cli, native, quick, tmp_path):
    flash(quick, native.port)
    text = b"1 2 3\n3 1 2\n" * 64 * 300
    for live in (False, True):
        assert feed_lines(io.BytesIO(text), native.port, live=live) == 100
    fed_at = datetime.now()
    with warnings.catch_warnings(action="ignore", category=PecWarning):  # of its range
        fetch_log(native.port, tmp_path / "log.csv")
    times = list(map(datetime.fromisoformat, read_table(tmp_path / "log.csv")["time"]))
    assert (times[99] - times[0]).total_seconds() == 297
    assert times[100] <= times[199] <= fed_at
    with pytest.raises(InputError, match="Leave out --speed"):
        feed_lines(io.BytesIO(text), native.port, live=True, speed=2)
    assert "Leave it out" in cli("feed", "a.edf", "--live", "--port", native.port, code=2).err


def test_commands_run_when_a_warning_begins_and_ends(start, model, faulty, tmp_path):
    said = tmp_path / "said"
    hooks = ["--on-warning", f"echo on >> '{said}'", "--on-clear", f"echo off >> '{said}'"]
    with start(options=hooks) as emulator:
        assert wait_for(lambda: said.exists() and said.read_text()) == "off\n"
        assert verify(model, faulty, emulator.port).warnings == 1
        feed(faulty, emulator.port, reading=Reading(end_s=1320))
        wait_for(lambda: said.read_text() == "off\non\n")
        emulator.reset()
        assert risk_line(read_status(emulator.port)).startswith("WARNING from an earlier run:")
        wait_for(lambda: said.read_text() == "off\non\noff\non\n")
        feed(faulty, emulator.port, reading=Reading(end_s=60))
        assert risk_line(read_status(emulator.port)).startswith("WARNING from an earlier run;")


def test_the_linux_board_shows_three_states_a_battery_and_marks(start, faulty, cli, tmp_path):
    said, log = tmp_path / "said", tmp_path / "log.csv"
    states = ("calm", "unknown", "warning")
    hooks = [word for name in states for word in (f"--on-{name}", f"echo {name} >> '{said}'")]
    with start(options=[*hooks, "--battery", str(tmp_path)]) as emulator:
        assert read_status(emulator.port)["battery"] is None
        (tmp_path / "capacity").write_text("0\n")
        (tmp_path / "voltage_now").write_text("3412000\n")
        assert "battery  0 %, 3.41 V" in cli("status", "--port", emulator.port).out
        feed(faulty, emulator.port, reading=Reading(start_s=420, end_s=1320))
        wait_for(lambda: said.exists() and "warning" in said.read_text())
        assert set(said.read_text().split()) == set(states)
        emulator.process.send_signal(signal.SIGUSR1)
        wait_for(lambda: read_status(emulator.port)["log"]["marks_this_boot"])
        assert "Added 1 mark" in cli("log", "--port", emulator.port, "--out", log).err
    (event,) = pec_edge.load_dataset(log).events
    assert event.is_seizure
    assert 1262 <= event.onset_s < 1262 + 600


def test_calm_needs_enough_votes_for_a_warning(native, model, patient):
    flash(replace(model, rule=RiskRule(4)), native.port)
    for minutes, state, line in ((3, "calm", "risk 0.00"), (2, "unknown", "risk unknown")):
        feed(patient, native.port, reading=Reading(end_s=60 * minutes))
        status = read_status(native.port)
        assert (status["state"], status["latest"]["risk"]) == (state, 0)
        assert risk_line(status).startswith(line)


def test_feed_watches_a_stalled_pipe_and_then_begins_a_new_run(
    native, quick, tmp_path, monkeypatch
):
    monkeypatch.setattr("host_tools.device.feeding._PAUSE_S", 0.1)
    flash(quick, native.port)
    text = b"1 2 3\n3 1 2\n" * 200
    source, sink = os.pipe()
    calls = []

    def watch(_):
        calls.append(time.time())
        if len(calls) == 3:
            os.write(sink, text)
        return len(calls) < 5

    with os.fdopen(source, "rb") as lines:
        os.write(sink, text)
        assert feed_lines(lines, native.port, watch=watch) == 2
    os.close(sink)
    table = logged(native.port, tmp_path / "log.csv", 2)
    assert (table["recording"].nunique(), table["start_s"].tolist()) == (2, [0, 0])
    assert datetime.fromisoformat(table["time"][1]).timestamp() > calls[2] - 0.01


def test_python_ends_cleanly_while_its_input_is_stalled(native):
    code = "import sys, host_tools.device as d\n"
    code += "d.feed_lines(sys.stdin.buffer, sys.argv[1], watch=lambda _: False)"
    with subprocess.Popen([sys.executable, "-c", code, native.port], stdin=subprocess.PIPE) as one:
        os.write(one.stdin.fileno(), b"1 2 3\n")
        assert one.wait(60) == 0


@contextmanager
def dongle():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    try:
        with os.fdopen(ours, "r+b", buffering=0) as line:
            yield line, os.ttyname(theirs)
    finally:
        os.close(theirs)


def packet(number, counts):
    values = b"".join(int(count).to_bytes(3, "big", signed=True) for count in counts)
    return (
        bytes([0xA0, number % 256])
        + values
        + b"\xa0\xc0\0\0\xc0\xa0"
        + bytes([0xC0 + number // 1000])
    )


def test_a_cyton_is_started_and_its_lost_packets_are_gaps(start, quick, tmp_path):
    counts = np.random.default_rng(0).integers(-3000, 3000, (8, 250 * 20)) + 2_000_000
    counts[3] -= 4_000_000
    packets = [packet(number + 17, frame) for number, frame in enumerate(counts.T)]
    uv = np.round(counts * (4.5e6 / 24 / (2**23 - 1)) * 1000) / 1000
    packets[800:1000] = [b""] * 200
    packets[1600] = packets[1600][:9] + packets[1600][10:]
    packets[2300] = b"\xa0\x55" + packets[2300][2:]
    packets[3100] = b"\xa0\xc0noise" + packets[3100]
    uv[:, [*range(800, 1000), 1600, 2300]] = np.nan
    channels = np.array([uv[0] - uv[1], uv[1] - uv[7], uv[3]])
    expected = pec_edge.predict(
        quick, pec_edge.from_array(channels, 250, ("A", "B", "C")), with_features=True
    )
    assert expected["quality"].tolist() == ["ok", "gap", "gap", "gap", "ok", "ok", "ok"]
    with dongle() as (line, path), start(options=["--cyton", path]) as emulator:
        port = emulator.port
        assert read_status(port)["model"] is None  # the factory model expects 128 Hz
        with pytest.raises(InputError, match="reads input 9, and the device's amplifier has 8"):
            flash(quick, port, input_map=InputMap("A=1,B=2,C=9"))
        with pytest.raises(InputError, match="runs at 250 Hz"):
            flash(quick, port, input_rate_hz=256)
        flash(quick, port, input_map=InputMap("A=1-2,B=2-8,C=4", limits_uv=(-187500, 187500)))
        commands = b""
        while b"svcb" not in commands:
            assert select.select([line], [], [], 60)[0]
            commands += line.read(100)
        stream = memoryview(b"OpenBCI V3 8-16 channel\n$$$" + b"".join(packets))
        while stream:
            stream = stream[line.write(stream) :]
        # Then it falls silent, and the clock goes on making windows.
        table = logged(port, tmp_path / "log.csv", 8)
    assert first_difference(expected, table[:7]) is None
    assert (table["quality"][7], table["start_s"][7]) == ("gap", 21)


def test_the_program_makes_its_own_pty_and_guards_its_state(start, tmp_path):
    command = [start.firmware("native", False), "--state", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as program:
        try:
            assert read_status(program.stdout.readline().strip())["model"]["place"] == "factory"
            second = subprocess.run(command, capture_output=True, text=True, timeout=60)
        finally:
            program.kill()
    assert second.returncode == 2
    assert "another device is running" in second.stderr


def test_the_systemd_unit_is_valid_and_unprivileged(require, tmp_path):
    unit = (CSRC / "boards/linux/pec-edge.service").read_text()
    assert {"DynamicUser=yes", "CapabilityBoundingSet=", "PrivateNetwork=yes"} <= set(unit.split())
    (tmp_path / "pec-edge.service").write_text(
        unit.replace("/usr/local/bin/pec-device", "/bin/true")
    )
    command = [require("systemd-analyze", "systemd"), "verify", tmp_path / "pec-edge.service"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0
    assert "pec-edge.service" not in done.stderr
