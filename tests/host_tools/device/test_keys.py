"""Keys as a user meets them: the file, the project, every command, and every emulated board."""

import itertools
import os
import re
import stat
import struct
import subprocess
import threading
import zlib
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import serial

import firmware_export
import pec_edge
from benchmarks.device_size import measure
from benchmarks.wearable import flash_of
from firmware_export import Key, keygen
from firmware_export.boards import BOARDS
from firmware_export.keys import find_key
from host_tools.cli import COMMANDS
from host_tools.device import (
    Frames,
    check_signal,
    feed,
    fetch_log,
    flash,
    install,
    open_scope,
    read_status,
    verify,
)
from host_tools.device.client import Client
from host_tools.device.emulators import build_runtime, start_emulator
from host_tools.device.link import Link, Refused, open_link
from host_tools.device.pico.machine import Pico
from host_tools.device.protocol import REPLY, Command, Result, decode, unpack_report
from pec_edge import DeviceError, InputError, PecWarning, Reading
from pec_edge.datasets.stored_table import read_table
from pec_edge.models.prediction import first_difference
from tests.devices import STRICT, cable_to
from tests.taps import flipped, frames_of

FIXTURE = Path(__file__).parents[2] / "fixtures" / "release_2" / "device.key"
KEY = Key(bytes(range(32)))


def is_private(path):
    return not stat.S_IMODE(path.stat().st_mode) & 0o077


def test_keygen_writes_a_private_new_key_and_replaces_nothing(cli, tmp_path):
    said = [cli("keygen", "--out", tmp_path / name) for name in "ab"]
    first, second = find_key(tmp_path / "a"), find_key(tmp_path / "b")
    assert first != second
    assert is_private(tmp_path / "a")
    assert first.secret.hex() not in f"{said}{first}"
    assert "exists" in cli("keygen", "--out", tmp_path / "a", code=2).err
    assert find_key(tmp_path / "a") == first
    assert "never printed" in cli("keygen", "--out", "-", code=2).err


def test_a_stored_key_is_read_and_one_that_others_can_read_is_noticed(tmp_path, monkeypatch):
    (path := tmp_path / "key").write_bytes(FIXTURE.read_bytes())
    path.chmod(0o644)
    monkeypatch.setenv("PEC_EDGE_KEY", str(path))
    with pytest.warns(PecWarning, match="chmod 600"):
        assert find_key(None) == KEY
    path.chmod(0o600)
    path.write_text(FIXTURE.read_text().upper(), "utf-16", newline="\r\n")
    assert find_key(None) == KEY
    monkeypatch.setenv("PEC_EDGE_KEY", "")
    assert find_key(None) is None


@pytest.mark.parametrize("content", [None, b"", b"ab" * 31, b"ab" * 33, b"\xff" * 64])
def test_a_file_that_holds_no_key_is_refused_and_not_quoted(tmp_path, content):
    if content is not None:
        (tmp_path / "key").write_bytes(content)
    with pytest.raises(InputError, match="keygen") as refusal:
        read_status("loop://", key=tmp_path / "key")
    assert "abab" not in str(refusal.value)


def test_a_key_in_place_of_its_file_is_not_repeated(cli):
    assert "0a0b" not in cli("status", "--port", "loop://", "--key", KEY.secret.hex(), code=2).err


def test_export_and_every_command_with_a_port_take_a_key(cli):
    helps = {name: cli(name, "--help").out for name in COMMANDS}
    assert {name for name, text in helps.items() if "--key " in text} == {
        "export",
        "emulate",
        "monitor",
    } | {name for name, text in helps.items() if "--port" in text}


def test_the_project_holds_the_key_in_one_private_file(model, tmp_path, monkeypatch):
    def export(**settings):
        firmware_export.export(model, tmp_path / "project", **settings)
        return (tmp_path / "project/key/pec_key.c").read_text() if "key" in settings else None

    assert export(board="microbit", key=KEY) != export(board="microbit", key=KEY)  # the salt
    files = [path for path in (tmp_path / "project").rglob("*") if path.is_file()]
    (holder,) = [path for path in files if "29, 30, 31}" in path.read_text()]
    assert is_private(holder)
    assert is_private(holder.parent)
    with pytest.warns(PecWarning, match="had a key, and this one has none"):
        export(board="microbit")
    assert not holder.exists()
    with pytest.raises(InputError, match="Give a --board"):
        export(key=KEY)


