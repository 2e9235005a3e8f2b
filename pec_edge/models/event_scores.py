"""Counts seizures found and false detections as SzCORE does, and finds the seizures that fall
between windows.

`evaluate` reports the scores of the timescoring library, whose cost grows with the timeline.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats
from pec_edge.datasets.dataset import Dataset
from pec_edge.output.phrases import counted
from pec_edge.time.spans import meeting, merged

TOLERANCE_S = (-30.0, 60.0)
"""A detection counts from this long before a seizure's onset to this long after its end."""

_MERGED_WITHIN_S = 90.0
_LONGEST_S = 300.0


class EventCounts(NamedTuple):
    """Seizures, those of them that were detected, and detections of none."""

    seizures: int
    detected: int
    false: int

    @property
    def f1(self) -> float:
        """The harmonic mean of sensitivity and precision; 0 if nothing was detected."""
        return 2 * self.detected / max(self.seizures + self.detected + self.false, 1)


def count_events(seizures: Floats, detections: Floats) -> EventCounts:
    """Score detections against seizures. Both are disjoint spans in time order, (spans, 2)."""
    wide = _as_events(seizures) + TOLERANCE_S
    detected = int(meeting(wide, _as_events(detections)).sum())
    return EventCounts(len(wide), detected, len(false_detections(seizures, detections)))


def false_detections(seizures: Floats, detections: Floats) -> Floats:
    """The spans that count as false, after near detections are merged and long ones split."""
    detections = _as_events(detections)
    return detections[~meeting(detections, _as_events(seizures) + TOLERANCE_S)]


def _as_events(spans: Floats) -> Floats:
    """Near spans merged, and then long ones split."""
    if not len(spans):
        return spans
    fresh = np.flatnonzero(spans[1:, 0] - spans[:-1, 1] >= _MERGED_WITHIN_S) + 1
    starts, ends = spans[np.r_[0, fresh], 0], spans[np.r_[fresh - 1, -1], 1]
    pieces = np.maximum(np.ceil((ends - starts) / _LONGEST_S), 1).astype(np.int64)
    number = np.arange(pieces.sum()) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    starts = np.repeat(starts, pieces) + number * _LONGEST_S
    return np.column_stack([starts, np.minimum(starts + _LONGEST_S, np.repeat(ends, pieces))])


_ROUND_PERIODS_S = (60, 30, 20, 15, 10, 5, 4, 3, 2, 1)


class Coverage(NamedTuple):
    """How the windows meet the seizures in recorded time."""

    seizures: int
    missed: int
    """Those in which no whole window falls."""
    too_short: int
    """Those of the missed that even adjacent windows can miss."""
    period_s: float | None
    """A period that would catch the other missed ones; None if there are none."""
    window_s: float

    def __str__(self) -> str:
        text = f"No window falls in {self.missed} of {counted(self.seizures, 'seizure')}."
        if self.period_s is not None:
            others = self.missed - self.too_short
            caught = f"{others} of them" if self.too_short else "them" if others > 1 else "it"
            text += f" --period {self.period_s:g} would catch {caught}."
        if self.too_short:
            text += (
                f" With under {2 * self.window_s:g} s recorded, "
                f"{counted(self.too_short, 'seizure')} can be missed at any period: check the "
                "durations, or shorten --window."
            )
        return text


def seizure_coverage(dataset: Dataset, votes: int) -> Coverage:
    """Count the seizures without a window, and find a period that gives each all its votes."""
    window_s, period_s = dataset.sampling.window_s, dataset.sampling.period_s
    present = np.asarray(dataset.table["quality"] != "gap")
    start_s, end_s = dataset.start_s[present], dataset.end_s[present]
    seizures = merged((e.onset_s, e.end_s) for e in dataset.events if e.is_seizure)
    files = merged((one.offset_s, one.offset_s + one.duration_s) for one in dataset.placements)
    reach = np.column_stack([start_s, start_s + max(period_s, window_s)])
    marks = seizures + np.array([0, 1e-6])  # one that is marked by its onset alone counts too
    seizures = seizures[meeting(marks, files) & meeting(marks, reach)]
    first = np.searchsorted(start_s, seizures[:, 0] - 1e-6)
    missed = seizures[np.append(end_s, np.inf)[first] > seizures[:, 1] + 1e-6]
    lengths_s = np.array([np.diff(files.clip(*span)).max() for span in missed])
    catchable_s = lengths_s[lengths_s >= 2 * window_s]
    advice_s = None
    if len(catchable_s):
        longest_s = (catchable_s.min() - window_s) / votes
        fitting = (one for one in _ROUND_PERIODS_S if window_s <= one <= longest_s)
        advice_s = float(next(fitting, window_s))
    return Coverage(len(seizures), len(missed), len(missed) - len(catchable_s), advice_s, window_s)


def summed(parts: Sequence[Coverage]) -> Coverage:
    """The coverage of several patients whose windows are alike."""
    return Coverage(
        sum(part.seizures for part in parts),
        sum(part.missed for part in parts),
        sum(part.too_short for part in parts),
        min((part.period_s for part in parts if part.period_s), default=None),
        parts[0].window_s,
    )
