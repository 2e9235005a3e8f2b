"""Finds the seizures that fall between windows, where no detector can learn or see them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pec_edge.datasets.dataset import Dataset
from pec_edge.output.phrases import counted
from pec_edge.time.spans import meeting, merged, of_events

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
    seizures = of_events(event for event in dataset.events if event.is_seizure)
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
