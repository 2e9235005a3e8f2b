"""A recording as every method sees it: chosen channels at one rate, read on demand."""

import math
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from pec_edge.arrays import Bools, Floats
from pec_edge.events import Event

MISSING_NV = -(2**31)
"""Stands for a sample that was never measured: a gap, a NaN, a lost packet."""

FULL_SCALE_NV = 2**31 - 1


class Samples(NamedTuple):
    """A run of samples; both arrays have the shape (channels, samples)."""

    nv: NDArray[np.int32]
    """Nanovolts, or `MISSING_NV`."""
    clipped: Bools
    """True where the amplifier, or either input of a derived channel, stood at its limit."""

    @property
    def uv(self) -> Floats:
        """Microvolts, with NaN where a sample is missing."""
        return np.where(self.nv == MISSING_NV, np.nan, self.nv / 1000.0)


class SampleSource(Protocol):
    """Where a recording's samples come from. It can be pickled, and read from several threads."""

    def read(self, first: int, stop: int) -> Samples:
        """Samples `first` to `stop` − 1, where 0 ≤ first < stop ≤ the recording's length."""


@dataclass(frozen=True)
class Recording:
    """Channels of one file or array. Get one from `read_recording`.

    Sample i lies i / rate seconds after `start`, also beyond a gap. `start_s` and `end_s` narrow
    what the methods analyse; they shift neither sample numbers nor times.
    """

    name: str
    channels: tuple[str, ...]
    rate_mhz: int
    n_samples: int
    source: SampleSource = field(repr=False)
    start: datetime | None = None
    """The clock at sample 0, without a time zone; None where the file states none."""
    events: tuple[Event, ...] = ()
    gaps: tuple[tuple[float, float], ...] = ()
    """Onset and duration, in seconds, of each span that the file leaves out."""
    limits_nv: tuple[tuple[int, int], ...] | None = None
    """The lowest and highest value that each channel can take, where the file says."""
    repairs: tuple[str, ...] = ()
    """What the reader had to mend or assume."""
    simulated: bool = False
    """Whether it is the EEG of a virtual patient, which reports then say."""
    start_s: float = 0.0
    end_s: float = math.inf
    path: Path | None = None
    """The file that it was read from, if any."""
    utc_offset: timedelta | None = None
    """By how much `start` is ahead of UTC, where the file says."""
    patient: tuple[str, ...] = field(default=(), repr=False)
    """The code, sex, birthdate and name in its header. They are compared, and never written."""
    timezone: str | None = None
    """The `Reading.timezone` with which it was read."""

    @property
    def rate_hz(self) -> float:
        """Samples per second."""
        return self.rate_mhz / 1000

    @property
    def duration_s(self) -> float:
        """The length of the whole recording, gaps included."""
        return self.n_samples * 1000 / self.rate_mhz

    @property
    def span_s(self) -> tuple[float, float]:
        """The start and end of the part to analyse."""
        return min(self.start_s, self.duration_s), min(self.end_s, self.duration_s)

    def read(self, first: int, stop: int) -> Samples:
        """Samples `first` to `stop` − 1; those before the start or past the end are missing."""
        low, high = max(first, 0), min(stop, self.n_samples)
        if first == low < high == stop:
            return self.source.read(first, stop)
        shape = (len(self.channels), stop - first)
        padded = Samples(np.full(shape, MISSING_NV, np.int32), np.zeros(shape, bool))
        if low < high:
            for whole, part in zip(padded, self.source.read(low, high), strict=True):
                whole[:, low - first : high - first] = part
        return padded
