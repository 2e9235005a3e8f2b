"""`log`: what it writes, who can read that, and how it resumes."""

import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest

import pec_edge
from host_tools.device import drive, feed, fetch_log, flash, read_status, verify
from host_tools.device.client import connect
from pec_edge import DeviceError, InputError, PecWarning, Reading, Sampling
from pec_edge.datasets.stored_table import read_table
from pec_edge.models.prediction import first_difference
from tests.devices import cable_to

pytestmark = pytest.mark.slow

# pyserial leaves a socket whose far end has gone to the garbage collector.
LEAKY_SOCKET = pytest.mark.filterwarnings("ignore:unclosed <socket:ResourceWarning")


def sequences(path):
    return [int(cell) for cell in read_table(path)["sequence"]]


def minutes(first, stop):
    return Reading(start_s=60 * first, end_s=60 * stop)


def test_the_other_commands_read_a_log_as_they_read_the_recording(native, model, patient, tmp_path):
    log, events = tmp_path / "log.csv", tmp_path / "events.tsv"
    events.write_text("onset\tduration\teventType\n1500\t40\tsz\n6000\t40\tsz\n")
    feed(patient, native.port)
    fetch_log(native.port, log)
    expected = pec_edge.predict(model, patient, with_features=True)
    assert list(read_table(log))[: expected.shape[1] - 1] == list(expected)[:-1]
    assert list(read_table(log))[-1] == "time"
    assert first_difference(expected, pec_edge.predict(model, log, with_features=True)) is None
    dataset = pec_edge.load_dataset(log, reading=Reading(events=events))
    assert (dataset.sampling, dataset.input_rate_hz) == (model.sampling, 128)
    assert dataset.placements[0].start == patient.start
    assert (pec_edge.train(dataset).classifier.weights == model.classifier.weights).all()


def test_each_feed_and_boot_is_a_recording_of_its_own(native, model, patient, tmp_path):
    log = tmp_path / "log.csv"
    for span in (minutes(0, 3), minutes(20, 25)):
        feed(patient, native.port, reading=span)
        fetch_log(native.port, log)
    native.reset()
    feed(patient, native.port, reading=minutes(30, 32))
    assert fetch_log(native.port, log).records == 2
    assert fetch_log(native.port, log).records == 0
    table = read_table(log)
    assert sequences(log) == list(range(10))
    assert table.groupby("recording", sort=False)["boot"].agg(list).tolist() == [
        ["1"] * 3,
        ["1"] * 5,
        ["2"] * 2,
    ]
    expected = pec_edge.predict(model, patient, reading=minutes(20, 25), with_features=True)
    assert first_difference(expected, table[3:8].reset_index()) is None


def test_a_recording_at_another_rate_is_fed_at_its_own(native, model, patient, tmp_path):
    faster = pec_edge.from_array(patient.read(0, 60_000).uv, 199.7, patient.channels)
    feed(faster, native.port)
    fetch_log(native.port, tmp_path / "log.csv")
    table = read_table(tmp_path / "log.csv")
    assert first_difference(pec_edge.predict(model, faster, with_features=True), table) is None
    assert set(table["input_rate_hz"]) == {199.7}
    assert verify(model, faster, native.port).difference is None


def test_other_columns_and_other_devices_get_files_of_their_own(start, model, patient, tmp_path):
    log = tmp_path / "log.csv"
    with start() as first, start() as second:
        feed(patient, first.port, reading=minutes(0, 2))
        flash(pec_edge.train(patient, sampling=Sampling(features=("markers",))), first.port)
        feed(patient, first.port, reading=minutes(2, 5))
        flash(model, first.port)
        feed(patient, first.port, reading=minutes(5, 6))
        feed(patient, second.port, reading=minutes(0, 4))
        for emulator, name in ((first, "log.2.csv"), (second, "log.3.csv")):
            with pytest.warns(PecWarning, match=f"Writing to .*{name}"):
                fetch_log(emulator.port, log)
        assert [fetch_log(one.port, log).records for one in (first, second)] == [0, 0]
    assert {path.name: sequences(path) for path in tmp_path.glob("*.csv")} == {
        "log.csv": [0, 1, 5],
        "log.2.csv": [2, 3, 4],
        "log.3.csv": [0, 1, 2, 3],
    }


def test_a_file_cut_anywhere_is_completed(native, patient, tmp_path):
    log = tmp_path / "log.csv"
    feed(patient, native.port, reading=minutes(0, 3))
    fetch_log(native.port, log)
    whole = log.read_bytes()
    line_ends = [i + step for i, byte in enumerate(whole) if byte == 10 for step in (-1, 0, 1, 2)]
    for length in {*range(0, len(whole), 97), 5, *line_ends}:
        log.write_bytes(whole[:length])
        fetch_log(native.port, log)
        assert log.read_bytes() == whole


def test_a_killed_follower_resumes(native, patient, tmp_path):
    log = tmp_path / "log.csv"
    feed(patient, native.port, reading=minutes(0, 5))
    command = [sys.executable, "-m", "host_tools", "log", "--follow", "--port", native.port]
    with subprocess.Popen([*command, "--out", log], stderr=subprocess.PIPE, text=True) as follower:
        try:
            assert follower.stderr.readline() == "risk 0.00 [..........]; last window ok\n"
            with pytest.raises(DeviceError, match="is busy"):
                read_status(native.port)
        finally:
            follower.kill()
    feed(patient, native.port, reading=minutes(5, 8))
    assert fetch_log(native.port, log).records == 3
    assert sequences(log) == list(range(8))


