"""Arithmetic on sets of time, each an array (spans, 2) of disjoint spans in time order."""

from collections.abc import Iterable

import numpy as np

from pec_edge.arrays import Bools, Floats
from pec_edge.events import Event

TOUCHING_S = 1e-6
"""Times that differ by less are the same."""


def merged(spans: Floats | Iterable[tuple[float, float]]) -> Floats:
    """The set that any spans cover, in whatever order they come. Spans that touch become one."""
    pairs = np.array([*spans], float).reshape(-1, 2)
    starts_s, ends_s = pairs[pairs[:, 0].argsort()].T
    return joined(starts_s, np.maximum.accumulate(ends_s), TOUCHING_S)


def joined(starts_s: Floats, ends_s: Floats, within_s: float) -> Floats:
    """The set of spans in time order, where a pause shorter than `within_s` parts none."""
    if not len(starts_s):
        return np.empty((0, 2))
    fresh = np.flatnonzero(starts_s[1:] - ends_s[:-1] >= within_s) + 1
    return np.column_stack([starts_s[np.r_[0, fresh]], ends_s[np.r_[fresh - 1, -1]]])


def of_events(events: Iterable[Event], before_s: float = 0.0, after_s: float = 0.0) -> Floats:
    """The time that events cover, each lengthened at both ends."""
    return merged((event.onset_s - before_s, event.end_s + after_s) for event in events)


def of_flags(flags: Bools, first_s: float, step_s: float) -> Floats:
    """The time of the set flags, where flag k stands for the step from first_s + k × step_s."""
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False))
    return np.reshape(first_s + step_s * edges.astype(float), (-1, 2))


def watched(end_s: Floats, period_s: float) -> Floats:
    """The time that votes stand for: a period from the end of each window. The rest is gaps."""
    # Windows up to half a period late follow on: that is where two files meet.
    return joined(end_s, end_s + period_s, period_s / 2)


def length_s(spans: Floats) -> float:
    """The length of the set."""
    return float((spans[:, 1] - spans[:, 0]).sum())


def elapsed(spans: Floats, moments_s: Floats) -> Floats:
    """How much of the set lies before each moment."""
    if not len(spans):
        return np.zeros(np.shape(moments_s))
    totals_s = np.cumsum(np.r_[0, spans[:, 1] - spans[:, 0]])
    return np.asarray(np.interp(moments_s, spans.ravel(), totals_s.repeat(2)[1:-1]))


def overlap_s(spans: Floats, others: Floats) -> Floats:
    """How much of the set lies within each of the other spans."""
    return elapsed(spans, others[:, 1]) - elapsed(spans, others[:, 0])


def without(spans: Floats, others: Floats) -> Floats:
    """The part of the set outside another."""
    edges = np.unique(np.r_[spans.ravel(), others.ravel()])
    middles = (edges[:-1] + edges[1:]) / 2
    inside, cut = (np.searchsorted(one.ravel(), middles) % 2 == 1 for one in (spans, others))
    return np.column_stack([edges[:-1][inside & ~cut], edges[1:][inside & ~cut]])


def meeting(spans: Floats, others: Floats) -> Bools:
    """Whether each span overlaps any of the others, whose starts and ends are both in order."""
    following = np.searchsorted(others[:, 1], spans[:, 0], side="right")
    return np.asarray(np.append(others[:, 0], np.inf)[following] < spans[:, 1])


def overlapping(start_s: Floats, end_s: Floats, spans: Floats) -> Bools:
    """Whether each window reaches into the set. To touch it is not enough."""
    return meeting(np.column_stack([start_s + TOUCHING_S, end_s - TOUCHING_S]), spans)


def inside(start_s: Floats, end_s: Floats, spans: Floats) -> Bools:
    """Whether each window lies wholly within one span of the set."""
    begun = np.searchsorted(spans[:, 0], start_s + TOUCHING_S, side="right")
    return np.asarray(np.append(-np.inf, spans[:, 1])[begun] >= end_s - TOUCHING_S)
