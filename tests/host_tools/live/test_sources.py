"""`monitor` on a real LSL outlet, BrainFlow's boards, standard input and the emulated Pico."""

import os
import signal
import socket
import subprocess
import time
from contextlib import ExitStack
from dataclasses import replace

import numpy as np
import pytest

from host_tools.device import emulate
from host_tools.live import Alerts, Monitor, source_named
from host_tools.live.sources import LSL_ON_THIS_COMPUTER
from pec_edge import Reading, from_array, predict, read_recording, save_model
from tests.watching import (
    RATE_HZ,
    assert_equals_predict,
    command,
    eeg_uv,
    running,
    small_detector,
    wait_for,
)

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pec_edge.PecWarning")]


def check_against_predict(path, model=None, **options):
    table = path.with_name(f"{path.stem}_detector.csv")
    return assert_equals_predict(model or small_detector(), path, table, **options)


def free_ports(count):
    """The first of some neighbouring ports that nobody uses."""
    for first in range(20_000 + os.getpid() % 500 * 16, 32_000, count):
        with ExitStack() as stack:
            try:
                for port in range(first, first + count):
                    for kind in (socket.SOCK_STREAM, socket.SOCK_DGRAM):
                        stack.enter_context(socket.socket(type=kind)).bind(("127.0.0.1", port))
            except OSError:
                continue
        return first
    raise AssertionError("no ports are free")


@pytest.fixture(scope="module")
def pylsl(tmp_path_factory):
    """With the product's own settings, which keep it on the loopback address, and private ports."""
    port, config = free_ports(9), tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    ports = f"[ports]\nMulticastPort = {port}\nBasePort = {port + 1}\nPortRange = 8"
    config.write_text(LSL_ON_THIS_COMPUTER.replace("[ports]", ports))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("LSLAPICFG", str(config))
        import pylsl

        yield pylsl


def open_outlet(pylsl):
    info = pylsl.StreamInfo("Headset", "EEG", 3, RATE_HZ, pylsl.cf_double64, "serial 1")
    info.set_channel_labels(["B", "TRG", "A"])
    info.set_channel_types(["EEG", "stim", "EEG"])
    info.set_channel_units(["volts", "none", "volts"])
    outlet = pylsl.StreamOutlet(info)
    wait_for(outlet.have_consumers)
    return outlet


def push(outlet, uv):
    outlet.push_chunk(np.column_stack([uv[1], 0 * uv[0], uv[0]]) / 1e6)


def test_a_seizure_on_lsl_is_one_prompt_alert_and_the_stream_may_come_and_go(
    pylsl, inbox, tmp_path
):
    uv = eeg_uv(60, [(20, 30)])
    table = predict(small_detector(), from_array(uv, RATE_HZ, ("A", "B")))
    deciding = int(table["end_s"][table["warning"] == 1].iloc[0]) * RATE_HZ
    source = source_named("lsl:Headset")
    monitor = Monitor([small_detector()], source, out=tmp_path, alerts=Alerts([inbox.url]))
    with running(monitor):
        wait_for(lambda: "No stream is called Headset" in monitor.status().reason)
        outlet = open_outlet(pylsl)
        push(outlet, uv[:, : deciding - 1])
        wait_for(lambda: monitor.run and monitor.run.frames == deciding - 1)
        wait_for(lambda: monitor.status().state == "calm")
        assert inbox.messages == []
        push(outlet, uv[:, deciding - 1 : deciding])
        pushed_s = time.monotonic()
        # The only timed check: an alert that waited for more samples would never come.
        assert wait_for(lambda: inbox.messages)[0]["at_s"] - pushed_s < 2
        push(outlet, uv[:, deciding:])
        wait_for(lambda: monitor.run.frames >= uv.shape[1] and monitor.status().state == "calm")
        del outlet
        wait_for(lambda: monitor.status().state == "unknown")
        outlet = open_outlet(pylsl)
        push(outlet, eeg_uv(12))
        wait_for(lambda: monitor.status().state == "calm")
    assert inbox.titles() == ["seizure detected"]
    recording = read_recording(monitor.run.path)
    assert recording.channels == ("B", "A")
    assert np.allclose(recording.read(0, deciding).uv[::-1], uv[:, :deciding])
    check_against_predict(monitor.run.path)


