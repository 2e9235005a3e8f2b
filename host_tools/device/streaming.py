"""Sends a device the frames that its windows need, as live input or as a replay."""

import struct
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from host_tools.device.client import Client
from host_tools.device.entries import Record, unpack_record
from host_tools.device.link import PATIENCE_S
from host_tools.device.protocol import SUMMARY, Command, Origin
from pec_edge._core import Plan
from pec_edge.arrays import Ints
from pec_edge.errors import DeviceError
from pec_edge.recording import Samples

_MISSING = 2
_SHARED, _APART = 1, 2


class SampleCoder:
    """Codes one stream. Each value is sent as its difference from the channel's last."""

    def __init__(self, channels: int, kind_bits: int = 2) -> None:
        self._kind_bits = kind_bits
        self._last_nv = np.zeros((1, channels), np.int32)

    def frames(self, nv: NDArray[np.int32], kinds: Ints) -> bytes:
        """One or more frames: nanovolts (channels, frames), and the kind of each frame."""
        rows = np.vstack([self._last_nv, nv.T])
        self._last_nv = rows[-1:]
        steps = np.diff(rows, axis=0).ravel()  # modulo 2^32
        folded = ((steps << 1) ^ (steps >> 31)).view(np.uint32)
        starts = np.flatnonzero(np.r_[True, kinds[1:] != kinds[:-1]])
        heads = np.diff(starts, append=len(kinds)) << self._kind_bits | kinds[starts]
        return _variable_length(np.insert(folded, starts * len(nv), heads))

    def missing(self, count: int) -> bytes:
        """Frames that were not measured, or that no window needs."""
        longest = 2 ** (32 - self._kind_bits) - 1
        runs = [min(count - done, longest) for done in range(0, count, longest)]
        return _variable_length(
            np.array([run << self._kind_bits | _MISSING for run in runs], np.uint32)
        )


def _variable_length(numbers: NDArray[np.uint32]) -> bytes:
    """Seven bits to a byte, lowest first; the top bit says that more follow."""
    rests = numbers[:, None] >> np.arange(0, 35, 7, dtype=np.uint32)
    septets = (rests & 0x7F | (rests > 0x7F) << 7).astype(np.uint8)
    used = rests > 0
    used[:, 0] = True
    return septets[used].tobytes()


Read = Callable[[int, int], Samples]
"""Frames `first` to `stop` − 1 of all channels that the models read."""

_BLOCK_FRAMES = 2**14
# Generous for a 16 MHz Cortex-M0 and one sample of one channel pair.
_PAIR_SAMPLE_S = 3e-4


class Lane(NamedTuple):
    """A model's plan, its first window, and its share of the channels that are read, if not all."""

    plan: Plan
    first: int = 0
    rows: Sequence[int] = ()


def lanes_for(
    names: Sequence[Sequence[str]], plans: Sequence[Plan], firsts: Sequence[int]
) -> list[Lane]:
    """For models with these channels, where the first's are read and then the second's others."""
    together = list(dict.fromkeys(name for own in names for name in own))
    return [
        Lane(plan, first, list(map(together.index, own)))
        for own, plan, first in zip(names, plans, firsts, strict=True)
    ]