@pytest.mark.parametrize(
    "content", ["a,b\n1,2\n", "notes", "recording,start_s,end_s,quality,x\n1,2,3,4,5\n"]
)
def test_a_file_that_is_no_log_is_left_alone(native, tmp_path, content):
    (tmp_path / "mine.csv").write_text(content)
    with pytest.raises(InputError, match="is no log"):
        fetch_log(native.port, tmp_path / "mine.csv")
    assert (tmp_path / "mine.csv").read_text() == content


def test_a_device_that_was_put_back_is_noticed(start, patient, tmp_path):
    with start(state=tmp_path / "now") as emulator:
        read_status(emulator.port)
        shutil.copytree(tmp_path / "now", tmp_path / "then")
        feed(patient, emulator.port, reading=minutes(0, 3))
        fetch_log(emulator.port, tmp_path / "log.csv")
    with start(state=tmp_path / "then") as emulator, pytest.raises(DeviceError, match="earlier"):
        fetch_log(emulator.port, tmp_path / "log.csv")


def test_overwritten_records_are_reported_as_a_gap(bench, monkeypatch, tmp_path):
    monkeypatch.setattr("serial.serial_for_url", lambda *_, **__: bench)
    bench.close = lambda: None
    log = tmp_path / "log.csv"
    for count in (3, 40):
        for _ in range(count):
            bench.second(5)
        if count == 3:
            assert fetch_log("bench", log).gaps == []
    with pytest.warns(PecWarning, match=r"gap of \d+ records, 3 to"):
        (gap,) = fetch_log("bench", log).gaps
    assert sequences(log) == [0, 1, 2, *range(gap.stop, 43)]
    assert gap.start == 3 < gap.stop


@pytest.mark.parametrize("board", ["native", "microbit"])
def test_flash_and_log_get_through_a_bad_line(start, board, model, rbf, faulty, tmp_path):
    with start(board) as emulator:
        feed(faulty, emulator.port)
        with cable_to(emulator.port, rate=1 / 1000) as cable:
            flash(rbf, cable.url)
            fetch_log(cable.url, tmp_path / "log.csv")
            assert verify(rbf, faulty, cable.url, reading=minutes(20, 22)).difference is None
        assert cable.faults > 30
    expected = pec_edge.predict(model, faulty, with_features=True)
    assert first_difference(expected, read_table(tmp_path / "log.csv")) is None


@LEAKY_SOCKET
def test_log_goes_on_after_a_reset_and_a_pulled_cable(start, model, faulty, tmp_path):
    with start("microbit") as emulator:
        feed(faulty, emulator.port)
        with cable_to(emulator.port) as cable:
            mishaps = [(1200, emulator.reset), (2600, cable.pull)]

            def befall():
                if mishaps and cable.to_host > mishaps[0][0]:
                    mishaps.pop(0)[1]()

            cable.on_traffic = befall
            assert fetch_log(cable.url, tmp_path / "log.csv").records == 32
        assert not mishaps
        assert read_status(emulator.port)["boot"] == 2
    expected = pec_edge.predict(model, faulty, with_features=True)
    assert first_difference(expected, read_table(tmp_path / "log.csv")) is None


@LEAKY_SOCKET
def test_a_follower_waits_for_the_cable(native, patient, tmp_path):
    feed(patient, native.port, reading=minutes(20, 23))
    with cable_to(native.port) as cable:
        seen = []

        def watch(state):
            seen.append(state and state["state"])
            if len(seen) == 1:
                cable.pull()
            return None not in seen[:-1]

        fetch_log(cable.url, tmp_path / "log.csv", follow=watch)
    assert seen[-2:] == [None, "warning"]
    assert sequences(tmp_path / "log.csv") == [0, 1, 2]


@pytest.mark.slow
def test_a_log_named_tsv_has_tabs_and_is_resumed(native, patient, tmp_path):
    for _ in range(2):
        feed(patient, native.port, reading=Reading(end_s=130))
        assert fetch_log(native.port, tmp_path / "log.tsv").records == 3
    assert (tmp_path / "log.tsv").read_text().startswith("recording\tstart_s\t")
    assert sequences(tmp_path / "log.tsv") == list(range(6))


@pytest.mark.slow
def test_a_microbits_log_is_fetched_before_its_drive_erases_it(
    native, patient, tmp_path, monkeypatch
):
    unique = "9900000031324e4500389009000000420000000097969901"
    (tmp_path / "DETAILS.TXT").write_text(f"Unique ID: {unique}\n")
    found = [SimpleNamespace(device=native.port, serial_number=unique.upper())]
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found)
    monkeypatch.chdir(tmp_path)
    feed(patient, native.port, reading=Reading(end_s=130))
    with connect(native.port), pytest.raises(DeviceError, match=r"cannot be fetched first.*busy"):
        drive._rescue_log(tmp_path, None)
    with pytest.warns(PecWarning, match="first fetched to microbit-31324e4500389009.csv"):
        drive._rescue_log(tmp_path, None)
    assert len(pec_edge.read_table("microbit-31324e4500389009.csv")) == 3