@pytest.fixture(scope="module")
def keyed(need, tmp_path_factory):
    """keyed(board) runs that board with KEY and no model."""

    @cache
    def firmware(board):
        need(board)
        return build_runtime(BOARDS[board], tmp_path_factory.mktemp("keyed"), key=KEY)

    def keyed(board, **settings):
        return start_emulator(board, firmware=firmware(board), **settings)

    keyed.firmware = firmware
    return keyed


class Recorder:
    """A port that remembers what was written to it."""

    def __init__(self, line):
        self.line, self.frames, self.read = line, [], line.read

    @property
    def in_waiting(self):
        return self.line.in_waiting

    def write(self, frame):
        self.frames.append(frame)
        return self.line.write(frame)


def assert_refused(port, frames):
    with serial.Serial(port, timeout=60) as line:
        for frame in frames:
            line.write(frame)
            sequence, reply = decode(frame[1:-1]).sequence, None
            while reply is None or reply.sequence != sequence:
                reply = next(map(decode, frames_of(line.read_until(b"\0"))), None)
            assert (reply.result, len(reply.body)) == (Result.NEEDS_KEY, 16)


def wait_for_lock(port):
    with open_link(port) as link, pytest.raises(DeviceError, match="needs its key"):
        link.ask(Command.HELLO, bytes(12), patience_s=60)


def stored(port):
    """What requests could change, asked for in a way that changes none of it."""
    with serial.Serial(port, timeout=0.05) as line:
        link = Link(line, port, KEY)
        report = unpack_report(link.ask(Command.HELLO, bytes(12), patience_s=60))
        page = b"\0\0\0\0\0\1\0\0" + report.page.to_bytes(4, "little")
        return report.model, report.sequence, report.clock_ms, link.ask(Command.READ_LOG, page)


def recorded_erase(port):
    """The frames of a session that erased a page, which has since been written to."""
    with serial.Serial(port, timeout=0.05) as line:
        client = Client(Link(recorder := Recorder(line), port, KEY))
        slot = client.report.free_slot
        client.link.ask(Command.ERASE, struct.pack("<II", slot, 0))
        frames = list(recorder.frames)
        client.link.ask(Command.WRITE, struct.pack("<II4s", slot, 0, b"kept"))
    return frames


def changed_requests(frames):
    changed = [one for frame in frames for one in flipped(frame)]
    return [one for one in changed if decode(one[1:-1]).command < REPLY]


def assert_strangers_refused(port, frames):
    before = stored(port)
    for key, cause in ((None, "needs its key"), (Key(bytes(32)), "does not take this key")):
        with pytest.raises(DeviceError, match=cause):
            fetch_log(port, key=key)
    assert_refused(port, frames)
    assert stored(port) == before


@pytest.mark.slow
@pytest.mark.parametrize("board", ["native", "pi64", "microbit", "mps2-an386"])
def test_each_board_obeys_its_owner_alone(keyed, board, model, faulty, tmp_path):
    span, target, dump = Reading(end_s=120), BOARDS[board], tmp_path / "flash.bin"

    def whole_flash():
        if target.is_mcu:
            emulator.monitor(f'memsave 0 {target.flash_kib * 1024} "{dump}"')
        assert b"kept" in dump.read_bytes()
        return zlib.crc32(dump.read_bytes())

    with keyed(board, state=None if target.is_mcu else tmp_path) as emulator:
        port = emulator.port
        flash(model, port, key=KEY)
        feed(faulty, port, reading=span, key=KEY)
        frames, before = recorded_erase(port), whole_flash()
        assert_strangers_refused(port, frames + changed_requests(frames[-2:]))
        emulator.reset()
        wait_for_lock(port)
        assert_refused(port, frames)
        assert whole_flash() == before
        stored(port)
        emulator.reset()
        assert read_status(port, key=KEY)["boot"] == 3
        assert_refused(port, frames)
        assert verify(model, faulty, port, reading=span, key=KEY).difference is None
        assert fetch_log(port, tmp_path / "log.csv", key=KEY).records == 2
    assert is_private(keyed.firmware(board))


