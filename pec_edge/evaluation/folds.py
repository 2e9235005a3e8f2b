"""Scores every window with a model that has not seen it: forward in time, or in blocked folds."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats, Ints
from pec_edge.models.examples import Examples
from pec_edge.models.labels import lead_seizures
from pec_edge.models.risk import RiskSeries, apply_rule
from pec_edge.models.training import Fit, Training, fit
from pec_edge.parallel.progress import track
from pec_edge.time.folds import apart_from, blocked, forward, parts_of_each_class

MOST_WINDOWS = 20_000
"""Of each class in one fit of an evaluation, unless --max-windows says otherwise."""
_MOST_BLOCKS = 10
# After this many seizures to learn from, a refit waits until they have grown by this factor.
_EVERY_UNTIL, _GROWTH = 8, 1.5

Chooser = Callable[[Examples], Sequence[str]]
"""Picks the columns of a fold from its training examples."""


class Fold(NamedTuple):
    """A model and the windows that it scores."""

    rows: Ints
    fitted: Fit


@dataclass(frozen=True, eq=False)
class Scores:
    """A value for each window. One that no model scores has no margin, vote or risk."""

    margin: Floats
    series: RiskSeries
    folds: tuple[Fold, ...]
    splits_episode: bool = False
    """Whether one episode of a state had to serve for both training and test."""
    from_others: bool = False
    """Whether the model was fitted on other patients alone, or was given."""
    frozen: bool = False
    """Whether it was given."""

    @classmethod
    def of_one_model(cls, examples: Examples, margin: Floats, fitted: Fit | None) -> "Scores":
        """Those of one model over every window, or of none."""
        folds = (Fold(np.arange(len(margin)), fitted),) if fitted else ()
        return cls(margin, run_rules(examples, margin, folds), folds)


def held_out_scores(
    examples: Examples, training: Training, choose: Chooser | None = None
) -> Scores:
    """Fit and score fold by fold. All that is chosen is chosen from a fold's training examples."""
    splits_episode, training = False, bounded(training)
    if examples.target.is_preictal:
        steps = list(forward(examples.end_s, refits_s(examples)))
        splits, count = ((examples.until(at_s), rows) for at_s, rows in steps), len(steps)
    else:
        blocks = blocked(examples.labels, examples.start_s, examples.period_s, _MOST_BLOCKS)
        if splits_episode := not all(_apart(examples, rows).has_both_classes for rows in blocks):
            blocks = parts_of_each_class(examples.labels)
        splits, count = ((_apart(examples, rows), rows) for rows in blocks), len(blocks)
    folds = [
        Fold(rows, fit(seen.select(choose(seen)) if choose else seen, training))
        for seen, rows in track(splits, "Fitting and scoring", count)
        if len(rows) and seen.has_both_classes
    ]
    margin = np.full(len(examples.labels), np.nan)
    for rows, fitted in folds:
        margin[rows] = fitted.margins(examples.take(rows))
    return Scores(margin, run_rules(examples, margin, folds), tuple(folds), splits_episode)


def run_rules(examples: Examples, margin: Floats, folds: Sequence[Fold]) -> RiskSeries:
    """Each fold's rule over its own windows. Votes start afresh; a warning that is on runs out."""
    vote, risk = np.full((2, len(margin)), np.nan)
    periods = np.zeros(len(margin), np.int64)
    for rows, fitted in folds:
        own = apply_rule(margin[rows], examples.start_s[rows], examples.period_s, fitted.rule)
        vote[rows], risk[rows] = own.vote, own.risk
        periods[rows] = np.maximum(periods[rows], own.warning_periods)
        last = rows[-1]
        passed = np.round((examples.start_s[last:] - examples.start_s[last]) / examples.period_s)
        periods[last:] = np.maximum(periods[last:], periods[last] - passed.astype(np.int64))
    return RiskSeries(vote, risk, periods)


def bounded(training: Training) -> Training:
    """The settings of an evaluation's many fits, whose cost must not outgrow the data."""
    most = training.svm.max_windows or MOST_WINDOWS
    return replace(training, svm=replace(training.svm, max_windows=most))


def refits_s(examples: Examples) -> list[float]:
    """When a forecaster is refitted: as each of the first lead seizures ends, and then more rarely.

    All fits together then cost a few times the last one, however long the data. No later seizure
    can change a label from before a refit: a window near enough to be its preictal one is already
    this seizure's, or left out.
    """
    ends_s: list[float] = []
    learnt = examples.lead_onsets_s()
    due = 0.0
    for lead in lead_seizures(examples.events, examples.target):
        if (count := int(np.searchsorted(learnt, lead.end_s, side="right"))) >= due:
            ends_s.append(lead.end_s)
            due = count * _GROWTH if count >= _EVERY_UNTIL else 0
    return ends_s


def _apart(examples: Examples, rows: Ints) -> Examples:
    return examples.take(apart_from(examples.start_s, examples.end_s, rows))
