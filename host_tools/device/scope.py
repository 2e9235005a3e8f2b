"""An amplifier's raw frames as they come, while the device's models go on.

csrc/device/pec_scope.c is the other end.
"""

import struct
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime, timedelta
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from firmware_export.input_map import Wiring
from firmware_export.keys import KeySource
from host_tools.device.client import Client, connect
from host_tools.device.feeding import map_inputs
from host_tools.device.protocol import Command
from host_tools.device.status import CONVERTER_FAULTS, converter_health
from pec_edge.arrays import Bools
from pec_edge.errors import DeviceError, warn
from pec_edge.recording import MISSING_NV, Samples

_REQUEST, _REPLY = struct.Struct("<III"), struct.Struct("<4I2H")
_OFF, _WAVED, _CLIPPED, _REFERENCE_OFF, _ALL_CLIPPED = 0, 8, 16, 24, 25
_SENSED_INPUTS = 8
_POLL_S = 0.1
_CLOSE_S = 1.0
# An ADS1299 that has just been plugged in needs 7 s, and a Cyton is started again every 6.
_FIRST_FRAME_S = 15.0
# The inputs that are switched on for the scope settle within this time.
_SETTLE_S = 1.0
_LONGEST_BLOCK = 2**14


class _Mode(IntEnum):
    CLOSED = 0
    ELECTRODES = 1
    TEST_SIGNAL = 2


class Frames(NamedTuple):
    """Frames in a row. Every array but the last has the shape (inputs, frames)."""

    first: int
    """The first one's number, counted from `Scope.start`."""
    samples: Samples
    """Frames that were lost are missing."""
    off: Bools
    """True where the input's electrode was off, as far as the amplifier senses that."""
    waved: Bools
    """True where the input had the converter's test signal in place of its electrode."""
    reference_off: Bools

    @property
    def stop(self) -> int:
        """The number of the frame after its last."""
        return self.first + len(self.reference_off)

    @classmethod
    def joined(cls, blocks: Sequence["Frames"]) -> "Frames":
        """One or more blocks that follow each other, as one."""
        _, samples, *flags = zip(*blocks, strict=True)
        whole = Samples(*map(np.hstack, zip(*samples, strict=True)))
        return cls(blocks[0].first, whole, *map(np.hstack, flags))

    def until(self, stop: int) -> "Frames":
        """Those before this number."""
        kept = np.s_[..., : max(stop - self.first, 0)]
        samples = Samples(self.samples.nv[kept], self.samples.clipped[kept])
        return Frames(
            self.first, samples, self.off[kept], self.waved[kept], self.reference_off[kept]
        )


