"""Parts a patient's windows into those that a model may learn from and those that it scores.

Windows are in time order, and are never shuffled. A label is 1 for the target, 0 against it, and
−1 for a window that is left out.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.time.spans import overlapping

_PARTS_OF_ONE_EPISODE = 3


class Step(NamedTuple):
    """A refit, and the windows that it scores. It may know all that has ended by `moment_s`."""

    moment_s: float
    rows: Ints


def forward(end_s: Floats, refits_s: Sequence[float]) -> Iterator[Step]:
    """For each refit, in time order, the windows that end after it and by the next one."""
    edges = np.searchsorted(end_s, [*refits_s, np.inf], side="right")
    for moment_s, first, stop in zip(refits_s, edges, edges[1:], strict=False):
        yield Step(moment_s, np.arange(first, stop))


def blocked(labels: Ints, start_s: Floats, period_s: float, most: int) -> list[Ints]:
    """Up to `most` runs of consecutive windows, each with whole episodes of the target.

    A fold ends just before the next negative window after an episode, or with the gap after it.
    """
    rows = np.flatnonzero(labels >= 0)
    positive = labels[rows] == 1
    apart = np.diff(start_s[rows]) > max(3600, 2 * period_s)
    cuts = rows[1:][positive[:-1] & (~positive[1:] | apart)]
    cuts = cuts[cuts <= rows[positive].max(initial=0)]
    episodes = len(cuts) + 1
    count = min(episodes, most)
    edges = [0, *(int(cuts[k * episodes // count - 1]) for k in range(1, count)), len(labels)]
    return [np.arange(first, stop) for first, stop in pairwise(edges)]


def parts_of_each_class(labels: Ints) -> list[Ints]:
    """For a target with one episode: fold k holds the k-th third of each class.

    A left-out window goes with the one before it.
    """
    fold = np.zeros(len(labels), np.int64)
    for label in (1, 0):
        rows = np.flatnonzero(labels == label)
        fold[rows] = np.arange(len(rows)) * _PARTS_OF_ONE_EPISODE // len(rows)
    latest = np.maximum.accumulate(np.where(labels >= 0, np.arange(len(labels)), 0))
    return [np.flatnonzero(fold[latest] == number) for number in np.unique(fold)]


def apart_from(start_s: Floats, end_s: Floats, rows: Ints) -> Bools:
    """Which windows share no sample with any of these, and so may train the model for them."""
    return ~overlapping(start_s, end_s, np.column_stack([start_s[rows], end_s[rows]]))
