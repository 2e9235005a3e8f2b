"""The ADS1299's driver on the host, against the emulator's strict model; and what it should log."""

import ctypes
import math
import random
import subprocess
import warnings
from ctypes import CFUNCTYPE, POINTER, c_bool, c_char, c_uint32, c_uint64
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import pec_edge
from firmware_export import export
from host_tools.device import as_converted
from host_tools.device.client import Client
from host_tools.device.link import Link
from host_tools.device.log_reader import LogReader
from host_tools.device.pico.ads1299 import Ads1299
from host_tools.device.pico.flash_chip import ERASE_S, PROGRAM_S
from host_tools.device.record_tables import log_table
from tests.devices import STRICT

C_FOLDER = Path(__file__).parent / "csrc" / "wearable"
SPI_HZ = 3e6
SECTOR, PAGE = 4096, 256


class Scalp:
    """Noise at the electrodes, kept frame by frame in `bursts`, one for each start of the chip."""

    def __init__(self):
        self.bursts, self.off = [], set()
        self._random, self._last_s = random.Random(1), -math.inf

    def __call__(self, now_s):
        if now_s - self._last_s > 0.01:
            self.bursts.append([])
        self._last_s = now_s
        noise = (self._random.randrange(-20_000, 20_000) / 1000 for _ in range(8))
        frame = [math.nan if n in self.off else uv for n, uv in enumerate(noise)]
        self.bursts[-1].append(frame)
        return frame


def features_of(table):
    return [tuple(row) for row in table.filter(regex=":").to_numpy()]


def host_table(model, frames):
    """What `predict` gives for these frames' counts."""
    signals = np.array(frames).T[: len(model.channels)]
    recording = as_converted(pec_edge.from_array(signals, 250, model.channels))
    with warnings.catch_warnings(action="ignore"):  # noise is not what the model was trained on
        return pec_edge.predict(model, recording, with_features=True)


def windows_in(model, burst):
    """The features of each window that can be meant by a burst, which begins a little early."""
    model = replace(model, sampling=replace(model.sampling, period_s=3))
    period = 750
    first_lead = [[0.0] * 8] * (period - 125)
    spans = [(burst[early:] + [[0.0] * 8] * period)[:period] for early in range(10)]
    later = host_table(model, first_lead + [frame for span in spans for frame in span])[1:]
    return {*features_of(later), *features_of(host_table(model, burst))[:1]}


def assert_each_window_is_a_burst(model, log, bursts):
    sound = features_of(log[log["quality"] == "ok"])
    assert len(sound) == len(bursts)
    for features, burst in zip(sound, bursts, strict=True):
        assert features in windows_in(model, burst)


def fetched(client):
    sections = LogReader(client, 0).sections()
    return pd.concat([log_table(one, 1, senses_leads=True) for one in sections], ignore_index=True)


def build_rig(model, folder, defines=(), **settings):
    project = export(model, folder / "project", board="pico", **settings)
    places = [project / name for name in ("core", "model", "device", "amplifiers/ads1299")]
    sources = [path for place in places for path in place.glob("*.c")]
    sources += [C_FOLDER / "rig.c", project / "boards" / "pico" / "w25q.c"]
    flags = [*STRICT, "-O1", "-ffp-contract=off", "-shared", "-fPIC", "-DPEC_PAYLOAD=1024"]
    flags += [f"-D{one}" for one in defines]
    flags += [f"-I{place}" for place in (*places, project / "boards" / "pico")]
    subprocess.run(["cc", *flags, *sources, "-o", folder / "rig.so"], check=True)
    library = ctypes.CDLL(str(folder / "rig.so"))
    library.rig_turn.restype = c_uint64
    return library