@pytest.mark.slow
def test_the_pico_obeys_its_owner_alone(keyed):
    """Without a model, with which it would add to its log by itself."""
    with keyed("pico") as emulator:
        frames = recorded_erase(emulator.port)
        assert_strangers_refused(emulator.port, frames + changed_requests(frames[-1:])[::16])
        emulator.reset()
        wait_for_lock(emulator.port)
        assert_refused(emulator.port, frames)
        assert read_status(emulator.port, key=KEY)["boot"] == 2
    assert is_private(keyed.firmware("pico").with_suffix(".uf2"))


@pytest.mark.slow
def test_a_new_key_ends_the_models_of_the_old_one_and_keeps_the_log(keyed, model, faulty, tmp_path):
    with keyed("native", state=tmp_path) as emulator:
        flash(model, emulator.port, key=KEY)
        feed(faulty, emulator.port, reading=Reading(end_s=120), key=KEY)
    (tmp_path / "owner.bin").unlink()  # as a runtime leaves it that knew no such mark
    with keyed("native", state=tmp_path) as emulator:
        emulator.reset()
        assert read_status(emulator.port, key=KEY)["model"] is not None
    with start_emulator("native", state=tmp_path, key=(new := Key(bytes(32)))) as emulator:
        status = read_status(emulator.port, key=new)
    assert (status["model"], status["log"]["records"]) == (None, 2)


@pytest.mark.slow
def test_a_pico_erases_the_models_that_came_without_its_key(keyed, need):
    need("pico")
    contents, slots = flash_of(keyed.firmware("pico")), (320 * 1024, 576 * 1024)
    keyless = bytes(12) + zlib.crc32(bytes(12)).to_bytes(4, "little")
    contents[slots[0] - 4096 : slots[0] - 4080] = keyless
    for erased in (True, False):
        for at in slots:
            contents[at + 8 : at + 12] = b"PECI"
        Pico(contents).run(2)
        assert [contents[at + 8] == 0xFF for at in slots] == [erased] * 2


@pytest.mark.slow
def test_the_scope_needs_the_key(keyed, model, tmp_path):
    os.mkfifo(pipe := tmp_path / "lines")
    with keyed("native", options=["--lines", str(pipe)]) as emulator, pipe.open("w", 1) as lines:
        flash(model, emulator.port, key=KEY)
        with pytest.raises(DeviceError, match="needs its key"):
            check_signal(emulator.port)
        with (
            serial.Serial(emulator.port, timeout=0.05) as line,
            pytest.raises(Refused, match="key"),
        ):
            Link(line, "port").ask(Command.SCOPE, struct.pack("<III", 0, 256, 1))
        done = threading.Event()

        def write():
            for number in itertools.takewhile(lambda _: not done.wait(0.004), itertools.count()):
                print(number, -number, "nan" if number % 2 else 0.5, "!", file=lines)

        (writer := threading.Thread(target=write)).start()
        try:
            with open_scope(emulator.port, key=KEY) as scope:
                frames = Frames.joined(list(itertools.islice(scope, 4)))
        finally:
            done.set()
            writer.join()
    first, second, third = frames.samples.uv
    assert scope.channels == model.channels
    assert first.tolist() == (-second).tolist() == list(range(int(first[0]), int(first[-1]) + 1))
    assert np.isnan(third).tolist() == (first % 2 == 1).tolist()
    assert frames.samples.clipped.all()


@pytest.mark.slow
@pytest.mark.parametrize("board", ["native", "microbit", "mps2-an386"])
def test_the_same_firmware_on_an_erased_board_refuses_a_recorded_exchange(keyed, board):
    with keyed(board) as emulator, serial.Serial(emulator.port, timeout=0.05) as line:
        Client(Link(recorder := Recorder(line), emulator.port, KEY))
    with keyed(board) as emulator:
        assert_refused(emulator.port, recorder.frames)