class Scope:
    """Iterate over it for `Frames`, about ten times a second and without end.

    Each block follows the one before. While no frames come, the blocks are empty.

    Attributes:
        inputs: The names of the amplifier's inputs: IN1 and on.
        channels: The running model's, or without one the inputs.
        sources: For each channel its input, and the one taken off it or 0, counted from 1.
        rate_hz: The amplifier's nominal rate.
        start: This computer's clock at frame 0.
        senses_leads: Whether the amplifier can tell that an electrode is off.
        has_model: Whether a model runs; `detrends` whether the one that logs takes drift out.
    """

    def __init__(self, client: Client, test_signal: bool = False) -> None:
        self._client, report, port = client, client.report, client.link.name
        if not report.has_amplifier:
            raise DeviceError(
                f"The {report.board} on {port} has no amplifier, so there is nothing to show. Use "
                "a Pico, or start a Linux board with --pieeg, --cyton or --lines."
            )
        if not report.amplifier_rate_mhz and not report.has_model:
            raise DeviceError(
                f"The device on {port} reads lines of numbers, whose rate and unit only a model "
                "states. Send one with `pec-edge flash`."
            )
        if test_signal and converter_health(client) is None:
            raise DeviceError(
                f"The amplifier on {port} has no test signal. Leave out --test-signal."
            )
        self.rate_hz = (report.amplifier_rate_mhz or report.config.input_rate_mhz) / 1000
        self.senses_leads, self.has_model = bool(report.senses_leads), report.has_model
        self.detrends = report.config.detrend
        self._mode = _Mode.TEST_SIGNAL if test_signal else _Mode.ELECTRODES
        self._opening: tuple[int, int] | None = None
        # The next frame by the device's count, how many wait from there, and when it was measured.
        self._wanted, self._behind, self._wanted_at = 0, 0, time.monotonic()
        self._heard_at = self._wanted_at
        self.close()  # what an earlier host left in the ring is of no use
        self._unread = self._first_words()
        self.start = datetime.now() - timedelta(
            seconds=(len(self._unread) + self._behind) / self.rate_hz
        )
        self.inputs = tuple(f"IN{n}" for n in range(1, self._unread.shape[1]))
        self.channels, self._wiring = self.inputs, None
        self.sources = tuple((n + 1, 0) for n in range(len(self.inputs)))
        if report.has_model:
            about = client.about()
            self._wiring = Wiring(**about["input"])._replace(nv_per_unit=1.0)
            self.channels = tuple(about["channels"])
            self.sources = tuple((plus, minus) for plus, minus, *_ in self._wiring.sources)
        self._count = 0

    def __iter__(self) -> Iterator[Frames]:
        words, self._unread = self._unread, self._unread[:0]
        while True:
            yield self._frames(words)
            if not self._behind:
                time.sleep(max(self._heard_at + _POLL_S - time.monotonic(), 0))
            lost, words = self._fetch()
            if words.shape[1] != len(self.inputs) + 1:
                if len(words):
                    raise DeviceError("The amplifier's inputs have changed. Begin again.")
                words = self._unread
            for done in range(0, lost, _LONGEST_BLOCK):
                missing = np.full((min(lost - done, _LONGEST_BLOCK), words.shape[1]), MISSING_NV)
                missing[:, 0] = 0
                yield self._frames(missing.astype(np.int32))

    def as_channels(self, frames: Frames) -> Samples:
        """The frames through the model's input map. A channel with a loose electrode is clipped."""
        nv, clipped = frames.samples
        spoilt = clipped | frames.off | frames.reference_off
        if self._wiring is None:
            return Samples(nv, spoilt)
        # Row 0 stands for no input, and the rows at the end for inputs that the amplifier lacks.
        beyond = max(self._wiring.inputs - len(nv), 0)
        values = np.where((nv == MISSING_NV) | frames.waved, np.nan, nv)
        values = np.pad(values, ((0, beyond), (0, 0)), constant_values=np.nan)
        spoilt, (plus, minus) = np.pad(spoilt, ((1, beyond), (0, 0))), np.array(self.sources).T
        return map_inputs(values, spoilt[plus] | spoilt[minus], self._wiring)

    def health(self) -> dict[str, Any] | None:
        """The `converter` of a status; None for an amplifier that does not check itself."""
        return converter_health(self._client)

    def silence(self) -> DeviceError:
        """The error for an amplifier that sends nothing, with the likely cause."""
        health = self.health()
        fault = CONVERTER_FAULTS.get(health["state"]) if health else None
        return DeviceError(
            f"The amplifier on {self._client.link.name} "
            f"{fault or 'sends no frames: check that it is connected and on'}."
        )

    def close(self) -> None:
        """Let the converter rest again. A device that is not told does so after 10 s."""
        with suppress(DeviceError):
            self._client.link.ask(Command.SCOPE, _REQUEST.pack(0, 0, _Mode.CLOSED), _CLOSE_S)

    def _first_words(self) -> NDArray[np.int32]:
        """From the first frame in which every input has settled."""
        deadline, passed = time.monotonic() + _FIRST_FRAME_S, 0
        while True:
            words = self._fetch()[1]
            whole = np.flatnonzero((words[:, 1:] != MISSING_NV).all(axis=1))
            passed += len(words)
            if len(whole) or (len(words) and passed > _SETTLE_S * self.rate_hz):
                return words[whole[0] if len(whole) else 0 :]
            if time.monotonic() > deadline and not len(words):
                self.close()
                raise self.silence()
            time.sleep(0 if self._behind else _POLL_S)

    def _fetch(self) -> tuple[int, NDArray[np.int32]]:
        """How many frames were lost, and the next ones: in each row the state and the inputs."""
        reply = self._client.link.ask(
            Command.SCOPE, lambda most: _REQUEST.pack(self._wanted, most, self._mode)
        )
        boot, opened_ms, first, so_far, inputs, count = _REPLY.unpack_from(reply)
        words = _decoded(reply[_REPLY.size :], count, inputs + 1)
        self._heard_at = now = time.monotonic()
        if not so_far:
            return 0, words
        if (boot, opened_ms) != self._opening:
            # The device counts anew, so only this computer's clock can measure the break.
            lost = max(round((now - self._wanted_at) * self.rate_hz) - so_far, 0)
            if self._opening is not None:
                warn("The device restarted, or closed the scope. That time has no samples.")
            self._opening, first, words = (boot, opened_ms), 0, words[:0]
        else:
            lost = (first - self._wanted) % 2**32
        self._wanted = (first + len(words)) % 2**32
        self._behind = (so_far - self._wanted) % 2**32
        if len(words) or lost:
            self._wanted_at = now - self._behind / self.rate_hz
        return lost, words

    def _frames(self, words: NDArray[np.int32]) -> Frames:
        state, nv = words[:, 0], np.ascontiguousarray(words[:, 1:].T)
        numbers = np.arange(len(nv))[:, None]
        off, waved, clipped = (
            (state >> shift + numbers % _SENSED_INPUTS & 1 == 1) & (numbers < _SENSED_INPUTS)
            for shift in (_OFF, _WAVED, _CLIPPED)
        )
        samples = Samples(nv, clipped | (state >> _ALL_CLIPPED & 1 == 1))
        first, self._count = self._count, self._count + len(state)
        return Frames(first, samples, off, waved, state >> _REFERENCE_OFF & 1 == 1)


@contextmanager
def open_scope(port: str, *, key: KeySource = None, test_signal: bool = False) -> Iterator[Scope]:
    """The raw frames of a device's amplifier, for the length of a block.

    Args:
        port: The device's serial port.
        key: Its key or the key's file. None takes PEC_EDGE_KEY.
        test_signal: Give the converter's square wave to each input while no window needs it.
    """
    with connect(port, key) as client:
        scope = Scope(client, test_signal)
        try:
            yield scope
        finally:
            scope.close()


def _decoded(code: bytes, frames: int, width: int) -> NDArray[np.int32]:
    """Each word is its difference from that of the frame before, as in the sample code."""
    septets = np.frombuffer(code, np.uint8)
    ends = np.flatnonzero(septets < 0x80) + 1
    if len(ends) != frames * width:
        raise DeviceError("The device's frames do not add up. Install a runtime of this release.")
    if not frames:
        return np.empty((0, width), np.int32)
    starts = np.r_[0, ends[:-1]]
    places = (np.arange(ends[-1]) - np.repeat(starts, ends - starts)).astype(np.uint32)
    parts = (septets[: ends[-1]] & 0x7F).astype(np.uint32) << 7 * places
    folded = np.add.reduceat(parts, starts, dtype=np.uint32)
    steps = (folded >> 1 ^ -(folded & 1)).reshape(frames, width)
    return np.asarray(steps.cumsum(axis=0, dtype=np.uint32).view(np.int32))
