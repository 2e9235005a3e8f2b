"""A strict model of the ADS1299: it raises `Violation` where the real chip might just misbehave."""

import math
import random
from collections.abc import Callable, Sequence
from typing import NoReturn

from pec_edge.errors import DeviceError

ID, CONFIG1, CONFIG2, CONFIG3, LOFF, CH1SET = range(6)
LOFF_SENSP, LOFF_SENSN, LOFF_STATP, LOFF_STATN = 0x0F, 0x10, 0x12, 0x13
GPIO, MISC1, MISC2, CONFIG4 = range(0x14, 0x18)

GAINS = (1, 2, 4, 6, 8, 12, 24)

# By address: the reserved bits, and what they must be.
_RESERVED = {
    CONFIG1: (0x98, 0x90),
    CONFIG2: (0xE8, 0xC0),
    CONFIG3: (0x60, 0x60),
    LOFF: (0x10, 0x00),
    MISC1: (0xDF, 0x00),
    MISC2: (0xFF, 0x00),
    CONFIG4: (0xF5, 0x00),
}
_BIT_FOR_EACH_INPUT = range(0x0D, 0x12)


class Violation(DeviceError):
    """Firmware did what a datasheet forbids."""


def after_reset(inputs: int) -> bytearray:
    """The registers of the part with 4, 6 or 8 inputs."""
    registers = bytearray(CONFIG4 + 1)
    registers[:4] = 0x3C + (inputs - 4) // 2, 0x96, 0xC0, 0x60
    registers[CH1SET : CH1SET + inputs] = b"\x61" * inputs
    registers[GPIO] = 0x0F
    return registers


def fault_in(address: int, value: int, inputs: int) -> str | None:
    """What is wrong with writing this value, if anything."""
    mask, required = _RESERVED.get(address, (0, 0))
    is_channel = CH1SET <= address < CH1SET + 8
    if address in (ID, LOFF_STATP, LOFF_STATN):
        return "is read-only"
    if value & mask != required:
        return "has wrong reserved bits"
    if (is_channel and address >= CH1SET + inputs) or (
        address in _BIT_FOR_EACH_INPUT and value >> inputs
    ):
        return "is for an input that this part does not have"
    if (
        (address == CONFIG1 and value & 7 == 7)
        or (address == CONFIG2 and value & 3 == 2)
        or (is_channel and value >> 4 & 7 == 7)
    ):
        return "has a forbidden code"
    return None


Electrodes = Callable[[float], Sequence[float]]
"""The microvolts at each input, so many seconds after the first frame of them; NaN if off."""

UV_PER_COUNT = 4.5e6 / 24 / 2**23
FULL_SCALE = 2**23 - 1

_WAKEUP, _STANDBY, _RESET, _START, _STOP = 0x02, 0x04, 0x06, 0x08, 0x0A
_RDATAC, _SDATAC, _RDATA, _RREG, _WREG = 0x10, 0x11, 0x12, 0x20, 0x40
_SHORTED, _TEST = 1, 5
_CHARGE_S, _REFERENCE_S, _WAKE_S = 2.4, 0.15, 31e-6
# The datasheet gives no time for an electrode. This is ten time constants of 1 MΩ and 47 nF.
_ELECTRODE_S = 0.47
_TEST_UV = 4.5e6 / 2400


def no_electrodes(_: float) -> Sequence[float]:
    """Nothing is connected."""
    return (math.nan,) * 8


