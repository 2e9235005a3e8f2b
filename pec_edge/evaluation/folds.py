"""Scores every window with a model that has not seen it: forward in time, or in blocked folds."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats, Ints
from pec_edge.models.examples import Examples
from pec_edge.models.labels import lead_seizures
from pec_edge.models.risk import RiskSeries, apply_rule
from pec_edge.models.training import Fit, Training, fit
from pec_edge.parallel.progress import track
from pec_edge.time.folds import apart_from, blocked, forward, parts_of_each_class

_MOST_BLOCKS = 10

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
    """Whether the model was fitted on other patients alone."""


def held_out_scores(
    examples: Examples, training: Training, choose: Chooser | None = None
) -> Scores:
    """Fit and score fold by fold. All that is chosen is chosen from a fold's training examples."""
    splits_episode = False
    if examples.target.is_preictal:
        splits, count = _forward(examples), len(lead_seizures(examples.events, examples.target))
    else:
        blocks = _whole_episodes(examples)
        splits_episode = blocks is None
        blocks = blocks or parts_of_each_class(examples.labels)
        splits, count = ((_apart_from(examples, rows), rows) for rows in blocks), len(blocks)
    folds = [
        Fold(rows, fit(seen.select(choose(seen)) if choose else seen, training))
        for seen, rows in track(splits, "Fitting and scoring", count)
        if len(rows) and seen.has_both_classes
    ]
    margin = np.full(len(examples.labels), np.nan)
    for rows, fitted in folds:
        margin[rows] = examples.take(rows).margins(fitted.classifier)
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


def _forward(examples: Examples) -> Iterator[tuple[Examples, Ints]]:
    """A refit as each lead seizure ends.

    No later seizure can change a label from before that moment: a window near enough to be its
    preictal one is already this seizure's, or left out.
    """
    cuts_s = [lead.end_s for lead in lead_seizures(examples.events, examples.target)]
    return ((examples.until(cut_s), rows) for cut_s, rows in forward(examples.end_s, cuts_s))


def _whole_episodes(examples: Examples) -> list[Ints] | None:
    blocks = blocked(examples.labels, examples.start_s, examples.period_s, _MOST_BLOCKS)
    fits = all(_apart_from(examples, rows).has_both_classes for rows in blocks)
    return blocks if fits else None


def _apart_from(examples: Examples, rows: Ints) -> Examples:
    """The windows that share no sample with any of these."""
    return examples.take(apart_from(examples.start_s, examples.end_s, rows))
