"""The start of a Cyton, against a model of its firmware behind a radio that loses things."""

import ctypes
import select
import subprocess
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest

import pec_edge
from firmware_export import InputMap
from firmware_export.sources import CSRC
from host_tools.device import flash
from pec_edge.models.prediction import first_difference
from tests.devices import STRICT
from tests.host_tools.device.test_live_input import dongle, logged, packet

pytestmark = pytest.mark.slow


class Cyton:
    """It loses the commands, and the replies to those, whose numbers are given."""

    def __init__(self, daisy, deaf=(), mute=()):
        self.fitted = self.mixing = daisy
        self.streaming = self.was_reset = False
        self.commands, self._deaf, self._mute = b"", deaf, mute

    def take(self, command):
        number, reply = len(self.commands), b""
        self.commands += command
        if number in self._deaf:
            return b""
        if command == b"v":
            self.mixing, self.streaming, self.was_reset = self.fitted, False, True
            reply = b"OpenBCI V3 8-16 channel\nOn Board ADS1299 Device ID: 0x3E\n"
            reply += b"On Daisy ADS1299 Device ID: 0x3E\n" * self.fitted
            reply += b"LIS3DH Device ID: 0x33\nFirmware: v3.1.2\n$$$"
        elif command == b"c":
            reply, self.mixing = b"daisy removed$$$" * self.mixing, False
        else:
            self.streaming = command == b"b"
        return b"" if number in self._mute else reply


@pytest.fixture(scope="module")
def library(need, tmp_path_factory):
    need("native")
    path = tmp_path_factory.mktemp("cyton") / "start.so"
    source = CSRC / "boards/linux/cyton_start.c"
    subprocess.run(["cc", *STRICT, "-shared", "-fPIC", source, "-o", path], check=True)
    library = ctypes.CDLL(str(path))
    library.cyton_start_command.restype = ctypes.c_char
    library.cyton_start_fault.restype = ctypes.c_char_p
    return library


def fault_after_start(library, cyton, reset_ms=700, then=b""):
    state, replies, free_ms = ctypes.create_string_buffer(64), [], 0
    for now_ms in range(0, 6000, 100):
        if (command := library.cyton_start_command(state, now_ms)) != b"\0":
            assert now_ms <= 5000
            free_ms = max(free_ms, now_ms) + (reset_ms if command == b"v" else 20)
            replies.append((free_ms, cyton.take(command)))
        while replies and replies[0][0] <= now_ms:
            for byte in replies.pop(0)[1]:
                library.cyton_start_hear(state, byte)
    for byte in then:
        library.cyton_start_hear(state, byte)
    return library.cyton_start_fault(state)


@pytest.mark.parametrize("reset_ms", [500, 2500, 4000])
@pytest.mark.parametrize("daisy", [False, True])
def test_a_sound_start_ends_in_eight_inputs_however_long_the_reset(library, daisy, reset_ms):
    assert fault_after_start(library, cyton := Cyton(daisy), reset_ms) is None
    assert (cyton.commands, cyton.streaming, cyton.mixing) == (b"svcb", True, False)


@pytest.mark.parametrize("daisy", [False, True])
def test_no_losses_let_a_mixed_or_unreset_board_pass(library, daisy):
    losses = [lost for count in range(4) for lost in combinations(range(6), count)]
    passed = 0
    for deaf in losses:
        for mute in losses:
            if fault_after_start(library, cyton := Cyton(daisy, deaf, mute)) is None:
                passed += 1
                assert (cyton.was_reset, cyton.mixing) == (True, False)
    assert 0 < passed < len(losses) ** 2


def test_each_failure_has_its_own_words(library):
    timeout = b"Failure: Communications timeout - Device failed to poll Host$$$"
    off = Cyton(False, deaf=range(99))
    assert b"does not answer a reset" in fault_after_start(library, off, then=timeout)
    assert b"Take the Daisy off" in fault_after_start(library, stuck := Cyton(True, range(2, 99)))
    assert not stuck.commands.endswith(b"b")
    assert b"Daisy" in fault_after_start(library, Cyton(True), then=Cyton(True).take(b"v"))


def test_the_program_drops_a_daisys_packets_and_logs_the_boards_own(start, model, tmp_path):
    quick = replace(model, sampling=replace(model.sampling, period_s=3))
    counts = np.random.default_rng(0).integers(-3000, 3000, (8, 250 * 6))
    own = [packet(number, frame) for number, frame in enumerate(counts.T)]
    mixed = [packet(number, [number % 2 * 9000] * 8) for number in range(1000)]
    cyton = Cyton(daisy=True, deaf=[2])

    def serve(line):
        while not cyton.streaming and select.select([line], [], [], 60)[0]:
            line.write(cyton.take(command := line.read(1)))
            if command == b"c" and cyton.mixing:
                line.writelines(mixed)
        line.writelines(own)

    with dongle() as (line, path), start(options=["--cyton", path]) as emulator:
        flash(quick, emulator.port, input_map=InputMap(limits_uv=(-187500, 187500)))
        # Leave the start that went unanswered meanwhile, and take the next from its beginning.
        emulator.process.kill()
        emulator.process.wait()
        while select.select([line], [], [], 0)[0]:
            line.read(100)
        emulator.reset()
        serve(line)
        table = logged(emulator.port, tmp_path / "log.csv", 2)
    uv = np.round(counts[:3] * (4.5e6 / 24 / (2**23 - 1)) * 1000) / 1000
    expected = pec_edge.predict(
        quick, pec_edge.from_array(uv, 250, tuple("ABC")), with_features=True
    )
    assert first_difference(expected, table[:2]) is None
    assert cyton.commands == b"svccb"
