"""A recording at the electrodes of the modelled converter.

Emulated time does not keep step with the host's, so a host's clock would scatter the log's dates.
"""

import math
import struct
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from firmware_export.keys import Key
from host_tools.device.pico.ads1299 import FULL_SCALE, UV_PER_COUNT
from host_tools.device.protocol import SIGNED, Command, Message, Result, Session
from pec_edge.arrays import Floats
from pec_edge.errors import InputError
from pec_edge.reading import Reading, Source, read_recording
from pec_edge.recording import MISSING_NV, Recording, Samples

RATE_HZ = 250
INPUTS = 8

_BLOCK_FRAMES = 1000
_LOBES = 16


def as_converted(recording: Source, reading: Reading = Reading()) -> Recording:
    """What the emulated Pico's converter makes of a recording: its counts, at 250 Hz.

    With the default input map, `predict` gives for this the very records that the Pico logs,
    unless an input stays beyond 187.5 mV for a second: the Pico then lowers its gain.
    """
    source = read_recording(recording, reading)
    start_s, end_s = source.span_s
    return Recording(
        source.name,
        source.channels,
        RATE_HZ * 1000,
        math.floor((end_s - start_s) * RATE_HZ + 1e-6),
        _Converted(source, round(start_s * source.rate_hz)),
        source.start and source.start + timedelta(seconds=start_s),
        simulated=source.simulated,
    )


@dataclass(frozen=True)
class _Converted:
    recording: Recording
    origin: int

    def read(self, first: int, stop: int) -> Samples:
        if self.recording.rate_mhz == RATE_HZ * 1000:
            uv = self.recording.read(self.origin + first, self.origin + stop).uv
        else:
            starts = range(first, stop, _BLOCK_FRAMES)
            uv = np.hstack([self._resample(at, min(at + _BLOCK_FRAMES, stop)) for at in starts])
        counts = np.clip(np.rint(uv / UV_PER_COUNT), -FULL_SCALE - 1, FULL_SCALE)
        nv = np.trunc(counts * UV_PER_COUNT * 1000 + np.copysign(0.5, counts))
        railed = (counts >= FULL_SCALE) | (counts < -FULL_SCALE)
        return Samples(np.where(np.isnan(nv), MISSING_NV, nv).astype(np.int32), railed)

    def _resample(self, first: int, stop: int) -> Floats:
        """By a Lanczos kernel, which also keeps out what lies above half the lower rate."""
        step = self.recording.rate_hz / RATE_HZ
        width = max(step, 1.0)
        places = self.origin + np.arange(first, stop) * step
        reach = math.ceil(_LOBES * width)
        near = np.floor(places).astype(int)[:, None] + np.arange(1 - reach, reach + 1)
        distances = (near - places[:, None]) / width
        weights = np.sinc(distances) * np.sinc(distances / _LOBES) * (abs(distances) < _LOBES)
        weights /= weights.sum(axis=1, keepdims=True)
        near = near.clip(0, self.recording.n_samples - 1)
        low, high = int(near[0, 0]), int(near[-1, -1])
        rows = self.recording.read(low, high + 1).uv
        return np.array([(row[near - low] * weights).sum(axis=1) for row in rows])


class Player:
    """The `Electrodes` of a recording. They are off where it has no samples, and after its end.

    Args:
        recording: What to play.
        reading: Its span; and `channels`, to stand in for the model's.
        about: What the running image says of itself. The model's channels are put where its input
            map looks for them. If the recording has no such, its own are the inputs, in order.

    Attributes:
        recording: The channels that are played, as the converter gives them.
        placed: Whether they are placed for the model.
    """

    def __init__(
        self, recording: Source, reading: Reading | None = None, about: dict[str, Any] | None = None
    ) -> None:
        reading = reading or Reading()
        sources = about["input"]["sources"] if about else []
        named = None
        if about and not reading.channels:
            with suppress(InputError):
                named = as_converted(recording, replace(reading, channels=about["channels"]))
        self.recording = named or as_converted(recording, reading)
        count = len(self.recording.channels)
        self.placed = count == len(sources) and bool(named or reading.channels)
        if not self.placed:
            sources = [(number + 1, 0) for number in range(count)]
        inputs = np.arange(1, INPUTS + 1)
        taking = np.array([(inputs == one[0]) * 1.0 - (inputs == one[1]) for one in sources])
        # The smallest potentials that have these differences.
        self._mixing, self._touching = np.linalg.pinv(taking).round(12), taking.T != 0
        self._block = -1
        self._frames: list[list[float]] = []

    def __call__(self, elapsed_s: float) -> Sequence[float]:
        block, frame = divmod(round(elapsed_s * RATE_HZ), _BLOCK_FRAMES)
        if block != self._block:
            channels_uv = self.recording.read(block * _BLOCK_FRAMES, (block + 1) * _BLOCK_FRAMES).uv
            inputs_uv = self._mixing @ np.nan_to_num(channels_uv)
            inputs_uv[self._touching @ np.isnan(channels_uv)] = math.nan
            inputs_uv[~self._touching.any(axis=1)] = math.nan
            self._block, self._frames = block, inputs_uv.T.tolist()
        return self._frames[frame]


_TIME = struct.Struct("<q")


class Redating:
    """Rewrites the time in a greeting. With the device's key it follows the session to tag that.

    A request that the device would refuse is passed on as it is.
    """

    def __init__(self, key: Key | None) -> None:
        self._key, self._challenge = key, b""
        self._session: Session | None = None

    def note_reply(self, reply: Message) -> None:
        """Call this with all that the device says."""
        if reply.result == Result.NEEDS_KEY:
            self._challenge = reply.body

    def passed_on(self, request: Message, now_ms: int) -> Message:
        """Call this with all that the host says."""
        if request.command == Command.HELLO:
            return _dated(request, now_ms)
        if request.command == Command.UNLOCK | SIGNED and self._key is not None:
            session = Session(self._key, self._challenge, request.body)
            self._session = session if session.checked(request) else self._session
        elif request.command == Command.HELLO | SIGNED and self._session is not None:
            bare = self._session.checked(request)
            return request if bare is None else self._session.signed(_dated(bare, now_ms))
        return request


def _dated(hello: Message, now_ms: int) -> Message:
    """A time of 0 sets no clock, and stays."""
    if len(hello.body) < _TIME.size or not any(hello.body[: _TIME.size]):
        return hello
    return hello._replace(body=_TIME.pack(now_ms) + hello.body[_TIME.size :])