class FrameSender:
    """An open stream. A replay's records gather in `records`; a feed's go to the device's log."""

    def __init__(self, client: Client, origin: Origin, lanes: Sequence[Lane]) -> None:
        self.position = max(
            min(plan.start(first) - plan.lead_frames for plan, first, _ in lanes), 0
        )
        """The next frame to send."""
        self.records: list[list[Record]] = [[] for _ in lanes]
        """For each model."""
        self.count = 0
        """How many records the device's first model has made."""
        self._client, self._origin, self._lanes = client, origin, lanes
        self._numbers = [lane.first for lane in lanes]
        self._rows = [
            list(rows or range(plan.config["channels"]))
            for plan, _, rows in lanes[: 1 + _are_apart(lanes)]
        ]
        self._coder = SampleCoder(sum(map(len, self._rows)), 1 + len(self._rows))
        self._offset = self._steps = 0
        work = sum(plan.config["channels"] ** 2 * plan.samples for plan, *_ in lanes)
        self._patience_s = PATIENCE_S + min(work * _PAIR_SAMPLE_S, 120)

    def advance(self, stop: int, read: Read) -> None:
        """Go on to frame `stop`, reading and sending only the frames that a window needs."""
        code = b""
        while self.position < stop:
            needed = min(map(self._next_frames, range(len(self._lanes))), key=lambda one: one.start)
            if self.position < needed.start:
                end = min(needed.start, stop)
                code += self._coder.missing(end - self.position)
            else:
                dense = any(
                    plan.config["period_ms"] == plan.config["window_ms"] for plan, *_ in self._lanes
                )
                end = min(stop if dense else needed.stop, stop, self.position + _BLOCK_FRAMES)
                self._send(code + self._coded(read(self.position, end)))
                code = b""
            self.position = end
        if code:
            self._send(code)

    def _next_frames(self, place: int) -> range:
        """Of a model's first window that is not complete yet, with its lead."""
        plan = self._lanes[place].plan
        while self.position >= (start := plan.start(self._numbers[place])) + plan.window_frames:
            self._numbers[place] += 1
        return range(start - plan.lead_frames, start + plan.window_frames)

    def _coded(self, samples: Samples) -> bytes:
        kinds = [samples.clipped[rows].any(axis=0) << 2 * at for at, rows in enumerate(self._rows)]
        return self._coder.frames(samples.nv[np.concatenate(self._rows)], np.sum(kinds, axis=0))

    def _send(self, code: bytes) -> None:
        rest, pending = memoryview(code), 0
        while rest or pending:
            head = struct.pack("<II", self._offset, self._steps)
            reply = self._client.link.ask(
                Command.SAMPLES, partial(_request, head, rest), self._patience_s
            )
            offset, steps, pending = struct.unpack_from("<III", reply)
            rest, self._offset = rest[(offset - self._offset) % 2**32 :], offset
            if steps != self._steps:
                self._steps = steps
                self._take(reply[12] if len(self._lanes) > 1 else 1)

    def _take(self, ready: int) -> None:
        self.count += ready & 1
        for place in range(len(self._lanes)):
            if self._origin == Origin.REPLAY and ready >> place & 1:
                self.records[place].append(self._read_record(place))

    def _read_record(self, place: int = 0) -> Record:
        size = SUMMARY.size + 4 * self._lanes[place].plan.feature_count
        pieces = self._client.pieces(Command.READ_RECORD, end=size, page=place)
        return unpack_record(b"".join(pieces))


def _are_apart(lanes: Sequence[Lane]) -> bool:
    return list(lanes[0].rows) != list(lanes[-1].rows)


def _request(head: bytes, code: memoryview, most: int) -> bytes:
    return head + code[: most - len(head)]


@contextmanager
def open_stream(
    client: Client, origin: Origin, lanes: Sequence[Lane], start_ms: int = 0
) -> Iterator[FrameSender]:
    """A stream for the device's first model, or both. `start_ms` is a feed's clock at frame 0."""
    rate_mhz = lanes[0].plan.config["input_rate_mhz"]
    opening = struct.pack("<QqII", lanes[0].first, start_ms, origin, rate_mhz)
    if len(lanes) > 1:
        opening += struct.pack("<QI", lanes[1].first, _APART if _are_apart(lanes) else _SHARED)
    client.link.ask(Command.OPEN, opening)
    try:
        yield FrameSender(client, origin, lanes)
    finally:
        # Closing gives the amplifier back at once. If it fails, the device does so by itself.
        with suppress(DeviceError):
            client.link.ask(Command.OPEN, bytes(24), patience_s=2)
