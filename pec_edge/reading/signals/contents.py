"""What each format's reader hands over: a file as it is, before channels are chosen."""

import math
import re
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Protocol

from pec_edge.arrays import Floats
from pec_edge.events import Event
from pec_edge.reading.description import StatedColumn

_SLACK_SAMPLES = 1.5
_CLOCK_SLACK_S = 1.5
# As MNE, EEGLAB and ANT's programs label them. What is stored during a skip was never measured.
_SKIP_OR_JOIN = re.compile(
    "(?:Comment/)?(?:(?P<skip>BAD_ACQ_SKIP|BAD_disconnection)"
    "|(?:BAD |EDGE )?boundary|Amplifier (?:dis|re)connected|__|-99)",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Signal:
    """One stored channel."""

    label: str
    unit: str
    """As the file states it; empty if it states none."""
    rate_hz: Fraction
    n_samples: int
    """How many samples are stored, which leaves out gaps."""
    rails: tuple[float, float] | None = None
    """The converter's lowest and highest value, in `unit`."""
    fault: str | None = None
    """Why the samples cannot be used."""
    auxiliary: bool = False
    """True where the format itself says that this is no EEG."""
    remark: str | None = None
    """Who says so, and why."""
    brain: bool = False
    """True where a sidecar or a description says that this is EEG, whatever its label suggests."""

    def as_stated(self, stated: StatedColumn | None) -> "Signal":
        """With the role and the unit that a description gives it."""
        if stated is None:
            return self
        signal = replace(self, unit=stated.unit or self.unit)
        if stated.role == "eeg":
            return replace(signal, auxiliary=False, brain=True)
        return (
            signal
            if stated.role == "channel"
            else replace(signal, auxiliary=True, remark=stated.why)
        )


class Store(Protocol):
    """A file's samples, back to back. It can be pickled, and read from several threads."""

    def read(self, signals: Sequence[int], first: int, stop: int) -> Floats:
        """A (signals, samples) array in each signal's own unit, with NaN for no value.

        The signals share one rate.
        """


class Segment(NamedTuple):
    """Where an unbroken stretch of samples begins."""

    stored_s: Fraction
    """The length of all that is stored before it."""
    onset_s: float
    """Its time from the start of the recording."""
    filler_s: Fraction = Fraction(0)
    """So much of what is stored just before it was never measured."""


UNBROKEN = (Segment(Fraction(0), 0.0),)


@dataclass(frozen=True)
class Contents:
    """The signals, clock and annotations of one file or array."""

    name: str
    signals: tuple[Signal, ...]
    store: Store
    path: Path | None = None
    start: datetime | None = None
    events: tuple[Event, ...] = ()
    segments: Sequence[Segment] = UNBROKEN
    repairs: tuple[str, ...] = ()
    simulated: bool = False
    utc_offset: timedelta | None = None
    patient: tuple[str, ...] = ()
    archive: Path | None = None
    """The file that it is unpacked from. `path` is then where it would lie, and need not exist."""

    @property
    def place(self) -> str:
        """How messages refer to it."""
        return str(self.archive or self.path or self.name)

    @property
    def duration_s(self) -> float:
        """From the first sample to the end of the last, gaps included."""
        stored_s = max((signal.n_samples / signal.rate_hz for signal in self.signals), default=0)
        last = self.segments[-1]
        return last.onset_s + float(stored_s - last.stored_s)


def exact_rate(rate_hz: float) -> Fraction:
    """The fraction that a rate given as a float stands for: 17361/100 for 173.61."""
    return Fraction(float(rate_hz)).limit_denominator(1_000_000)


def paused(contents: Contents, onsets_s: Mapping[int, float | None]) -> Contents:
    """With a gap before each of these stored samples that was taken later than it is due.

    `onsets_s` count from the first sample, and are None where a pause has no known length. Events
    are in stored time, and move with their samples. Those that mark a join or a skip are gaps too.
    """
    rate_hz, n_samples = contents.signals[0].rate_hz, contents.signals[0].n_samples
    events, fillers = [*contents.events], dict[int, int]()
    for at, event in enumerate(events):
        if marked := _SKIP_OR_JOIN.fullmatch(event.label):
            # Such a mark lies on the first sample after a join, or half a sample before it.
            first, stop = (math.ceil(s * rate_hz - 0.25) for s in (event.onset_s, event.end_s))
            if marked["skip"] and first < min(stop, n_samples):
                fillers[min(stop, n_samples)] = min(stop, n_samples) - first
            else:
                # EEGLAB's duration is what was cut out, which other files' times do not count.
                onsets_s, events[at] = {first: None, **onsets_s}, replace(event, duration_s=0.0)
    lost_s = {
        round(after.stored_s * rate_hz): after.onset_s
        - before.onset_s
        - float(after.stored_s - before.stored_s)
        for before, after in pairwise(contents.segments)
    }
    segments, unknown = list(UNBROKEN), 0
    for row in sorted(
        row for row in {*onsets_s, *fillers, *lost_s} if 0 < row < n_samples + (row in fillers)
    ):
        due_s = segments[-1].onset_s + float(row / rate_hz - segments[-1].stored_s)
        late_s = None if (onset_s := onsets_s.get(row)) is None else onset_s - due_s
        # A counter is more exact than a clock, unless it began anew.
        if row in lost_s and (late_s is None or abs(late_s - lost_s[row]) < _CLOCK_SLACK_S):
            late_s = lost_s[row]
        elif row in fillers:
            late_s = 0.0
        elif late_s is None or late_s * rate_hz < -_SLACK_SAMPLES:
            unknown, late_s = unknown + 1, float(1 / rate_hz)
        elif late_s * rate_hz <= _SLACK_SAMPLES:
            continue
        segments.append(Segment(row / rate_hz, due_s + late_s, fillers.get(row, 0) / rate_hz))
    repairs = []
    if (added := len(segments) - len(contents.segments)) > 0:
        repairs.append(f"it was paused in {added} places, which become gaps")
    if unknown:
        repairs.append(f"its clock does not tell the length of {unknown} pauses, taken as 1 sample")
    # MNE rounds a marker's time to the microsecond.
    edges_s = [float(segment.stored_s - Fraction(1, 2) / rate_hz) for segment in segments]
    return replace(
        contents,
        segments=tuple(segments),
        events=tuple(_in_true_time(event, segments, edges_s) for event in events),
        repairs=(*contents.repairs, *repairs),
    )


def _in_true_time(event: Event, segments: list[Segment], edges_s: list[float]) -> Event:
    # An event that ends where a pause begins does not reach across it.
    last_s = max(event.onset_s, event.end_s + 2 * edges_s[0])
    first, last = (segments[max(0, bisect_right(edges_s, s) - 1)] for s in (event.onset_s, last_s))
    shift_s, end_shift_s = (one.onset_s - float(one.stored_s) for one in (first, last))
    return replace(
        event,
        onset_s=event.onset_s + shift_s,
        duration_s=event.duration_s + (end_shift_s - shift_s),
    )
