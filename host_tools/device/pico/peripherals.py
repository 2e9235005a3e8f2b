"""Parts of the RP2040 that rp2040py leaves out, or lets work when they are not set up."""

import math
import secrets
from typing import Any

from host_tools.device.pico.ads1299 import Ads1299, Violation

CRYSTAL_HZ = 12_000_000
FULL_HZ = 125_000_000

_CR0, _CR1, _DATA, _STATUS, _PRESCALE = 0, 4, 8, 0xC, 0x10
_PLL_PWR, _PLL_FBDIV, _PLL_PRIM = 4, 8, 0xC
_ADC_CS, _ADC_RESULT, _RANDOM_BIT = 0, 4, 0x1C
_UNSETTLED_CONVERSIONS = 4


class Peripheral:
    """Registers that hold what is written to them, as rp2040py's bus expects."""

    def __init__(self, chip: Any) -> None:
        self.chip = chip
        self.registers: dict[int, int] = {}

    def reset(self) -> None:
        """Forget every register."""
        self.registers.clear()

    def read_uint32(self, offset: int) -> int:
        """A register's value."""
        return self.registers.get(offset, 0)

    def write_uint32(self, offset: int, value: int) -> None:
        """Set a register."""
        self.registers[offset] = value

    def write_uint32_atomic(self, offset: int, value: int, alias: int) -> None:
        """Write a register, or by its alias toggle, set or clear bits."""
        if alias:
            old = self.registers.get(offset, 0)
            value = (old ^ value, old | value, old & ~value)[alias - 1]
        self.write_uint32(offset, value & 0xFFFFFFFF)


def check_set_up(chip: Any, name: str, block: int, pins: tuple[int, ...], function: int) -> None:
    """Refuse the use of a serial block that is held in reset, or lacks its clock or its pins."""
    from_crystal = chip.clocks.peri_ctrl == 1 << 11 | 4 << 5
    if chip.resets.read_uint32(0) >> block & 1 or not from_crystal:
        raise Violation(f"The emulated {name} was used in reset, or without the crystal's clock.")
    if any(chip.gpio[pin].function_select != function for pin in pins):
        raise Violation(f"The emulated {name} was used without its pins, GP{pins}.")


class Pll(Peripheral):
    """The system's PLL, which locks at once."""

    def reset(self) -> None:
        self.registers = {_PLL_PWR: 0x2D, _PLL_FBDIV: 0, _PLL_PRIM: 0x77000}

    def read_uint32(self, offset: int) -> int:
        locked = not self.registers[_PLL_PWR] & 0x21
        return locked << 31 | 1 if offset == 0 else super().read_uint32(offset)

    def output_hz(self) -> float:
        """0 while it is off."""
        dividers = self.registers[_PLL_PRIM]
        if self.registers[_PLL_PWR] & 0x29:
            return 0
        oscillator_hz = CRYSTAL_HZ * self.registers[_PLL_FBDIV]
        return oscillator_hz / (dividers >> 16 & 7) / (dividers >> 12 & 7)


class Adc(Peripheral):
    """The ADC. Its input 3 has a third of `volts`, and a conversion takes no time."""

    volts = 3.9

    def __init__(self, chip: Any) -> None:
        super().__init__(chip)
        self._conversions = 0

    def read_uint32(self, offset: int) -> int:
        control = super().read_uint32(_ADC_CS)
        if offset == _ADC_CS:
            return control | (control & 1) << 8
        if offset != _ADC_RESULT:
            return super().read_uint32(offset)
        if self._conversions <= _UNSETTLED_CONVERSIONS:
            raise Violation("The emulated ADC was read in its first conversions after power-up.")
        return min(round(self.volts / 3 / 3.3 * 4096), 4095) if control >> 12 & 7 == 3 else 0

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == _ADC_CS:
            was_on = super().read_uint32(_ADC_CS) & 1
            self._conversions = self._conversions + (value >> 2 & 1) if was_on & value else 0
            value &= ~4
        super().write_uint32(offset, value)


class RingOscillator(Peripheral):
    """Its random bit, which is biased, and must not be read faster than the maker's SDK does."""

    def __init__(self, chip: Any) -> None:
        super().__init__(chip)
        self._read_ns = -math.inf

    def read_uint32(self, offset: int) -> int:
        if offset != _RANDOM_BIT:
            return super().read_uint32(offset)
        since_ns, self._read_ns = self.chip.clock.nanos - self._read_ns, self.chip.clock.nanos
        if since_ns < 10_000:
            raise Violation("The emulated ring oscillator's bit was read twice within 10 µs.")
        return secrets.randbelow(10) < 6


class Spi(Peripheral):
    """SPI0 with the converter on it. A byte takes its time, which `busy_s` adds up."""

    def __init__(self, chip: Any, converter: Ads1299) -> None:
        super().__init__(chip)
        self._converter, self._received = converter, bytearray()
        self._mode, self._clock_hz, self.busy_s = 0, 0.0, 0.0

    def read_uint32(self, offset: int) -> int:
        if offset == _STATUS:
            return 7 if self._received else 3
        return self._received.pop(0) if offset == _DATA else super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset != _DATA:
            super().write_uint32(offset, value)
            self._clock_hz = 0.0
            return
        if not self._clock_hz:
            self._take_settings()
        self.chip.clock.tick(8e9 / self._clock_hz)
        self.busy_s += 8 / self._clock_hz
        self._received.append(self._converter.exchange(value, self._mode, self._clock_hz))

    def _take_settings(self) -> None:
        check_set_up(self.chip, "SPI", 16, (16, 18, 19), 1)
        control, prescale = self.read_uint32(_CR0), self.read_uint32(_PRESCALE)
        if self.read_uint32(_CR1) != 2 or control & 0x3F != 7 or not prescale or prescale % 2:
            raise Violation("The emulated SPI was used before it was a master for 8-bit words.")
        self._mode = (control >> 6 & 1) << 1 | control >> 7 & 1
        self._clock_hz = CRYSTAL_HZ / prescale / (1 + (control >> 8))
