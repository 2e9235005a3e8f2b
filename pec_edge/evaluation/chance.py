"""Tests against chance: a Poisson predictor, the model's own warnings shifted, and times like each
seizure's own.

After a seizure the next is more likely, and many patients have a favoured hour. Warnings that know
only this beat random ones, but are on no more often before a seizure than at times like it.
All sets of time are as in `spans`.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy import fft, stats

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.time.clocks import DAY_S
from pec_edge.time.spans import elapsed, length_s, overlap_s, without
from pec_edge.time.timeline import Placement

# A seizure lies at the very end of a span of time at risk, and must not slip into the next.
_BEFORE_S = 1e-3
_MOST_PAIRS, _STEP_S = 100_000, 10.0


def chance_sensitivity(time_in_warning: float, hold_s: float, horizon_s: float) -> float:
    """The sensitivity of random, retriggering warnings that are on for this share of the time.

    From Snyder et al. 2008. Warnings of length τ that fill a share ρ of the time have the rate
    λ = −ln(1 − ρ) / τ. With a horizon τ₀ ≤ τ they predict 1 − exp(−λτ + 1 − e^(−λτ₀)).
    """
    if time_in_warning >= 1:
        return 1.0
    rate = -math.log1p(-time_in_warning) / hold_s
    return -math.expm1(-rate * hold_s - math.expm1(-rate * horizon_s))


def binomial_p(predicted: int, seizures: int, chance: float) -> float:
    """How probable it is that chance predicts at least as many."""
    return float(stats.binom.sf(predicted - 1, seizures, chance))


def sensitivity_interval(hits: int, count: int) -> list[float]:
    """The exact (Clopper–Pearson) 95 % interval of a share."""
    return [float(edge) for edge in stats.binomtest(hits, count).proportion_ci()]


def shifted_warnings_p(
    warnings: Floats, at_risk: Floats, onsets_s: Floats, horizon_s: float, predicted: int
) -> float:
    """The share of all time shifts at which the warnings predict at least as many seizures.

    The time at risk is joined end to end into a ring, on which the seizures turn. Every shift
    counts, the smallest too: that makes the test exact, and it needs no random draws.
    """
    ring_s = length_s(at_risk)
    timely = elapsed(at_risk, warnings + np.array([horizon_s, 0]))
    timely = timely[timely[:, 1] > timely[:, 0]]
    places_s = np.maximum(elapsed(at_risk, onsets_s) - _BEFORE_S, 0)
    if len(timely) * len(places_s) > max(_MOST_PAIRS, ring_s / _STEP_S):
        return _shifted_in_steps_p(timely, places_s, ring_s, predicted)
    # Each pair of a seizure and a warning is a hit over one range of shifts, in each turn.
    ranges_s = (timely[None] - places_s[:, None, None]).reshape(-1, 2)
    opens_s, closes_s = np.sort(np.r_[ranges_s, ranges_s + ring_s].clip(0, ring_s), axis=0).T
    edges_s = np.unique(np.r_[0, opens_s, closes_s, ring_s])
    hits = np.searchsorted(opens_s, edges_s[:-1], "right")
    hits -= np.searchsorted(closes_s, edges_s[:-1], "right")
    # On the ring, a seizure in a gap has moved to the gap's edge, and may have lost its warning.
    return min(float(np.diff(edges_s)[hits >= min(predicted, hits[0])].sum() / ring_s), 1.0)


def _shifted_in_steps_p(timely: Floats, places_s: Floats, ring_s: float, predicted: int) -> float:
    """The same for years of data, whose pairs would be too many: in shifts of about 10 s."""
    steps = fft.next_fast_len(math.ceil(ring_s / _STEP_S), real=True)
    middles_s = (np.arange(steps) + 0.5) * ring_s / steps
    on = np.searchsorted(timely.ravel(), middles_s) % 2
    struck = np.bincount(np.minimum(places_s / ring_s * steps, steps - 1).astype(int), None, steps)
    hits = np.round(_shifted_sums(on.astype(float), struck))
    return float((hits >= min(predicted, hits[0])).mean())


def shifted_margins_p(margins: Floats, positive: Bools, *, mutual: bool = False) -> float:
    """The share of all circular shifts of the margins whose AUC is at least that of no shift.

    `mutual` says that each fold was scored by a model of the other folds. A likeness that two
    folds have by luck then counts in both, which doubles the AUC's variance and not that of the
    shifts. So its lead, divided by √2, must also beat the shifts of what the labels leave
    unexplained; shifts of the margins themselves would hold a real effect against itself.
    """
    ranks = stats.rankdata(margins)
    rank_sums = np.round(2 * _shifted_sums(ranks, positive))
    p = float((rank_sums >= rank_sums[0]).mean())
    if not mutual:
        return p
    lead = (ranks - ranks.mean())[positive].sum()
    unexplained = ranks - np.where(positive, ranks[positive].mean(), ranks[~positive].mean())
    return max(p, float((_shifted_sums(unexplained, positive) >= lead / math.sqrt(2)).mean()))


def _shifted_sums(values: Floats, chosen: Bools | Ints) -> Floats:
    """The sum of the chosen values, at each circular shift."""
    return np.fft.irfft(np.fft.rfft(values) * np.fft.rfft(chosen).conj(), len(values))


_LAG_FACTOR = 1.25
_CLOCK_REACH_S = 3600.0
_ENOUGH_S = 3600.0
# How many times as wide, as an exponent for lags, a range is tried until it holds enough time.
_WIDENINGS = 1.25 ** np.arange(24)
_LONG_AGO_S = 1e10
_ONE_VOTE_S = 60.0


def clusters_p(
    warnings: Floats, at_risk: Floats, onsets_s: Floats, every_onset_s: Floats, predicted: int
) -> float:
    """How probable so many predictions are from warnings that know only the time since a seizure.

    A seizure that comes d after the last is held against the time from d / 1.25 to 1.25 d after
    any seizure. That range widens until it holds an hour.

    Args:
        warnings: When a warning was on.
        at_risk: The scored time in which a scored seizure could begin.
        onsets_s: The scored seizures.
        every_onset_s: All seizures in order, scored or not. Each starts the lag afresh.
        predicted: How many of the scored seizures were warned of.
    """
    starts_s = np.r_[every_onset_s[0] - _LONG_AGO_S, every_onset_s]
    stops_s = np.r_[every_onset_s, np.inf]

    def like(onset_s: float, width: float) -> Floats:
        lag_s = onset_s - starts_s[np.searchsorted(starts_s, onset_s) - 1]
        lags_s = lag_s * _LAG_FACTOR ** np.array([-width, width])
        return np.asarray(np.minimum(starts_s[:, None] + lags_s, stops_s[:, None]))

    return _tail(warnings, at_risk, [partial(like, onset_s) for onset_s in onsets_s], predicted)


def clock_p(
    warnings: Floats,
    at_risk: Floats,
    onsets_s: Floats,
    placements: Sequence[Placement],
    predicted: int,
) -> float:
    """The same for warnings that know only the time of day, to within an hour either way.

    `placements` are in time order; with none, the timeline is one stretch. A stretch without a
    clock still has days of 24 hours, but cannot be compared with another.
    """
    placements = placements or [Placement("", None, 0)]
    edges_s = np.array([-np.inf, *(each.offset_s for each in placements[1:]), np.inf])
    clocks = np.array([-1 if each.start else each.stretch for each in placements])
    midnights_s = np.array([_midnight_s(each) for each in placements])
    # The time at risk day by day, each piece with the recording that it lies in.
    bounds_s = edges_s.clip(at_risk[0, 0], at_risk[-1, 1])
    firsts = np.floor((bounds_s[:-1] - midnights_s) / DAY_S) - 1
    counts = np.ceil(np.diff(bounds_s) / DAY_S).astype(int) + 3
    owners = np.repeat(np.arange(len(placements)), counts)
    days_s = (midnights_s + firsts * DAY_S)[owners]
    days_s += DAY_S * np.concatenate([np.arange(count) for count in counts])

    def like(onset_s: float, width: float) -> Floats:
        own = np.searchsorted(edges_s, onset_s) - 1
        reach_s = min(width * _CLOCK_REACH_S, DAY_S / 2)
        spans = (days_s + (onset_s - midnights_s[own]) % DAY_S)[:, None] + [-reach_s, reach_s]
        spans = spans.clip(edges_s[owners, None], edges_s[owners + 1, None])
        return np.asarray(spans[clocks[owners] == clocks[own]])

    return _tail(warnings, at_risk, [partial(like, onset_s) for onset_s in onsets_s], predicted)


def poisson_binomial_p(hits: int, chances: Sequence[float]) -> float:
    """How probable at least so many hits are, from independent tries with these chances."""
    counts = np.ones(1)
    for chance in chances:
        counts = np.convolve(counts, [1 - chance, chance])
    return min(float(counts[hits:].sum()), 1.0) if hits else 1.0


def _midnight_s(placement: Placement) -> float:
    if (start := placement.start) is None:
        return 0.0
    return placement.offset_s - (start.hour * 3600 + start.minute * 60 + start.second)


def _tail(
    warnings: Floats, at_risk: Floats, likes: Sequence[Callable[[float], Floats]], predicted: int
) -> float:
    unwarned = without(at_risk, warnings)
    enough_s = min(_ENOUGH_S, length_s(at_risk) / 2)
    chances = []
    for like in likes:
        for width in _WIDENINGS:
            spans = like(width)
            if (time_s := overlap_s(at_risk, spans).sum()) >= enough_s:
                break
        # A seizure that begins in a gap may have had the only warning at any time like its own.
        warned_s = max(time_s - overlap_s(unwarned, spans).sum(), _ONE_VOTE_S)
        chances.append(float(warned_s / max(time_s, warned_s)))
    return poisson_binomial_p(predicted, chances)