def test_brainflows_synthetic_board_is_recorded_at_its_measured_rate(tmp_path):
    reading = Reading(channels=("C3", "C4"))
    source = source_named("brainflow:synthetic", reading=reading)
    with running(Monitor([small_detector()], source, out=tmp_path)) as monitor:
        assert wait_for(lambda: monitor.status().measured_hz) == pytest.approx(250, rel=0.2)
    recording = read_recording(monitor.run.path)
    assert (len(recording.channels), recording.rate_hz, recording.simulated) == (16, 250, True)
    check_against_predict(monitor.run.path, reading=reading)


def test_a_seizure_on_brainflows_playback_board_is_one_alert(inbox, tmp_path):
    # A Cyton's rows: a counter, eight of EEG, thirteen others, the time, and a marker.
    rows = np.zeros((24, 40 * 250))
    rows[1:9] = eeg_uv(40, [(10, 20)], 8, 250) - 30_000
    rows[22] = 1.9e9 + np.arange(rows.shape[1]) / 250 / 20
    np.savetxt(tmp_path / "cyton.csv", rows.T, "%.6f", "\t")
    name = f"brainflow:playback_file,file={tmp_path / 'cyton.csv'},master_board=cyton"
    source = source_named(name, reading=Reading(channels=("Fp1", "Fp2")))
    monitor = Monitor([small_detector()], source, out=tmp_path / "out", alerts=Alerts([inbox.url]))
    with running(monitor):
        wait_for(lambda: monitor.run and monitor.run.frames >= 36 * 250)
    assert inbox.titles() == ["seizure detected"]
    assert monitor.run.path.suffix == ".bdf"
    check_against_predict(monitor.run.path, reading=Reading(channels=("Fp1", "Fp2")))


@pytest.mark.parametrize("ending", ["the input", "a signal"])
def test_lines_on_standard_input_are_watched_to_their_end(inbox, tmp_path, ending):
    save_model(small_detector(), tmp_path / "m.json")
    words = ("monitor", tmp_path / "m.json", "--source", "-", "--no-page", "--out", tmp_path / "o")
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE}
    with command(*words, "--gain", 0.5, "--notify", inbox.url, **pipes) as process:
        np.savetxt(process.stdin, 2 * eeg_uv(60, [(20, 20)]).T, "%.1f")
        process.stdin.flush()
        if ending == "a signal":
            assert any("unknown: The samples have stopped" in line for line in process.stderr)
            process.send_signal(signal.SIGTERM)
        else:
            process.stdin.close()
        assert process.wait(60) == 0
        assert "hunter2" not in process.stdout.read() + process.stderr.read()
    assert inbox.titles() == ["seizure detected"]
    [path] = (tmp_path / "o").glob("*.edf")
    assert np.allclose(read_recording(path).read(0, 60 * RATE_HZ).uv, eeg_uv(60, [(20, 20)]))
    check_against_predict(path)


def test_a_seizure_at_the_emulated_picos_electrodes_is_one_alert(require, inbox, tmp_path):
    require("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    model = replace(small_detector(), rule=replace(small_detector().rule, votes=1))
    played = from_array(eeg_uv(30, [(7, 23)], rate_hz=250), 250, ("A", "B"))
    with emulate("pico", model, play=played) as port:
        source, alerts = source_named(f"port:{port}"), Alerts([inbox.url])
        with running(Monitor([model], source, out=tmp_path, alerts=alerts)) as monitor:
            wait_for(lambda: inbox.messages, 600)
    assert inbox.titles() == ["seizure detected"]
    assert check_against_predict(monitor.run.path, model)["vote"].iloc[0] == 0