@pytest.mark.slow
def test_flash_and_log_get_through_a_bad_line_and_a_reset(keyed, model, rbf, faulty, tmp_path):
    with keyed("microbit") as emulator:
        flash(model, emulator.port, key=KEY)
        feed(faulty, emulator.port, key=KEY)
        with cable_to(emulator.port, rate=1 / 1000) as cable:
            resets = [emulator.reset]
            cable.on_traffic = lambda: cable.to_device > 4000 and resets and resets.pop()()
            flash(rbf, cable.url, key=KEY)
            fetch_log(cable.url, tmp_path / "log.csv", key=KEY)
            span = Reading(start_s=1200, end_s=1320)
            assert verify(rbf, faulty, cable.url, reading=span, key=KEY).difference is None
        assert cable.faults > 30
        assert not resets
    expected = pec_edge.predict(model, faulty, with_features=True)
    assert first_difference(expected, read_table(tmp_path / "log.csv")) is None


@pytest.mark.slow
def test_the_commands_take_the_key_from_the_option_or_the_variable(
    cli, native, model, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    secret = keygen("my.key").secret
    pec_edge.save_model(model, "model.json")
    Path("lines.csv").write_text("A,B,C\n" + "1,2,3\n3,1,2\n" * 200)
    recording = ("lines.csv", "--input-rate", 128)
    said = [
        cli("export", "model.json", "--board", "native", "--out", "p", "--build", "--key", "my.key")
    ]
    with start_emulator("native", firmware="p/firmware.elf") as emulator:
        port = ("--port", emulator.port)
        for words in (["flash", "model.json"], ["feed", *recording], ["log"], ["status"]):
            assert "needs its key" in cli(*words, *port, code=1).err
            said.append(cli(*words, *port, "--key", "my.key"))
        monkeypatch.setenv("PEC_EDGE_KEY", "my.key")
        said.append(cli("verify", "model.json", *recording, *port))
    assert "has no key" in cli("status", "--port", native.port, code=1).err
    said.append(cli("verify", "model.json", *recording, "--emulate", "native"))
    assert secret.hex() not in str(said)


@pytest.mark.slow
def test_a_drive_gets_a_runtime_with_the_key(need, model, tmp_path, monkeypatch):
    need("microbit")
    monkeypatch.setattr("host_tools.device.drive._await_verdict", lambda *_: None)
    (tmp_path / "DETAILS.TXT").write_text("Unique ID: 9900")
    install(model, tmp_path, key=KEY)
    with start_emulator("microbit", firmware=tmp_path / "firmware.hex") as emulator:
        with pytest.raises(DeviceError, match="needs its key"):
            read_status(emulator.port)
        assert read_status(emulator.port, key=KEY)["model"]["place"] == "factory"


@pytest.mark.slow
def test_a_microbit_with_a_key_fits_36_kib_of_flash_and_6_and_a_half_of_ram(
    need, model, patient, tmp_path
):
    need("microbit")
    size = measure(tmp_path, model, patient, KEY)
    assert size.flash <= 36 * 1024
    assert size.ram <= 6.5 * 1024
    assert size.stack_used < size.stack_reserved - 200


@pytest.mark.slow
def test_a_runtime_without_a_key_has_none_of_the_lock(start, keyed):
    def lock_names(firmware):
        names = subprocess.run(["arm-none-eabi-nm", firmware], capture_output=True, text=True)
        return set(re.findall(r"\b(?:pec_(?:sha256|hmac|lock|key)|noise)", names.stdout))

    assert len(lock_names(keyed.firmware("microbit"))) == 5
    assert lock_names(start.firmware("microbit", True)) == set()


@pytest.mark.slow
@pytest.mark.parametrize("board", ["native", "microbit"])
def test_firmware_with_a_key_compiles_without_a_warning(keyed, board):
    target, project = BOARDS[board], keyed.firmware(board).parent
    folders = [project / name for name in ("core", *target.sources, "lock", "key")]
    sources = [path for folder in folders[1:] for path in folder.glob("*.c")]
    flags = [*STRICT, "-DPEC_KEYED", *target.flags.split(), *(f"-I{one}" for one in folders)]
    command = [f"{target.prefix}gcc", "-fsyntax-only", *flags, *sources]
    assert subprocess.run(command, capture_output=True, text=True).stderr == ""