class Rig:
    """The board around tests/csrc/wearable/rig.c, and a serial line to it."""

    TEARS = range(5)

    def __init__(self, library, inputs=8, clock_error=0.0, wired=True):
        self.now_s, self.scalp, self.erase_s = 0.0, Scalp(), ERASE_S
        self.chip = Ads1299(lambda: self.now_s, self.scalp, inputs, clock_error)
        self.operations, self.erases, self.cut = 0, 0, None
        self._library, self._wired, self._failure, self._unread = library, wired, None, b""
        self._flash = (c_char * (SECTOR * c_uint32.in_dll(library, "rig_sectors").value)).in_dll(
            library, "rig_flash"
        )
        self._output = (c_char * 4096).in_dll(library, "rig_output")
        self._callbacks = [
            self._callback(self._transfer, None, POINTER(c_char), c_uint32),
            self._callback(self.chip.enable, None, c_bool) if wired else None,
            self._callback(lambda on: setattr(self, "_listening", on), None, c_bool),
            self._callback(lambda: int(self.now_s * 1e6), c_uint64),
            self._callback(lambda us: self._pass(us / 1e6), None, c_uint32),
            self._callback(self._erase, None, c_uint32),
            self._callback(self._program, None, c_uint32, POINTER(c_char)),
        ]
        *bus, erase, program = (ctypes.cast(one, ctypes.c_void_p).value for one in self._callbacks)
        (ctypes.c_void_p * 5).in_dll(library, "rig_bus")[:] = bus
        ctypes.c_void_p.in_dll(library, "rig_erase").value = erase
        ctypes.c_void_p.in_dll(library, "rig_program").value = program
        self.boot(b"\xff" * len(self._flash))

    @property
    def flash(self):
        return self._flash.raw

    def boot(self, flash=None):
        if flash is not None:
            self._flash.raw = flash
        self.powered, self.cut, self._listening, self._reading = True, None, False, False
        self.chip.enable(not self._wired)
        self._library.rig_boot()

    def run(self, duration_s):
        end_s = self.now_s + duration_s
        while self.now_s < end_s:
            next_s = self._library.rig_turn() / 1e6
            self._pass(min(max(next_s - self.now_s, 0), 1, end_s - self.now_s) + 2e-6)
            self._raise_failure()

    def push(self, seed, frames):
        self._library.rig_push(seed, frames)
        self._raise_failure()

    def press(self):
        self._library.rig_mark()

    def client(self):
        return Client(Link(self, "rig"))

    def sections(self):
        return list(LogReader(self.client(), 0).sections())

    @property
    def in_waiting(self):
        return len(self._unread)

    def write(self, data):
        self._unread += self._output[: self._library.rig_exchange(bytes(data), len(data))]
        self._raise_failure()

    def read(self, size):
        data, self._unread = self._unread[:size], self._unread[size:]
        if not self.powered:
            self._unread = b""
            raise OSError("no power")
        return data

    def _callback(self, function, *types):
        def guarded(*arguments):
            try:
                return function(*arguments)
            except Exception as error:  # it cannot pass through C
                self._failure = self._failure or error

        return CFUNCTYPE(*types)(guarded)

    def _raise_failure(self):
        if self._failure is not None:
            raise self._failure

    def _pass(self, duration_s):
        end_s = self.now_s + duration_s
        while self.chip.ready_s <= end_s:
            self.now_s = max(self.now_s, self.chip.ready_s)
            self.chip.convert()
            if self._listening and not self._reading:
                self._reading = True
                self._library.rig_ready(c_uint64(int(self.now_s * 1e6)))
                self._reading = False
        self.now_s = max(self.now_s, end_s)

    def _transfer(self, data, count):
        self.chip.select(True)
        for i, byte in enumerate(data[:count]):
            self.now_s += 8 / SPI_HZ
            data[i] = self.chip.exchange(byte, 1, SPI_HZ)
        self.now_s += 3e-6
        self.chip.select(False)
        self.now_s += 3e-6

    def _erase(self, address):
        assert address % SECTOR == 0
        self.erases += 1
        self._operate(address, b"\xff" * SECTOR, self.erase_s)

    def _program(self, address, page):
        assert address % PAGE == 0
        old, new = (
            np.frombuffer(one, np.uint8) for one in (self._flash[address:][:PAGE], page[:PAGE])
        )
        assert not self.powered or ((old == 255) | (new == 255)).all(), "written twice"
        self._operate(address, (old & new).tobytes(), PROGRAM_S)

    def _operate(self, address, wanted, duration_s):
        if not self.powered:
            return
        self.operations += 1
        span = slice(address, address + len(wanted))
        old = np.frombuffer(self._flash[span], np.uint8)
        change = old ^ np.frombuffer(wanted, np.uint8)
        if self.cut is not None and self.cut[0] == self.operations:
            self.powered = False
            _tear(change, self.cut[1])
        self._flash[span] = (old ^ change).tobytes()
        self._pass(duration_s)


def _tear(change, tear):
    """Leaves of a change: nothing, some bits, its second half, all but one bit, or all."""
    places = np.flatnonzero(change)
    if tear == 0:
        change[:] = 0
    elif tear == 1:
        change &= np.random.default_rng(len(places)).integers(256, size=len(change), dtype=np.uint8)
    elif tear == 2:
        change[places[: len(places) // 2]] = 0
    elif tear == 3:
        change[places[:1]] &= change[places[:1]] - 1
