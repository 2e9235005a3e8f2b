"""The Linux program with `--pieeg`, against the strict model behind a mock of spidev."""

import math
import socket
import struct
import subprocess
import threading
from contextlib import contextmanager, suppress
from dataclasses import replace

import pytest

from firmware_export import InputMap, export
from firmware_export.boards import BOARDS
from host_tools.device import read_status, start_emulator
from host_tools.device.client import connect
from host_tools.device.pico.ads1299 import Ads1299
from tests.devices import wait_for
from tests.wearable import C_FOLDER, Scalp, assert_each_window_is_a_burst, fetched

pytestmark = pytest.mark.slow

MESSAGE = struct.Struct("<QQ6I32s")
TRANSFER = REACHED = 0
EDGE, PAUSED = 1, 2


class Shield:
    """The other end of tests/csrc/wearable/spidev.c. Time passes only in `run`."""

    def __init__(self, clock_error):
        self.now_s, self.scalp = 0.0, Scalp()
        self.chip = Ads1299(lambda: self.now_s, self.scalp, clock_error=clock_error)
        self.chip.enable(True)
        self._limit_s, self._failure = 0.0, None

    def run(self, duration_s):
        self._limit_s += duration_s
        wait_for(lambda: self._failure or self.now_s >= self._limit_s - 1e-6)
        assert self._failure is None

    def serve(self, server):
        with suppress(OSError), server.accept()[0] as program:
            try:
                while request := program.recv(MESSAGE.size):
                    program.send(self._answer(*MESSAGE.unpack(request)))
            except Exception as error:
                self._failure = error

    def _answer(self, now_ns, end_ns, kind, mode, speed_hz, delay_us, count, bits, data):
        self.now_s, edge_s = max(self.now_s, now_ns / 1e9), 0
        if kind == TRANSFER:
            assert bits == 8
            self.chip.select(True)
            data = bytes(self._exchange(byte, mode, speed_hz) for byte in data[:count])
            self.now_s += delay_us / 1e6
            self.chip.select(False)
        else:
            stop_s = min(self.chip.ready_s, end_ns / 1e9, self._limit_s)
            kind = {self._limit_s: PAUSED, self.chip.ready_s: EDGE}.get(stop_s, REACHED)
            self.now_s, edge_s = max(self.now_s, stop_s), stop_s
            if kind == EDGE:
                self.chip.convert()
        return MESSAGE.pack(math.ceil(self.now_s * 1e9), int(edge_s * 1e9), kind, *[0] * 5, data)

    def _exchange(self, byte, mode, speed_hz):
        self.now_s += 8 / speed_hz
        return self.chip.exchange(byte, mode, speed_hz)


@pytest.fixture
def worn(model):
    return replace(model, sampling=replace(model.sampling, period_s=10, mains="50"))


@pytest.fixture
def pieeg(need, worn, tmp_path, tmp_path_factory, monkeypatch):
    @contextmanager
    def pieeg(board, clock_error):
        need(board)
        settings = {"input_rate_hz": 250, "input_map": InputMap(limits_uv=(-187_500, 187_500))}
        project = export(worn, tmp_path / "pi", board=board, build=True, **settings)
        mock, address = tmp_path / "spidev.so", tmp_path_factory.mktemp("s") / "s"
        compiler = f"{BOARDS[board].prefix}gcc"
        subprocess.run(
            [compiler, "-shared", "-fPIC", C_FOLDER / "spidev.c", "-o", mock], check=True
        )
        monkeypatch.setenv("MODEL_SOCKET", str(address))
        if board == "native":
            monkeypatch.setenv("LD_PRELOAD", str(mock))
        monkeypatch.setenv("QEMU_SET_ENV", f"LD_PRELOAD={mock}")
        (node := tmp_path / "node").touch()
        shield, options = Shield(clock_error), ["--pieeg", str(node), "--gpiochip", str(node)]
        with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as server:
            server.bind(str(address))
            server.listen()
            threading.Thread(target=shield.serve, args=[server], daemon=True).start()
            with start_emulator(board, firmware=project / "firmware.elf", options=options) as pi:
                yield shield, pi.port

    return pieeg


@pytest.mark.parametrize(("board", "error"), [("native", -0.025), ("pi64", 0.025), ("pi32", 0)])
def test_it_measures_names_a_loose_electrode_and_outlasts_being_unplugged(
    pieeg, worn, board, error
):
    with pieeg(board, error) as (shield, port):
        shield.run(18)
        sound = list(shield.scalp.bursts)
        shield.scalp.off = {2}
        shield.run(10)
        loose = read_status(port)
        shield.scalp.off = set()
        shield.chip.plug(False)
        shield.run(20)
        unplugged = read_status(port)
        shield.chip.plug(True)
        shield.run(20)
        with connect(port) as client:
            log = fetched(client)
    assert log["quality"].tolist() == ["ok", "ok", "lead_off", "gap", "gap", "gap", "ok"]
    assert_each_window_is_a_burst(worn, log, [*sound, shield.scalp.bursts[-1]])
    assert loose["latest"]["electrodes_off"] == ["C"]
    assert loose["converter"]["test"]["passed"]
    assert loose["estimates"]["converter_on_share"] == pytest.approx(0.31, abs=0.01)
    assert (unplugged["state"], unplugged["converter"]["state"]) == ("unknown", "absent")
    assert shield.chip.spent_s()["standby"] > 20


def test_a_missing_spidev_is_explained(start, need, tmp_path):
    need("native")
    options = ["--state", tmp_path, "--pieeg", tmp_path / "spidev0.0"]
    done = subprocess.run(
        [start.firmware("native", True), *options], capture_output=True, text=True
    )
    assert done.returncode == 2
    assert "Turn SPI on in raspi-config" in done.stderr
