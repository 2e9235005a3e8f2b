"""95 % intervals for the figures, from resampling blocks of a patient's time, or whole patients.

Windows and seizures near each other are alike, so they are drawn together: a block holds whole
clusters of seizures. The draws are seeded, and the same for two runs that are compared.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import special, stats

from pec_edge.arrays import Floats, Ints
from pec_edge.evaluation.runs import ScoredRun
from pec_edge.models.labels import POSITIVE
from pec_edge.time import spans
from pec_edge.time.clocks import DAY_S

Intervals = dict[str, list[float] | None]

_DRAWS = 2000
_BLOCKS, _FEWEST_BLOCKS = 10, 3
# What warnings cost drifts with the gain and with each refit, over longer than a tenth of the time.
_LONG_BLOCKS = (6, 4)
_DRIFTING_SHARES = ("time_in_warning", "seizure_free_time", "specificity", "accuracy")
_DRIFTING_AMOUNTS = ("false_warnings_per_day", "warning_minutes")
_CLUSTER_S = 4 * 3600.0


class Blocks:
    """A run's scored time in up to so many parts, and how often each is taken in each draw."""

    def __init__(self, run: ScoredRun, most: int = _BLOCKS) -> None:
        ends_s, episodes = run.examples.end_s[run.scorer.voting], run.scorer.episodes
        scored_s = len(ends_s) * run.examples.period_s
        # In a short recording all seizures would be one cluster, and nothing could be drawn.
        apart_s = min(_CLUSTER_S, scored_s / (2 * _BLOCKS))
        lead_s = 60 * run.examples.target.preictal_min * run.examples.target.is_preictal
        self.clusters = spans.joined(episodes[:, 0] - lead_s, episodes[:, 1], apart_s)
        cuts_s = ends_s[np.arange(1, most) * len(ends_s) // most]
        for first_s, last_s in self.clusters:
            cuts_s[(cuts_s > first_s) & (cuts_s <= last_s)] = first_s
        self.edges_s = np.r_[-np.inf, np.unique(cuts_s[cuts_s > ends_s[0]]), np.inf]
        self.count = len(self.edges_s) - 1
        self.weights = _weights(self.count)

    def of(self, moments_s: Floats) -> Ints:
        """The block of each moment."""
        return np.searchsorted(self.edges_s, moments_s, side="right") - 1

    def tries(self, run: ScoredRun) -> int:
        """How many clusters hold a scored seizure."""
        if not run.figures.get("seizures") or run.figures.get("sensitivity") is None:
            return 0
        onsets_s = (
            run.forecast.onsets_s if run.forecast else run.scorer.of_detections.seizures[:, 0]
        )
        return len(np.unique(np.searchsorted(self.clusters[:, 0], onsets_s, side="right")))

    def total(self, moments_s: Floats, values: Floats | None = None) -> Floats:
        """For each draw, the sum of the values at these moments, or their count."""
        return np.asarray(self.weights @ np.bincount(self.of(moments_s), values, self.count), float)

    def mean(self, moments_s: Floats, values: np.ndarray) -> Floats:
        """For each draw, their mean; NaN everywhere if too few blocks have any."""
        if len(np.unique(self.of(moments_s))) < _FEWEST_BLOCKS:
            return np.full(_DRAWS, np.nan)
        return _ratio(self.total(moments_s, values.astype(float)), self.total(moments_s))

    def median(self, moments_s: Floats, values: Floats) -> Floats:
        """The same for their median."""
        if np.isnan(means := self.mean(moments_s, values)).all():
            return means
        order = values.argsort()
        below = self.weights[:, self.of(moments_s[order])].cumsum(axis=1)
        middle = values[order][(2 * below >= below[:, -1:]).argmax(axis=1)]
        return np.where(np.isnan(means), np.nan, middle)

    def time_s(self, time: Floats) -> Floats:
        """For each draw, the length of a set of spans."""
        return np.asarray(self.weights @ np.diff(spans.elapsed(time, self.edges_s)))


def drawn_figures(run: ScoredRun, blocks: Blocks) -> dict[str, Floats]:
    """Each headline figure of a run, in each draw."""
    examples, trial, rows = run.examples, run.trial, run.scorer.labelled
    at_s, on = examples.end_s[rows], run.scores.series.warning[rows]
    positive = examples.labels[rows] == POSITIVE
    drawn = {
        "auc": _auc(blocks, at_s, run.scores.margin[rows], positive),
        "sensitivity": blocks.mean(at_s[positive], on[positive]),
        "specificity": blocks.mean(at_s[~positive], ~on[~positive]),
        "accuracy": blocks.mean(at_s, on == positive),
        "time_in_warning": blocks.mean(at_s, on),
    }

    def unwarned(time: Floats) -> Floats:
        return _ratio(blocks.time_s(spans.without(time, trial.warnings)), blocks.time_s(time))

    false = blocks.total(trial.false[:, 0])
    if (own := run.forecast) is not None:
        leads_s = own.leads_s(trial.warnings)
        hit = np.isfinite(leads_s)
        drawn |= {
            "sensitivity": blocks.mean(own.onsets_s, hit),
            "time_in_warning": 1 - unwarned(own.at_risk),
            "false_warnings_per_day": _ratio(DAY_S * false, blocks.time_s(own.at_risk)),
            "warning_minutes": blocks.mean(own.onsets_s[hit], leads_s[hit] / 60),
            "seizure_free_time": unwarned(own.between),
        }
        if (told := run.probabilities) is not None:
            errors = np.array([blocks.mean(told.end_s, one) for one in told.errors])
            drawn |= told.skills(np.where(errors > 0, errors, np.nan))
    elif examples.target.name == "ictal":
        scorer = run.scorer.of_detections
        found, onsets_s = scorer.score(trial.warnings), scorer.seizures[:, 0]
        sensitivity = blocks.mean(onsets_s, found.found)
        hits = np.where(np.isnan(sensitivity), np.nan, blocks.total(onsets_s[found.found]))
        drawn |= {
            "sensitivity": sensitivity,
            "precision": _ratio(hits, hits + false),
            "f1": _ratio(2 * hits, blocks.total(onsets_s) + hits + false),
            "false_warnings_per_day": _ratio(DAY_S * false, blocks.time_s(scorer.recorded)),
            "delay_s": blocks.median(onsets_s[found.found], found.delays_s[found.found]),
            "seizure_free_time": unwarned(run.scorer.of_warnings.between),
        }
    return {key: one for key, one in drawn.items() if run.figures.get(key) is not None}


def intervals(run: ScoredRun) -> Intervals:
    """An interval for each headline figure that is defined; None where the data are too few.

    Draws cannot show a miss or a false warning that never happened. So the sensitivity also gets
    the exact interval for as many tries as there are clusters, and false warnings that of a count.
    """
    if not run.scorer.labelled.any():
        return {}
    blocks = Blocks(run)
    found = {key: _bounds(one, blocks.count) for key, one in drawn_figures(run, blocks).items()}
    for longer in (blocks, *(Blocks(run, most) for most in _LONG_BLOCKS)):
        for key, drawn in drawn_figures(run, longer).items():
            if found[key] and key in (*_DRIFTING_SHARES, *_DRIFTING_AMOUNTS):
                found[key] = _hull(
                    found[key], _skewed(key, run.figures.get(key), drawn, longer.count)
                )
    if run.figures.get("seizures") is None:
        return found
    detections = run.scorer.of_detections
    if tries := blocks.tries(run):
        hits = tries * run.figures.get("sensitivity")
        exact = stats.beta.ppf([0.025, 0.975], [hits, hits + 1], [tries - hits + 1, tries - hits])
        found["sensitivity"] = _hull(found["sensitivity"], np.where(np.isnan(exact), [0, 1], exact))
    if (key := "false_warnings_per_day") in found:
        days = spans.length_s(run.forecast.at_risk if run.forecast else detections.recorded) / DAY_S
        count = len(run.trial.false)
        exact = np.nan_to_num(stats.gamma.ppf([0.025, 0.975], [count, count + 1])) / days
        found[key] = _hull(found[key], exact)
    return found


def differences(run: ScoredRun, reference: ScoredRun) -> dict[str, dict[str, object]]:
    """For each figure, a run's `value` less that of another on the same windows, and `interval`."""
    if not reference.scorer.labelled.any() or not run.scorer.labelled.any():
        return {}
    blocks = Blocks(reference)
    ours, theirs = drawn_figures(run, blocks), drawn_figures(reference, blocks)
    found: dict[str, dict[str, object]] = {}
    for key in (key for key in ours if key in theirs):
        value = run.figures.get(key) - reference.figures.get(key)
        bounds = _bounds(ours[key] - theirs[key], blocks.count)
        if key == "sensitivity" and run is not reference and (tries := blocks.tries(reference)):
            # The share of seizures on which two runs may differ, though they never did so here.
            unseen = 1 - 0.05 ** (1 / tries)
            bounds = _hull(bounds, np.clip([value - unseen, value + unseen], -1, 1))
        found[key] = {"value": value, "interval": bounds}
    return found


def over_patients(values: Mapping[str, Sequence[float]]) -> Intervals:
    """For each figure, the interval of its mean over the patients who have it."""
    return {
        key: _bounds(_weights(len(own)) @ np.array(own) / len(own), len(own))
        for key, own in values.items()
        if own
    }


def _weights(count: int) -> Floats:
    random = np.random.default_rng(0)
    return random.multinomial(count, np.full(count, 1 / count), _DRAWS).astype(float)


def _bounds(drawn: Floats, count: int) -> list[float] | None:
    """Percentiles, moved outward as far as Student's t asks of so few parts.

    Draws that all agree say nothing of how far the figure could lie from them.
    """
    known = drawn[np.isfinite(drawn)]
    if count < _FEWEST_BLOCKS or not len(known) or np.ptp(known) < 1e-12:
        return None
    tail = stats.norm.cdf(np.sqrt(count / (count - 1)) * stats.t.ppf(0.025, count - 1))
    return [float(edge) for edge in np.quantile(known, [tail, 1 - tail])]


def _skewed(key: str, value: float, drawn: Floats, count: int) -> Floats:
    """Student's interval of the logarithm or the log odds, as bad days are rare and very bad."""
    to, back = (np.log, np.exp) if key in _DRIFTING_AMOUNTS else (special.logit, special.expit)
    with np.errstate(divide="ignore"):
        moved = to(drawn)
    # Where a few blocks hold all that there is, the spread of the logarithm means nothing.
    if count < _FEWEST_BLOCKS or np.isfinite(moved).mean() < 0.99:
        return np.array([value])
    error = moved[np.isfinite(moved)].std() * np.sqrt(count / (count - 1))
    return np.asarray(back(to(value) + stats.t.ppf([0.025, 0.975], count - 1) * error))


def _hull(drawn: list[float] | None, exact: Floats) -> list[float]:
    edges = [*(drawn or []), *exact.tolist()]
    return [min(edges), max(edges)]


def _ratio(above: Floats, below: Floats) -> Floats:
    return np.asarray(above / np.where(below > 0, below, np.nan))


def _auc(blocks: Blocks, at_s: Floats, margin: Floats, positive: np.ndarray) -> Floats:
    """From how often the positives of each block outrank the negatives of each."""
    block, wins = blocks.of(at_s), np.zeros((blocks.count, blocks.count))
    if len(np.unique(block[positive])) < _FEWEST_BLOCKS:
        return np.full(_DRAWS, np.nan)
    for number in range(blocks.count):
        others, own = np.sort(margin[~positive & (block == number)]), margin[positive]
        beaten = (others.searchsorted(own) + others.searchsorted(own, "right")) / 2
        wins[:, number] = np.bincount(block[positive], beaten, blocks.count)
    pairs = blocks.total(at_s[positive]) * blocks.total(at_s[~positive])
    return _ratio((blocks.weights @ wins * blocks.weights).sum(axis=1), pairs)