class Ads1299:
    """The chip at its pins. Its owner calls `convert` at each `ready_s`.

    Args:
        now_s: The true time.
        electrodes: What it measures.
        inputs: 4, 6 or 8.
        clock_error: The share by which its oscillator is fast.

    Attributes:
        ready_s: When DRDY next falls; infinite while it does not convert.
        unread: DRDY is low.
        reference_off: Set it to take the reference electrode off.
    """

    def __init__(
        self,
        now_s: Callable[[], float],
        electrodes: Electrodes = no_electrodes,
        inputs: int = 8,
        clock_error: float = 0.0,
    ) -> None:
        self.electrodes, self.inputs, self.reference_off = electrodes, inputs, False
        self.first_measured_s: float | None = None
        self._now_s, self._cycle_s = now_s, 1 / (2.048e6 * (1 + clock_error))
        self._plugged, self._enabled, self._selected = True, False, False
        self._spent_s = {"down": 0.0, "standby": 0.0, "on": 0.0}
        self._state, self._since_s = "down", now_s()
        self._deaf_until_s = self._byte_end_s = self._deselected_s = -math.inf
        self._busy, self._random = (-math.inf, ""), random.Random(0)
        self.reset()

    def reset(self) -> None:
        """What the RESET command does, and also a dip in its supply."""
        self.registers = after_reset(self.inputs)
        self.ready_s, self.unread = math.inf, False
        self._streaming, self._reference_s = True, math.inf
        self._command, self._reply = bytearray(), bytearray()
        self._frame, self._frame_fault = b"", ""
        self._stopped_s = self._electrodes_s = -math.inf
        self._settled_s = [-math.inf] * self.inputs
        if self._state == "standby":
            self._enter("on")

    def spent_s(self) -> dict[str, float]:
        """The seconds that it has been "down", in "standby" and "on", its start included."""
        self._enter(self._state)
        return dict(self._spent_s)

    def enable(self, high: bool) -> None:
        """The level of PWDN and RESET."""
        if high != self._enabled:
            self._enabled = high
            self._supply()
            self._busy = (self._now_s() + _CHARGE_S, "before VCAP1 had charged")

    def plug(self, present: bool) -> None:
        """Connect or remove it. No driver can know of that, so it is deaf while it starts."""
        self._plugged, self._deaf_until_s = present, self._now_s() + _CHARGE_S
        self._supply()

    def select(self, low: bool) -> None:
        """The level of CS."""
        now_s, changed, self._selected = self._now_s(), low != self._selected, low
        if changed and low and now_s - self._deselected_s < 2 * self._cycle_s:
            self._refuse("CS was high for less than 2 clock cycles")
        if changed and not low:
            if self._command:
                self._refuse("CS rose inside a command")
            if now_s - self._byte_end_s < 4 * self._cycle_s:
                self._refuse("CS rose less than 4 clock cycles after a byte")
            self._deselected_s, self._reply = now_s, bytearray()

    def exchange(self, byte: int, mode: int, clock_hz: float) -> int:
        """Call this as a byte on the SPI ends. Returns the byte that the chip sent meanwhile."""
        now_s = self._now_s()
        if not self._plugged or not self._selected or now_s < self._deaf_until_s:
            return 0
        if self._state == "down":
            self._refuse("the SPI ran while it was powered down")
        if mode != 1 or clock_hz > 20e6:
            self._refuse(f"the SPI ran in mode {mode} at {clock_hz / 1e6:g} MHz")
        if now_s - 8 / clock_hz < self._busy[0]:
            self._refuse(f"a byte came {self._busy[1]}")
        soon, self._byte_end_s = now_s - self._byte_end_s < 4 * self._cycle_s, now_s
        if self._streaming and byte == 0 and not self._reply:
            self._send_frame()
        if self._reply:
            if byte:
                self._refuse("DIN was not low while it was read")
            return self._reply.pop(0)
        if soon:
            self._refuse("a command's byte ended less than 4 clock cycles after the last")
        return self._obey(byte)

    def convert(self) -> None:
        """Finish the frame that is due at `ready_s`."""
        now_s, registers = self.ready_s, self.registers
        if self._streaming and self._reply:
            self._refuse("a frame was read across the next DRDY in RDATAC")
        settings = registers[CH1SET : CH1SET + self.inputs]
        inputs_uv = no_electrodes(0)
        if worn := any(setting & 0x87 == 0 for setting in settings):
            if self.first_measured_s is None:
                self.first_measured_s = now_s
            inputs_uv = self.electrodes(now_s - self.first_measured_s)
        data, off = bytearray(), 0
        for number, setting in enumerate(settings):
            off |= math.isnan(inputs_uv[number]) << number
            count = 0 if setting & 0x80 else self._count(setting, inputs_uv[number], now_s)
            if now_s < self._settled_s[number]:
                count = self._random.randrange(-FULL_SCALE, FULL_SCALE)
            data += count.to_bytes(3, "big", signed=True)
        registers[LOFF_STATP] = self._sensed(LOFF_SENSP, off)
        registers[LOFF_STATN] = self._sensed(LOFF_SENSN, 0xFF * self.reference_off)
        status = 0xC << 20 | registers[LOFF_STATP] << 12 | registers[LOFF_STATN] << 4
        self._frame, self._frame_fault = status.to_bytes(3, "big") + data, ""
        if now_s - 4 * self._period_s() < self._reference_s:
            self._frame_fault = "with the reference off or unsettled"
        elif worn and now_s < self._electrodes_s:
            self._frame_fault = "before the electrodes had settled from bias and lead-off"
        self.ready_s, self.unread = now_s + self._period_s(), True

    def _sensed(self, watch: int, off: int) -> int:
        """A byte of the status. Its bits for inputs that are not watched mean nothing."""
        watched = self.registers[watch] if self.registers[CONFIG4] & 2 else 0
        return off & watched | self._random.getrandbits(self.inputs) & ~watched

    def _count(self, setting: int, uv: float, now_s: float) -> int:
        test = self.registers[CONFIG2]
        if setting & 7 == _TEST and test & 0x10:
            half_s = self._cycle_s * (2**19 if test & 1 else 2**20)
            sign = 1 if test & 3 == 3 or now_s // half_s % 2 else -1
            uv = sign * _TEST_UV * (2 if test & 4 else 1)
        elif setting & 7 in (_SHORTED, _TEST):
            uv = 0.0
        elif setting & 7:
            self._refuse(f"input {setting & 7} of a channel's multiplexer is not modelled")
        elif math.isnan(uv) or self.reference_off or not self.registers[MISC1]:
            return FULL_SCALE  # an open input drifts to a rail
        counts = uv * GAINS[setting >> 4 & 7] / 24 / UV_PER_COUNT
        return round(min(max(counts, -FULL_SCALE - 1), FULL_SCALE))

    def _obey(self, byte: int) -> int:
        if self._command:
            return self._access(byte)
        is_access = byte & 0xE0 in (_RREG, _WREG)
        if self._state == "standby" and byte != _WAKEUP:
            self._refuse(f"command {byte:02X} came in standby")
        if self._streaming and (is_access or byte == _RDATA):
            self._refuse(f"command {byte:02X} came in RDATAC")
        if byte in (_START, _STANDBY) and self._now_s() < self._stopped_s:
            self._refuse(f"command {byte:02X} came before the conversion after STOP had finished")
        if is_access:
            self._command.append(byte)
        elif byte == _RDATA:
            self._send_frame()
        elif byte in (_RDATAC, _SDATAC):
            self._streaming = byte == _RDATAC
        elif byte == _START and self.ready_s == math.inf:
            self.ready_s = self._now_s() + 4 * self._period_s() + 9 * self._cycle_s
            self.unread = False
        elif byte in (_STOP, _STANDBY):
            if self.ready_s < math.inf:
                self._stopped_s = self._now_s() + self._period_s()
            self.ready_s = math.inf
            self._enter("standby" if byte == _STANDBY else "on")
        elif byte == _WAKEUP and self._state == "standby":
            self._enter("on")
            self._busy = (self._now_s() + _WAKE_S, "before it had woken")
            if self.registers[CONFIG3] & 4 or self.registers[LOFF_SENSP]:
                self._electrodes_s = self._now_s() + _ELECTRODE_S
        elif byte == _RESET:
            self.reset()
            self._busy = (self._now_s() + 18 * self._cycle_s, "before its reset had ended")
        elif byte not in (_START, _WAKEUP):
            self._refuse(f"{byte:02X} is no command")
        return 0

    def _access(self, byte: int) -> int:
        self._command.append(byte)
        code, more, *values = self._command
        first = code & 0x1F
        if first + more > CONFIG4:
            self._refuse(f"there is no register {first + more:02X}")
        address = first + len(values) - 1
        if len(values) > more:
            self._command.clear()
        if not values:
            return 0
        if code & 0xE0 == _RREG:
            return self.registers[address]
        if fault := fault_in(address, byte, self.inputs):
            self._refuse(f"{byte:02X} was written to register {address:02X}, which {fault}")
        if address == CONFIG3:
            on_s = min(self._reference_s, self._now_s() + _REFERENCE_S)
            self._reference_s, byte = on_s if byte & 0x80 else math.inf, byte & 0xFE
        self._disturb(address, byte)
        self.registers[address] = byte
        return 0

    def _disturb(self, address: int, byte: int) -> None:
        """What must settle after this write. While it converts, an input meanwhile reads noise."""
        now_s, old, converting = self._now_s(), self.registers[address], self.ready_s < math.inf
        starts = byte & ~old
        if address == CONFIG1 and converting and byte != old:
            self.ready_s = now_s + 4 * self._period_s()
        elif address - CH1SET in range(self.inputs) and converting and byte != old:
            number = address - CH1SET
            self._settled_s[number] = max(self._settled_s[number], now_s + 3 * self._period_s())
        elif address == LOFF_SENSP and converting:
            for number in range(self.inputs):
                if starts >> number & 1:
                    self._settled_s[number] = now_s + _ELECTRODE_S
        elif starts & {CONFIG3: 4, LOFF_SENSP: 0xFF, CONFIG4: 2}.get(address, 0):
            self._electrodes_s = now_s + _ELECTRODE_S

    def _send_frame(self) -> None:
        if not self.unread:
            self._refuse("a frame was read before DRDY")
        if self._frame_fault:
            self._refuse(f"a frame was read {self._frame_fault}")
        self._reply, self.unread = bytearray(self._frame), False

    def _period_s(self) -> float:
        return self._cycle_s * (128 << (self.registers[CONFIG1] & 7))

    def _supply(self) -> None:
        self.reset()
        self._enter("on" if self._plugged and self._enabled else "down")

    def _enter(self, state: str) -> None:
        now_s = self._now_s()
        self._spent_s[self._state] += now_s - self._since_s
        self._state, self._since_s = state, now_s

    def _refuse(self, fault: str) -> NoReturn:
        raise Violation(f"The modelled ADS1299 stopped at {self._now_s():.6f} s: {fault}.")
