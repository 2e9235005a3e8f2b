"""How tightly seizures keep to one phase of a rhythm, and their probability at each phase."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pec_edge.arrays import Floats, Ints
from pec_edge.phases.rhythms import Phases, Rhythm

BINS = 20

_PRIOR_SEIZURES = 0.1
"""Each bin starts with this many seizures at the mean rate, so that none is ever impossible."""
_SMOOTHING_BINS = 2.0


def _smoothing() -> Floats:
    apart = (np.arange(BINS)[:, None] - np.arange(BINS) + BINS // 2) % BINS - BINS // 2
    weights = np.exp(-0.5 * (apart / _SMOOTHING_BINS) ** 2)
    return np.asarray(weights / weights[0].sum())


_SMOOTHING = _smoothing()
EVERY_PHASE = np.arange(2**16, dtype=np.uint16).view(np.float16)
"""Phases are held in 16 bits, so any function of them is a table."""


def _bin_of_every_phase() -> Ints:
    with np.errstate(invalid="ignore"):
        turns = (EVERY_PHASE.astype(np.float32) + np.pi) * (BINS / (2 * np.pi))
    return np.asarray(np.nan_to_num(np.clip(turns, 0, BINS - 1), nan=BINS), np.int64)


_BIN_OF = _bin_of_every_phase()


def phase_bins(radians: NDArray[np.float16]) -> Ints:
    """The bin of each phase, counted from −π; `BINS` where it is unknown."""
    return np.asarray(_BIN_OF.take(np.asarray(radians, np.float16).view(np.uint16)))


def fit_odds(time_bins: Ints, seizure_bins: Ints) -> Floats:
    """The log of each bin's seizure rate over the mean rate, shape (rhythms, BINS).

    The arguments have the shape (rhythms, n). Both counts are smoothed round the circle.
    """
    time, seizures = (
        np.array([np.bincount(row, minlength=BINS + 1)[:BINS] for row in bins]) @ _SMOOTHING
        for bins in (time_bins, seizure_bins)
    )
    share = time / np.maximum(time.sum(axis=1, keepdims=True), 1)
    expected = share * seizures.sum(axis=1, keepdims=True)
    return np.asarray(np.log((seizures + _PRIOR_SEIZURES) / (expected + _PRIOR_SEIZURES)))


def log_score(odds: Floats, bins: Ints) -> Floats:
    """The log of the product over the rhythms with a known phase; NaN where none has one."""
    padded = np.column_stack([odds, np.zeros(len(odds))])
    factors = padded.take(bins + (BINS + 1) * np.arange(len(odds))[:, None])
    return np.where((bins == BINS).all(axis=0), np.nan, factors.sum(axis=0))


_GOLDEN = (5**0.5 - 1) / 2
_CONTROL_SAMPLES = 1000
_MAGNITUDE, _INFINITY = 0x7FFF, 0x7C00  # of a float16, whose NaNs lie above


class Synchrony(NamedTuple):
    """The mean of e^(iθ) for each rhythm; every field has the shape (rhythms,)."""

    length: Floats
    """The synchronisation index: 1 if all phases are equal, near 0 if they are spread evenly."""
    angle: Floats
    samples: Ints


def synchrony(radians: NDArray[np.float16]) -> Synchrony:
    """Over the known phases in each row of (rhythms, samples); NaN for a row that has none."""
    codes = np.asarray(radians, np.float16).view(np.uint16)
    samples = np.count_nonzero(codes & _MAGNITUDE < _INFINITY, axis=1)
    total = _unit_vectors().take(codes).sum(axis=1)
    length = np.hypot(total.real, total.imag) / np.where(samples, samples, np.nan)
    return Synchrony(length, np.where(samples, np.angle(total), np.nan), samples)


def index_and_histogram(radians: NDArray[np.float16]) -> tuple[float, Ints]:
    """The synchronisation index of one long row, and how many phases lie in each bin."""
    tally = np.bincount(radians.view(np.uint16), minlength=len(EVERY_PHASE))
    counts = np.bincount(phase_bins(EVERY_PHASE), tally)[:BINS].astype(np.int64)
    return float(abs(tally @ _unit_vectors()) / (counts.sum() or np.nan)), counts


@cache
def _unit_vectors() -> NDArray[np.complex128]:
    """e^(iθ) by the bits of θ; 0 where it is unknown."""
    with np.errstate(invalid="ignore"):
        radians = EVERY_PHASE.astype(np.float32)
        return np.nan_to_num(np.cos(radians) + 1j * np.sin(radians)).astype(complex)


def spread_over(span: range, most: int) -> Ints:
    """All samples of a span, or `most` of them at steps that cannot fall in with a rhythm."""
    if len(span) <= most:
        return np.arange(span.start, span.stop)
    return span.start + (_shares(most) * len(span)).astype(np.int64)


@cache
def _shares(count: int) -> Floats:
    return np.sort(np.arange(count) * _GOLDEN % 1)


def control_samples(span: range) -> Ints:
    """The samples that stand for a span in the choice of channels."""
    return spread_over(span, _CONTROL_SAMPLES)


def best_rows(phases: Phases, seizures: Ints, span: range) -> list[int]:
    """`best_of` the rhythms, for these seizures and over this span."""
    locked, control = (synchrony(phases.radians[:, at]) for at in (seizures, control_samples(span)))
    return best_of(phases.rhythms, locked, control)


def best_of(rhythms: Sequence[Rhythm], locked: Synchrony, control: Synchrony) -> list[int]:
    """For each marker and kind of rhythm, the row of the channel with the highest index.

    The index over all samples is taken off first, or a stuck electrode would win. What remains is
    weighed by √seizures, or a channel that saw only one of them would.
    """
    merit = (locked.length - np.nan_to_num(control.length)) * np.sqrt(locked.samples)
    best: dict[tuple[str, str], int] = {}
    for row in np.flatnonzero(locked.samples).tolist():
        group = rhythms[row].marker, rhythms[row].kind
        if group not in best or merit[row] > merit[best[group]]:
            best[group] = row
    return list(best.values())
