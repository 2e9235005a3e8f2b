"""Sends a device the frames that its windows need, as live input or as a replay."""

import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from host_tools.device.client import Client
from host_tools.device.entries import Record, unpack_record
from host_tools.device.link import PATIENCE_S
from host_tools.device.protocol import SUMMARY, Command, Origin
from pec_edge._core import Plan
from pec_edge.arrays import Bools
from pec_edge.errors import DeviceError
from pec_edge.recording import Samples

_MISSING = 2
_LONGEST_RUN = 2**30 - 1


class SampleCoder:
    """Codes one stream. Each value is sent as its difference from the channel's last."""

    def __init__(self, channels: int) -> None:
        self._last_nv = np.zeros((1, channels), np.int32)

    def frames(self, nv: NDArray[np.int32], clipped: Bools) -> bytes:
        """One or more frames: nanovolts (channels, frames), and a flag for each frame."""
        rows = np.vstack([self._last_nv, nv.T])
        self._last_nv = rows[-1:]
        steps = np.diff(rows, axis=0).ravel()  # modulo 2^32
        folded = ((steps << 1) ^ (steps >> 31)).view(np.uint32)
        starts = np.flatnonzero(np.r_[True, clipped[1:] != clipped[:-1]])
        heads = np.diff(starts, append=len(clipped)) << 2 | clipped[starts]
        return _variable_length(np.insert(folded, starts * len(nv), heads))

    def missing(self, count: int) -> bytes:
        """Frames that were not measured, or that no window needs."""
        runs = [min(count - done, _LONGEST_RUN) for done in range(0, count, _LONGEST_RUN)]
        return _variable_length(np.array([run << 2 | _MISSING for run in runs], np.uint32))


def _variable_length(numbers: NDArray[np.uint32]) -> bytes:
    """Seven bits to a byte, lowest first; the top bit says that more follow."""
    rests = numbers[:, None] >> np.arange(0, 35, 7, dtype=np.uint32)
    septets = (rests & 0x7F | (rests > 0x7F) << 7).astype(np.uint8)
    used = rests > 0
    used[:, 0] = True
    return septets[used].tobytes()


Read = Callable[[int, int], Samples]
"""Frames `first` to `stop` − 1 of the model's channels."""

_BLOCK_FRAMES = 2**14
# Generous for a 16 MHz Cortex-M0 and one sample of one channel pair.
_PAIR_SAMPLE_S = 3e-4


class FrameSender:
    """An open stream. A replay's records gather in `records`; a feed's go to the device's log."""

    def __init__(self, client: Client, origin: Origin, plan: Plan, first: int) -> None:
        self.position = max(plan.start(first) - plan.lead_frames, 0)
        """The next frame to send."""
        self.records: list[Record] = []
        self.count = 0
        """How many records the device has made."""
        self._client, self._origin, self._plan, self._number = client, origin, plan, first
        self._coder = SampleCoder(plan.config["channels"])
        self._offset = 0
        work = plan.config["channels"] ** 2 * plan.samples
        self._patience_s = PATIENCE_S + min(work * _PAIR_SAMPLE_S, 120)

    def advance(self, stop: int, read: Read) -> None:
        """Go on to frame `stop`, reading and sending only the frames that a window needs."""
        plan, code = self._plan, b""
        while self.position < stop:
            start = plan.start(self._number)
            if self.position >= start + plan.window_frames:
                self._number += 1
            elif self.position < start - plan.lead_frames:
                end = min(start - plan.lead_frames, stop)
                code += self._coder.missing(end - self.position)
                self.position = end
            else:
                end = min(start + plan.window_frames, stop, self.position + _BLOCK_FRAMES)
                nv, clipped = read(self.position, end)
                self._send(code + self._coder.frames(nv, np.logical_or.reduce(clipped, axis=0)))
                code, self.position = b"", end
        if code:
            self._send(code)

    def _send(self, code: bytes) -> None:
        rest, pending = memoryview(code), 0
        while rest or pending:
            head = struct.pack("<II", self._offset, self.count % 2**32)
            reply = self._client.link.ask(
                Command.SAMPLES, partial(_request, head, rest), self._patience_s
            )
            offset, count, pending = struct.unpack_from("<III", reply)
            rest, self._offset = rest[(offset - self._offset) % 2**32 :], offset
            if count != self.count % 2**32:
                self.count += 1
                if self._origin == Origin.REPLAY:
                    self.records.append(self._read_record())

    def _read_record(self) -> Record:
        size = SUMMARY.size + 4 * self._plan.feature_count
        return unpack_record(b"".join(self._client.pieces(Command.READ_RECORD, end=size)))


def _request(head: bytes, code: memoryview, most: int) -> bytes:
    return head + code[: most - len(head)]


@contextmanager
def open_stream(
    client: Client, origin: Origin, plan: Plan, first: int = 0, start_ms: int = 0
) -> Iterator[FrameSender]:
    """A stream whose first window is number `first`; `start_ms` is a feed's clock at frame 0."""
    rate_mhz = plan.config["input_rate_mhz"]
    client.link.ask(Command.OPEN, struct.pack("<QqII", first, start_ms, origin, rate_mhz))
    try:
        yield FrameSender(client, origin, plan, first)
    finally:
        # Closing gives the amplifier back at once. If it fails, the device does so by itself.
        with suppress(DeviceError):
            client.link.ask(Command.OPEN, bytes(24), patience_s=2)
