"""Low, medium and high risk: the thresholds between them, and their scores against seizures and a
Markov chain.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pec_edge.arrays import Bools, Floats, Ints
from pec_edge.phases.rhythms import any_recent
from pec_edge.phases.series import HOUR_S, MarkerSeries
from pec_edge.time.spans import of_flags

LEVELS = ("low", "medium", "high")
LOW, MEDIUM, HIGH = range(3)
UNKNOWN = -1

Levels = NDArray[np.int8]

_CANDIDATES = 200


class Thresholds(NamedTuple):
    """A score is medium from `lower` on, and high from `upper` on."""

    lower: float
    upper: float

    def levels(self, scores: Floats) -> Levels:
        """The level of each score; `UNKNOWN` for NaN."""
        levels = np.searchsorted(self, scores, side="right")
        return np.where(np.isnan(scores), UNKNOWN, levels).astype(np.int8)


def free_thresholds(time: Floats, seizures: Floats) -> Thresholds:
    """M2's search, over the scores of past samples and past seizures.

    The upper threshold maximises the performance product. The lower one lies where the seizure rate
    falls to half its mean, which is where half the time below it most exceeds the seizures below.
    """
    candidates, time_below, seizures_below = _shares_below(time, seizures)
    upper = int((time_below * (1 - seizures_below)).argmax())
    lower = int((time_below / 2 - seizures_below)[: upper + 1].argmax())
    return Thresholds(candidates[lower], candidates[upper])


def ordered_thresholds(time: Floats, seizures: Floats) -> Thresholds | None:
    """M1's search: the best product with time falling and seizures rising from low to high.

    None if no pair of thresholds keeps both orders.
    """
    candidates, time_below, seizures_below = _shares_below(time, seizures)
    # Rows are the lower threshold and columns the upper.
    time_low, seizures_low = time_below[:, None], seizures_below[:, None]
    time_medium, seizures_medium = time_below - time_low, seizures_below - seizures_low
    time_high, seizures_high = 1 - time_below, 1 - seizures_below
    ordered = _exceeds(time_low, time_medium) & _exceeds(time_medium, time_high)
    ordered &= _exceeds(seizures_high, seizures_medium) & _exceeds(seizures_medium, seizures_low)
    if not ordered.any():
        return None
    lower, upper = np.unravel_index((time_low * seizures_high * ordered).argmax(), ordered.shape)
    return Thresholds(candidates[lower], candidates[upper])


def _exceeds(share: Floats, other: Floats) -> NDArray[np.bool_]:
    return share > other + 1e-9  # equal counts can differ by a rounding once they are shares


def _shares_below(time: Floats, seizures: Floats) -> tuple[Floats, Floats, Floats]:
    time, seizures = (np.sort(scores[~np.isnan(scores)]) for scores in (time, seizures))
    candidates = np.unique(time[np.arange(_CANDIDATES) * len(time) // _CANDIDATES])
    time_below, seizures_below = (
        np.searchsorted(scores, candidates) / len(scores) for scores in (time, seizures)
    )
    return candidates, time_below, seizures_below


_CHAINS = 999
# Seizures cluster if this share of them follow so soon. A cluster ends after the longer time.
_LEAST_SOON, _SOON_S, _CLUSTER_S = 0.44, 2 * HOUR_S, 5 * HOUR_S
_LIKE_LAG = 1.5
_FEWEST_LEADS = 3


@dataclass(frozen=True)
class Skill:
    """How a forecast did. Shares are of the time, and the seizures, that had a risk level.

    Attributes:
        performance_product: `seizures_in_high` × `time_in_low`.
        chance_product: The mean product of forecasts that know nothing.
        p_value: The share of those that did at least as well.
        p_value_clusters: How probable so many seizures in high risk are, from a forecast that
            knows only the time since the last seizure. M1 is given that of M2. Where
            seizures cluster, it is about the scores before those that lead a cluster.
    """

    seizures_scored: int
    seizures_in_high: float
    seizures_in_low: float
    time_in_high: float
    time_in_low: float
    performance_product: float
    chance_product: float
    p_value: float
    p_value_clusters: float | None = None


def assess(levels: Levels, seizures: Ints, rng: np.random.Generator) -> Skill | None:
    """Score the level of each sample against the samples just before seizures, if any has one."""
    known = levels != UNKNOWN
    counts = np.bincount(seizures, minlength=len(levels))[known]
    levels = levels[known]
    if not counts.any():
        return None
    time = np.bincount(levels, minlength=len(LEVELS)) / len(levels)
    caught = np.bincount(levels, counts, len(LEVELS)) / counts.sum()
    product = float(caught[HIGH] * time[LOW])
    chance = _markov_products(levels, counts, rng)
    shares = map(float, (caught[HIGH], caught[LOW], time[HIGH], time[LOW]))
    seizures_in_high, seizures_in_low, time_in_high, time_in_low = shares
    return Skill(
        int(counts.sum()),
        seizures_in_high,
        seizures_in_low,
        time_in_high,
        time_in_low,
        product,
        float(chance.mean()),
        p_value(product, chance),
    )


def come_in_clusters(seizures: Ints, series: MarkerSeries) -> bool:
    """Whether many of these seizures follow another within hours, and far more than by chance."""
    intervals_s = np.diff(seizures) * series.step_s
    by_chance = -np.expm1(-_SOON_S / max(intervals_s.mean(), 1))
    return bool(np.mean(intervals_s < _SOON_S) >= max(_LEAST_SOON, 2 * by_chance))


def outside_clusters(series: MarkerSeries) -> Bools:
    """The samples that follow some hours without a seizure. Such a one leads its cluster."""
    after = np.bincount(series.seizure_samples + 1, minlength=len(series.measured) + 1)[:-1] > 0
    return ~any_recent(after, series.samples(_CLUSTER_S))


def against_clusters(levels: Levels, scores: Floats, series: MarkerSeries) -> float:
    """Hold each scored seizure against the risk at the same lag after every seizure."""
    # Only now, when the phases are gone: SciPy's statistics take as much memory as a year of them.
    from pec_edge.evaluation.chance import clusters_p

    seizures, onsets_s = series.seizure_samples, series.seizures_s
    if come_in_clusters(seizures, series):
        return _ranks_of_leads_p(np.where(levels == UNKNOWN, np.nan, scores), series)
    struck = levels[seizures]
    high, known = (
        of_flags(flags, series.first_s, series.step_s)
        for flags in (levels == HIGH, levels != UNKNOWN)
    )
    caught = int(np.count_nonzero(struck == HIGH))
    return clusters_p(high, known, onsets_s[struck != UNKNOWN], onsets_s, caught)


def _ranks_of_leads_p(scores: Floats, series: MarkerSeries) -> float:
    """Only a cluster's first seizure is news, and those are few, so each counts by its rank.

    Among times at a like lag after a seizure, the rank of its score is evenly spread by chance.
    """
    from scipy.special import ndtr

    seizures, scored = series.seizure_samples, outside_clusters(series) & np.isfinite(scores)
    samples = np.flatnonzero(scored)
    lags = samples - np.r_[-np.inf, seizures][np.searchsorted(seizures, samples)]
    lags, ranks = np.log(np.minimum(lags, len(scores))), []
    for lead in np.unique(seizures[scored[seizures]]):
        alike = np.abs(lags - lags[np.searchsorted(samples, lead)]) <= np.log(_LIKE_LAG)
        ranks.append(np.sign(scores[lead] - scores[samples[alike]]).mean() / 2)
    if len(ranks) < _FEWEST_LEADS:
        return 1.0
    # One more lead than there are, with a middling rank, keeps a few lucky ones from deciding.
    return float(ndtr(-np.sum(ranks) * np.sqrt(12 / (len(ranks) + 1))))


def p_value(product: float, chance: Floats) -> float:
    """The share of products, the real one among them, that are at least as large as it."""
    return (1 + int(np.count_nonzero(chance >= product - 1e-12))) / (1 + len(chance))


def _markov_products(levels: Levels, counts: Ints, rng: np.random.Generator) -> Floats:
    """Run all chains together, one stay in a level at a time."""
    # Joining the end to the start gives the chain exactly the forecast's share of each level.
    moves = np.zeros((len(LEVELS), len(LEVELS)))
    np.add.at(moves, (levels, np.roll(levels, -1)), 1)
    stays = moves.sum(axis=1)
    np.fill_diagonal(moves, 0)
    exits = moves.sum(axis=1)
    leaving = np.maximum(exits / np.maximum(stays, 1), 1e-12)
    onward = np.cumsum(moves, axis=1) / np.maximum(exits, 1)[:, None]

    before = np.concatenate([[0], np.cumsum(counts)])
    level = rng.choice(levels, _CHAINS).astype(np.int64)
    reached, low, caught = np.zeros((3, _CHAINS), np.int64)
    while reached.min() < len(levels):
        until = np.minimum(reached + rng.geometric(leaving[level]), len(levels))
        low += (level == LOW) * (until - reached)
        caught += (level == HIGH) * (before[until] - before[reached])
        reached = until
        drawn = rng.random(_CHAINS)
        level = np.add(drawn >= onward[:, LOW][level], drawn >= onward[:, MEDIUM][level], dtype=int)
    return np.asarray(low / len(levels) * caught / counts.sum())
