"""The modelled ADS1299 refuses what its datasheet forbids."""

from functools import reduce
from operator import or_
from types import SimpleNamespace

import pytest

from host_tools.device.pico.ads1299 import Ads1299, Violation
from host_tools.device.pico.peripherals import Adc, RingOscillator

SDATAC, REFERENCE, SETTLED, START, FRAME = "11", "43 00 E0", 0.2, "08", "12" + " 00" * 27
WORN = [SDATAC, REFERENCE, SETTLED, "45 00 60", "55 00 20"]


class Host:
    """Plays steps on a chip: bytes in hex with CS low, or seconds to wait."""

    def __init__(self, inputs=8, mode=1, clock_hz=2e6, hold_s=3e-6, charge_s=2.5):
        self.now_s, self._spi, self._hold_s = 0.0, (mode, clock_hz), hold_s
        self.chip = Ads1299(lambda: self.now_s, lambda _: [100.0] * 8, inputs)
        self.chip.enable(charge_s is not None)
        self.now_s += charge_s or 0

    def play(self, *steps):
        said = b""
        for step in steps:
            if isinstance(step, str):
                self.chip.select(True)
                said = bytes(map(self._exchange, bytes.fromhex(step)))
                self.now_s += self._hold_s
                self.chip.select(False)
            self.now_s += 3e-6 if isinstance(step, str) else step
            while self.chip.ready_s <= self.now_s:
                self.chip.convert()
        return said

    def _exchange(self, byte):
        self.now_s += 8 / self._spi[1]
        if self.chip.ready_s <= self.now_s:
            self.chip.convert()
        return self.chip.exchange(byte, *self._spi)


def test_the_datasheets_start_gives_a_frame():
    steps = ("06", 2e-5, SDATAC, REFERENCE, SETTLED, "45 00 60", "55 00 20", START, 0.0161, FRAME)
    frame = Host().play(*steps)
    assert frame[1] >> 4 == 0xC
    assert int.from_bytes(frame[4:7]) == round(100 / 0.02235174)


def test_only_the_status_bits_of_watched_inputs_mean_anything():
    host = Host()
    host.play(*WORN, "4F 01 03 01", "57 00 02", 0.5, START, 0.012)
    statuses = [int.from_bytes(host.play(0.0041, FRAME)[1:4]) for _ in range(20)]
    assert reduce(or_, statuses) == 0xCFCFE0


def test_an_input_that_is_changed_while_it_converts_is_wrong_for_three_frames():
    host = Host()
    host.play(*WORN, START, 0.0161, FRAME, "45 00 50")
    counts = [int.from_bytes(host.play(0.0039, FRAME)[4:7]) for _ in range(4)]
    assert [count == round(50 / 0.02235174) for count in counts] == [False] * 3 + [True]


@pytest.mark.parametrize(("inputs", "code"), [(4, 0x1C), (6, 0x1D), (8, 0x1E)])
def test_each_part_has_its_identity(inputs, code):
    assert Host(inputs).play(SDATAC, "20 00 00")[2] & 0x1F == code


@pytest.mark.parametrize(
    ("settings", "steps", "fault"),
    [
        ({"mode": 0}, [SDATAC], "mode 0"),
        ({"clock_hz": 21e6}, [SDATAC], "21 MHz"),
        ({"clock_hz": 8e6}, [SDATAC, "20 00 00"], "byte ended less than 4"),
        ({"hold_s": 1e-6}, [SDATAC], "CS rose less than 4"),
        ({"charge_s": 0.2}, [SDATAC], "VCAP1"),
        ({"charge_s": None}, [SDATAC], "powered down"),
        ({}, ["06", SDATAC], "before its reset"),
        ({}, [SDATAC, "41 00"], "inside a command"),
        ({}, ["0F"], "no command"),
        ({}, ["20 00 00"], "in RDATAC"),
        ({}, ["12"], "in RDATAC"),
        ({}, [SDATAC, "04", START], "in standby"),
        ({}, [SDATAC, "04", "02", START], "before it had woken"),
        ({}, [SDATAC, START, 0.02, "0A", 0.001, START], "after STOP"),
        ({}, [SDATAC, START, 0.02, "0A", "04"], "after STOP"),
        ({}, [*WORN, "43 00 EC", 0.3, START, 0.02, FRAME], "electrodes had settled"),
        ({}, [*WORN, "4F 00 01", 0.3, START, 0.02, FRAME], "electrodes had settled"),
        ({}, [*WORN, "43 00 EC", "04", 9, "02", 0.1, START, 0.02, FRAME], "electrodes had settled"),
        ({}, [SDATAC, "44 00 13"], "reserved"),
        ({}, [SDATAC, "41 00 97"], "forbidden"),
        ({}, [SDATAC, "42 00 D2"], "forbidden"),
        ({}, [SDATAC, "45 00 70"], "forbidden"),
        ({}, [SDATAC, "37 01 00 00"], "no register 18"),
        ({}, [SDATAC, "52 00 00"], "read-only"),
        ({"inputs": 4}, [SDATAC, "49 00 81"], "does not have"),
        ({"inputs": 6}, [SDATAC, "4F 00 40"], "does not have"),
        ({}, [SDATAC, START, 0.02, FRAME], "reference off"),
        ({}, [SDATAC, REFERENCE, START, 0.02, FRAME], "unsettled"),
        ({}, [SDATAC, REFERENCE, SETTLED, START, 0.015, FRAME], "before DRDY"),
        ({}, [SDATAC, REFERENCE, SETTLED, START, "10", 0.01995, "00" * 27], "across the next"),
    ],
)
def test_it_refuses(settings, steps, fault):
    with pytest.raises(Violation, match=fault):
        Host(**settings).play(*steps)


def test_the_rp2040s_first_conversions_and_quick_random_bits_are_refused():
    chip = SimpleNamespace(clock=SimpleNamespace(nanos=0))
    adc, oscillator = Adc(chip), RingOscillator(chip)
    for control in (0x3001, *[0x3005] * 4):
        adc.write_uint32(0, control)
    with pytest.raises(Violation, match="first conversions"):
        adc.read_uint32(4)
    adc.write_uint32(0, 0x3005)
    assert adc.read_uint32(4) == round(1.3 / 3.3 * 4096)
    oscillator.read_uint32(0x1C)
    chip.clock.nanos = 2000
    with pytest.raises(Violation, match="within 10 µs"):
        oscillator.read_uint32(0x1C)
