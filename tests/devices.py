"""What the device's tests share: tools for each board, the bench board, and a bad serial line."""

import ctypes
import random
import select
import socket
import subprocess
import threading
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import serial
from serial.rfc2217 import PortManager

from firmware_export.image import pack_image
from firmware_export.keys import Key
from firmware_export.sources import CSRC
from host_tools.device.client import Client
from host_tools.device.entries import read_page
from host_tools.device.link import Link
from host_tools.device.log_reader import LogReader

_ARM = [("arm-none-eabi-gcc", "gcc-arm-none-eabi"), ("qemu-system-arm", "qemu-system-arm")]
TOOLS = {
    "native": [("cc", "gcc")],
    "pi64": [("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu"), ("qemu-aarch64", "qemu-user")],
    "pi32": [("arm-linux-gnueabihf-gcc", "gcc-arm-linux-gnueabihf"), ("qemu-arm", "qemu-user")],
    "microbit": _ARM,
    "mps2-an386": _ARM,
    "pico": _ARM[:1],
}
# The Pico's emulator is far slower, so it has shorter tests of its own.
QUICK_BOARDS = [name for name in TOOLS if name != "pico"]
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Wconversion", "-Werror"]


def wait_for(condition, patience_s=60):
    deadline = time.monotonic() + patience_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)
    return value


_DIALS = """operations cut_at tear misuses worn_page powered ticks_ms shown positive_off
negative_off senses_leads noise clip_pages lent_pages start battery_mv"""


class Dials(ctypes.Structure):
    _fields_ = [(name, ctypes.c_uint32) for name in _DIALS.split()]


def build_bench(folder, keyed=False):
    places = [CSRC / "core", CSRC / "device", Path(__file__).parent / "csrc" / "bench"]
    places += [CSRC / "lock"] * keyed
    sources = [path for place in places for path in place.glob("*.c")]
    flags = [*STRICT, "-O1", "-shared", "-fPIC", *(f"-I{place}" for place in places)]
    flags += ["-DPEC_CLIP_BLOCK_BYTES=112", *["-DPEC_KEYED"] * keyed]
    subprocess.run(["cc", *flags, *sources, "-o", folder / "bench.so"], check=True)
    return ctypes.CDLL(str(folder / "bench.so"))


class Bench:
    """The real device code on tests/csrc/bench/bench.h, and a serial line to it."""

    TEARS = range(5)
    RECORDS_IN_A_PAGE = 7
    PAGES = 4
    EVERY_PAGE = PAGES + 1
    KEY = Key(bytes([1, 2, 3]) + bytes(29))

    def __init__(self, library, key=None, clip_pages=0):
        self.library, self.key = library, key
        self.dials = Dials.in_dll(library, "bench")
        self._flash = (ctypes.c_char * (4096 + 512 * clip_pages)).in_dll(library, "bench_flash")
        self._output = (ctypes.c_char * 4096).in_dll(library, "bench_output")
        self._unread = b""
        ctypes.memset(ctypes.byref(self.dials), 0, ctypes.sizeof(self.dials))
        self.dials.clip_pages = clip_pages
        self.boot(b"\xff" * len(self._flash))

    @property
    def flash(self):
        return self._flash.raw

    def boot(self, flash=None):
        if flash is not None:
            self._flash.raw = bytes(flash)
        self.library.bench_boot()

    def cut_power(self, operation, tear):
        self.dials.cut_at, self.dials.tear = self.dials.operations + operation, tear

    def exchange(self, data):
        count = self.library.bench_exchange(bytes(data), len(data))
        return self._output[:count]

    def client(self):
        return Client(Link(self, "bench", self.key))

    def second(self, step_uv):
        """A second of input, whose window has this line length; None for a lost one."""
        nv = (np.arange(100) % 2 * (step_uv or 0) * 1000).astype(np.int32)
        self.library.bench_push(None if step_uv is None else nv.tobytes(), 100)

    def push(self, nv):
        self.library.bench_push(np.asarray(nv, np.int32).tobytes(), len(nv))

    def sections(self):
        return list(LogReader(self.client(), 0).sections())

    def records_in_flash(self):
        """As `steps`, but without a greeting, which would add to the log."""
        pages = [self.flash[at : at + 512] for at in range(2048, 4096, 512)]
        return self.steps([section for page in pages for section in read_page(page)])

    def steps(self, sections=None):
        """The line length of each record in the log, by its sequence number."""
        return {
            section.context.sequence + i: int.from_bytes(record.features[:4], "little") / 8000
            for section in sections or self.sections()
            for i, record in enumerate(section.records)
        }

    @staticmethod
    def image(number, board="bench", address=0):
        """Spans both pages of a slot."""
        code = bytes([number]) + bytes(range(256)) * 2
        return pack_image(code, number, board, address, 3 if number >= 7 else 1)

    @property
    def in_waiting(self):
        return len(self._unread)

    def write(self, data):
        self._unread += self.exchange(data)

    def read(self, size):
        if not self.dials.powered:
            raise OSError("no power")
        data, self._unread = self._unread[:size], self._unread[size:]
        return data


class Cable:
    """A loopback socket in front of a port. It drops, repeats and changes bytes, each at `rate`."""

    scheme = "socket"

    def __init__(self, port, rate):
        self.faults = self.to_device = self.to_host = 0
        self.on_traffic = lambda: None
        self._port, self._rate, self._random = port, rate, random.Random(1)
        self._server = socket.create_server(("127.0.0.1", 0))
        self.url = f"{self.scheme}://127.0.0.1:{self._server.getsockname()[1]}"
        self._open = self._plugged = True

    def pull(self):
        """Ends the current connection; a new one is taken."""
        self._plugged = False

    def _spoil(self, data):
        spoilt = bytearray()
        for byte in data:
            fault = int(self._random.random() / self._rate) if self._rate else 3
            self.faults += fault < 3
            changed = byte ^ self._random.randrange(1, 256)
            spoilt += bytes(([], [byte, byte], [changed], [byte])[min(fault, 3)])
        return spoilt

    _wrap = _unwrap = staticmethod(bytes)

    def _relay(self, host, device):
        self._plugged = True
        while self._open and self._plugged:
            ready = select.select([host, device], [], [], 0.05)[0]
            if host in ready:
                if not (data := host.recv(4096)):
                    return
                self.to_device += len(data)
                device.write(self._spoil(self._unwrap(data)))
            if device in ready:
                self.to_host += len(data := device.read(4096))
                host.sendall(self._wrap(self._spoil(data)))
                self.on_traffic()

    def _serve(self):
        with self._server, serial.Serial(self._port, timeout=0) as device:
            while self._open:
                if select.select([self._server], [], [], 0.05)[0]:
                    with self._server.accept()[0] as host, suppress(ConnectionError):
                        host.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                        self._relay(host, device)


class TelnetCable(Cable):
    """Speaks RFC 2217. A pty has no modem lines, so the settings go to a port that has."""

    scheme = "rfc2217"

    def _relay(self, host, device):
        with serial.serial_for_url("loop://") as settings:
            telnet = PortManager(settings, SimpleNamespace(write=host.sendall))
            self._wrap = lambda data: b"".join(telnet.escape(data))
            self._unwrap = lambda data: b"".join(telnet.filter(data))
            super()._relay(host, device)


@contextmanager
def cable_to(port, rate=0.0, kind=Cable):
    cable = kind(port, rate)
    thread = threading.Thread(target=cable._serve)
    thread.start()
    try:
        yield cable
    finally:
        cable._open = False
        thread.join()
