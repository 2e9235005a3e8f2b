"""The whole wearable in this process, on a clock of its own."""

import math
from collections import deque
from mmap import mmap
from typing import Any

from host_tools.device.pico.ads1299 import Ads1299, Electrodes, Violation, no_electrodes
from host_tools.device.pico.flash_chip import FlashChip
from host_tools.device.pico.peripherals import (
    CRYSTAL_HZ,
    FULL_HZ,
    Adc,
    Pll,
    RingOscillator,
    Spi,
    check_set_up,
)

# As in csrc/boards/pico/pins.h.
_DETECTION, _CALM, _WARNING, _BUTTON, _CS, _DRDY, _PWDN, _RESET = 12, 13, 14, 15, 17, 20, 21, 22
_BAUD = 115_200
_BURST_BYTES = 16
_HIGH = 1


class Pico:
    """A Pico with an ADS1299. It boots from the ROM, and its time passes only in `run`.

    Args:
        flash: Its 2 MiB, which it changes in place.
        electrodes: What the converter measures.
        inputs: Of the converter: 4, 6 or 8.
        clock_error: The share by which the converter's oscillator is fast.

    Attributes:
        converter: The modelled ADS1299.
        sent: What the UART has sent. Take it out as you like.
        boots: How many times it has started.
    """

    def __init__(
        self,
        flash: mmap | bytearray,
        electrodes: Electrodes = no_electrodes,
        inputs: int = 8,
        clock_error: float = 0.0,
    ) -> None:
        from rp2040py.device.bootrom import BOOTROM_B1
        from rp2040py.simulator import Simulator

        self._simulator: Any = Simulator()
        self._chip, self._clock = chip, clock = self._simulator.rp2040, self._simulator.clock
        chip.logger = _Logger()
        chip.load_bootrom(BOOTROM_B1)
        chip.clk_peri = CRYSTAL_HZ
        self.converter = Ads1299(lambda: clock.nanos / 1e9, electrodes, inputs, clock_error)
        self.flash = chip.peripherals[0x18000] = FlashChip(chip, flash)
        self._pll = chip.peripherals[0x40028] = Pll(chip)
        self._spi = chip.peripherals[0x4003C] = Spi(chip, self.converter)
        self._adc = chip.peripherals[0x4004C] = Adc(chip)
        chip.peripherals[0x40060] = RingOscillator(chip)
        self.sent, self.boots = bytearray(), 0
        self._unsent: deque[int] = deque()
        self._awake_s = self._counted_cycles = 0.0
        self._processor_hz = float(CRYSTAL_HZ)
        self._ready_s, self._must_boot = math.inf, True
        self._end, self._conversion, self._burst, self._release = map(
            clock.create_alarm,
            (self._simulator.stop, self._convert, self._feed_uart, self._release_button),
        )
        self._wire()

    @property
    def now_s(self) -> float:
        """Since it was switched on."""
        return float(self._clock.nanos / 1e9)

    @property
    def shown(self) -> str:
        """The state on its pins."""
        if self._chip.gpio[_DETECTION].value == _HIGH:
            return "detection"
        calm, warning = (self._chip.gpio[pin].value == _HIGH for pin in (_CALM, _WARNING))
        states = {(False, False): "unknown", (True, False): "calm", (False, True): "warning"}
        return states[calm, warning]

    def awake_s(self) -> float:
        """How long the processor has not slept: its cycles, each at the speed that it then had."""
        self._count_cycles()
        return self._awake_s + self._spi.busy_s + self.flash.waited_s

    def shares(self) -> tuple[float, float]:
        """Of all its time, that in which the converter was on, and the processor awake."""
        return self.converter.spent_s()["on"] / self.now_s, self.awake_s() / self.now_s

    def run(self, duration_s: float) -> None:
        """Let this much time pass."""
        from rp2040py.execute_batch import execute_batch

        end_s = self.now_s + duration_s
        while self.now_s < end_s - 1e-9:
            if self._must_boot:
                self._boot()
            self._end.schedule((end_s - self.now_s) * 1e9)
            self._simulator.stopped = False
            # No firmware of ours uses the PIO, and asking it after each instruction is slow.
            state_machines, self._chip.pio = self._chip.pio, []
            while not self._simulator.stopped:
                execute_batch(self._simulator, 1)
            self._chip.pio = state_machines

    def receive(self, data: bytes) -> None:
        """Send bytes to its UART, at the line's speed."""
        if data and not self._unsent:
            self._burst.schedule(1e10 * min(len(data), _BURST_BYTES) / _BAUD)
        self._unsent.extend(data)

    def press(self, duration_s: float = 0.2) -> None:
        """Hold the button down for this long."""
        self._chip.gpio[_BUTTON].set_input_value(False)
        self._release.schedule(duration_s * 1e9)

    def set_battery(self, volts: float) -> None:
        """The voltage on VSYS."""
        self._adc.volts = volts

    def reset(self) -> None:
        """Restart it, as the RUN pin does."""
        self._must_boot = True
        self._simulator.stop()

    def _wire(self) -> None:
        chip, clocks = self._chip, self._chip.clocks
        chip.on_break = lambda _: self._refuse("ran an undefined instruction, or unreadable flash")
        chip.watchdog.on_watchdog_trigger = self._watchdog_barks
        chip.uart[0].on_byte = self._take_byte
        for pin in (_CS, _PWDN, _RESET):
            chip.gpio[pin].add_listener(lambda *_: self._drive_converter())
        write_clocks = clocks.write_uint32

        def switch_clock(offset: int, value: int) -> None:
            self._count_cycles()
            write_clocks(offset, value)
            self._processor_hz = self._pll.output_hz() if clocks.sys_ctrl else CRYSTAL_HZ
            if self._processor_hz not in (CRYSTAL_HZ, FULL_HZ):
                self._refuse(f"ran from a PLL at {self._processor_hz / 1e6:g} MHz")

        clocks.write_uint32 = switch_clock  # type: ignore[method-assign]

    def _boot(self) -> None:
        chip = self._chip
        self._count_cycles()
        chip.watchdog.write_uint32(0, 0)
        chip.reset(preserve_flash=True)
        chip.resets.write_uint32(0, 0x1FFFFFF)
        for part in (self._pll, self._spi, self._adc, self.flash):
            part.reset()
        self._counted_cycles, self._processor_hz, self._must_boot = 0, CRYSTAL_HZ, False
        self.boots += 1
        self.converter.enable(False)

    def _watchdog_barks(self) -> None:
        if self._chip.psm.wdsel & 0x1FFFC != 0x1FFFC:
            self._refuse("let its watchdog fire without WDSEL")
        self.reset()

    def _count_cycles(self) -> None:
        cycles = self._chip.core.cycles
        self._awake_s += (cycles - self._counted_cycles) / self._processor_hz
        self._counted_cycles = cycles

    def _drive_converter(self) -> None:
        pins, converter = self._chip.gpio, self.converter
        converter.enable(pins[_PWDN].value == _HIGH and pins[_RESET].value == _HIGH)
        converter.select(pins[_CS].value != _HIGH)
        if converter.ready_s != self._ready_s:
            self._await_frame()

    def _await_frame(self) -> None:
        self._ready_s = self.converter.ready_s
        if self._ready_s < math.inf:
            self._conversion.schedule(max(self._ready_s * 1e9 - self._clock.nanos, 0))

    def _convert(self) -> None:
        if self.converter.ready_s == self._ready_s < math.inf:
            self.converter.convert()
            self._chip.gpio[_DRDY].set_input_value(False)  # each call is an edge
        self._await_frame()

    def _feed_uart(self) -> None:
        for _ in range(min(len(self._unsent), _BURST_BYTES)):
            byte = self._unsent.popleft()
            if self._chip.uart[0].enabled:
                self._chip.uart[0].feed_byte(byte)
        if self._unsent:
            self._burst.schedule(1e10 * min(len(self._unsent), _BURST_BYTES) / _BAUD)

    def _take_byte(self, byte: int) -> None:
        uart = self._chip.uart[0]
        check_set_up(self._chip, "UART", 22, (0, 1), 2)
        if not uart.enabled or uart.word_length != 8 or abs(uart.baud_rate / _BAUD - 1) > 0.02:
            self._refuse("sent a byte before its UART had 8 bits at 115200 baud")
        self.sent.append(byte)

    def _release_button(self) -> None:
        self._chip.gpio[_BUTTON].release_input()

    def _refuse(self, fault: str) -> None:
        place = f"{self.now_s:.6f} s and address {self._chip.core.pc:#x}"
        raise Violation(f"The emulated Pico stopped at {place}: it {fault}.")


class _Logger:
    """rp2040py has no HardFault. It warns of what would be one, and of registers that it lacks."""

    def warning(self, part: str, message: str) -> None:
        if part in ("RP2040", "CortexM0Core") and "SIO" not in message:
            raise Violation(f"The emulated Pico had a fault: {message}.")

    error = warning

    def debug(self, part: str, message: str) -> None:
        """Nothing that a user needs."""

    info = debug
