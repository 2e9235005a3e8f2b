"""A strict model of the Pico's W25Q16JV flash, behind the RP2040's serial interface."""

from mmap import mmap
from typing import Any

from host_tools.device.pico.ads1299 import Violation
from host_tools.device.pico.flash_file import FLASH_BYTES, PAGE_BYTES, SECTOR_BYTES
from host_tools.device.pico.peripherals import Peripheral

_CTRLR0, _SSIENR, _RXFLR, _STATUS, _DATA, _SPI_CTRLR0 = 0, 8, 0x24, 0x28, 0x60, 0xF4
_PROGRAM, _READ, _READ_STATUS, _WRITE_ENABLE, _ERASE = 0x02, 0x03, 0x05, 0x06, 0x20
_READING = {_SSIENR: 1, _CTRLR0: 0x001F0300, _SPI_CTRLR0: 0x03000218}
# Run as code, this is an undefined instruction.
_UNREADABLE = b"\xde" * FLASH_BYTES

ERASE_S = 0.4
PROGRAM_S = 0.003


class FlashChip(Peripheral):
    """Takes the datasheet's longest times. As memory it reads true only while set up for that.

    Attributes:
        contents: What it holds.
        erases: How many sectors it has erased.
        changes: How many times its contents have changed.
        waited_s: How long the processor has waited for it.
    """

    def __init__(self, chip: Any, contents: mmap | bytearray) -> None:
        super().__init__(chip)
        self.contents, self.erases, self.changes = contents, 0, 0
        self.waited_s = 0.0
        self.reset()
        chip.qspi[1].add_listener(lambda level, _: self._select(level == 0))

    def reset(self) -> None:
        super().reset()
        self._sent, self._received = bytearray(), bytearray()
        self._selected = self._writable = self._readable = False
        self._busy_until_ns = 0.0
        self.chip.flash[:FLASH_BYTES] = _UNREADABLE

    def read_uint32(self, offset: int) -> int:
        if offset == _DATA:
            return self._received.pop(0) if self._received else 0
        if offset == _STATUS:
            return 0x0E if self._received else 0x06
        return len(self._received) if offset == _RXFLR else super().read_uint32(offset)

    def write_uint32(self, offset: int, value: int) -> None:
        if offset == _DATA:
            self._received.append(self._exchange(value & 0xFF) if self._selected else 0xFF)
            return
        super().write_uint32(offset, value)
        readable = _READING.items() <= self.registers.items()
        if readable != self._readable:
            self._check_idle("read as memory")
            self._readable = readable
            self.chip.flash[:FLASH_BYTES] = self.contents if readable else _UNREADABLE

    def _exchange(self, byte: int) -> int:
        self._sent.append(byte)
        if self._sent[0] == _READ_STATUS:
            # Each look at a busy chip lets time pass until something else happens.
            clock = self.chip.clock
            if (left_ns := self._busy_until_ns - clock.nanos) > 0:
                wait_ns = min(left_ns, clock.nanos_to_next_alarm)
                self.waited_s += wait_ns / 1e9
                clock.tick(wait_ns)
            return int(left_ns > 0)
        if self._sent[0] == _READ and len(self._sent) > 4:
            return self.contents[int.from_bytes(self._sent[1:4]) + len(self._sent) - 5]
        return 0xFF

    def _select(self, low: bool) -> None:
        sent, self._sent, self._selected = self._sent, bytearray(), low
        if sent and sent[0] == _WRITE_ENABLE:
            self._writable = True
        elif sent and self._writable and sent[0] != _READ_STATUS:
            self._check_idle("written")
            self._change(sent[0], int.from_bytes(sent[1:4]), sent[4:])
            self._writable, self.changes = False, self.changes + 1

    def _change(self, command: int, address: int, data: bytearray) -> None:
        size = {_ERASE: SECTOR_BYTES, _PROGRAM: len(data)}.get(command, 0)
        unit = SECTOR_BYTES if command == _ERASE else PAGE_BYTES
        if not size or address % unit + size > unit or address >= FLASH_BYTES:
            raise Violation(f"The modelled flash got command {command:02X} for {address:#x}.")
        span = slice(address, address + size)
        if command == _ERASE:
            self.contents[span] = b"\xff" * size
            self.erases += 1
        else:
            pairs = list(zip(self.contents[span], data, strict=True))
            if any(0xFF not in pair for pair in pairs):
                raise Violation(f"The modelled flash was written twice near {address:#x}.")
            self.contents[span] = bytes(map(min, pairs))
        duration_s = ERASE_S if command == _ERASE else PROGRAM_S
        self._busy_until_ns = self.chip.clock.nanos + duration_s * 1e9

    def _check_idle(self, use: str) -> None:
        if self.chip.clock.nanos < self._busy_until_ns:
            raise Violation(f"The modelled flash was {use} while it was busy.")
