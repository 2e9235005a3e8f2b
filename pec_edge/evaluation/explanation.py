"""Which features and channels drove each warning, and each model of an evaluation.

A window's margin, less that of a calm window, is shared out among the features by its classifier.
That tells what a model went by. It does not tell where a seizure begins.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pec_edge.arrays import Floats, Ints
from pec_edge.evaluation.folds import Fold
from pec_edge.evaluation.result import Evaluation
from pec_edge.evaluation.runs import ScoredRun
from pec_edge.features.sets import channels_behind
from pec_edge.models.classifiers.family import Classifier, thin
from pec_edge.models.labels import NEGATIVE, POSITIVE

_CALM_WINDOWS, _MODEL_WINDOWS, _WARNING_WINDOWS = 300, 48, 8


class Drivers(NamedTuple):
    """What raised the margin of some windows above that of a calm one.

    Attributes:
        start_s: When the warning begins, or the model begins to score, on the dataset's timeline.
        features: What each feature added on average, greatest first. One that lowered it is last.
        channels: The same for each channel. A pair's feature counts half for either.
    """

    start_s: float
    features: dict[str, float]
    channels: dict[str, float]

    @property
    def shares(self) -> dict[str, float]:
        """The channels that raised the margin, each with its share of all that raised it."""
        raised = sum(part for part in self.channels.values() if part > 0)
        return {name: part / raised for name, part in self.channels.items() if part > 0}


class Explanation(NamedTuple):
    """What `explain` returns, in time order."""

    warnings: list[Drivers]
    """For the windows that voted for each warning."""
    models: list[Drivers]
    """For all of the target's windows, under the model of each fold."""


def explain(evaluation: Evaluation, most_warnings: int | None = None) -> Explanation:
    """Tell which channels and features drove an evaluation's warnings and models.

    Args:
        evaluation: From `evaluate`.
        most_warnings: Explain only so many, evenly spread.
    """
    run, channels = evaluation.run, evaluation.dataset.channels
    examples, spans = run.examples, run.warnings
    spans = spans[thin(np.ones(len(spans), bool), most_warnings)]
    triggers = np.searchsorted(examples.end_s, spans[:, 0] - 1e-6)
    calm = thin(examples.labels == NEGATIVE, _CALM_WINDOWS)
    positives = thin(examples.labels == POSITIVE, _MODEL_WINDOWS)
    warnings: list[Drivers] = []
    models: list[Drivers] = []
    for fold in run.scores.folds:
        classifier, own = fold.fitted.classifier, np.zeros(len(examples.labels), bool)
        own[fold.rows] = True
        groups = {float(span[0]): _voters(run, fold, *span) for span in spans[own[triggers]]}
        rows = np.unique(np.concatenate([calm, positives, *groups.values()]))
        prepared = examples.take(rows).prepared(classifier)
        voting = rows[np.isfinite(classifier.margins_of_inputs(prepared))]
        if not len(quiet := np.intersect1d(calm, voting)):
            continue
        reference = _middle(prepared[np.searchsorted(rows, quiet)])
        for found, asked in (
            (warnings, groups),
            (models, {examples.end_s[fold.rows[0]]: positives}),
        ):
            for start_s, group in asked.items():
                if len(places := np.searchsorted(rows, np.intersect1d(group, voting))):
                    parts = classifier.contributions(prepared[places], reference).mean(axis=0)
                    found.append(_drivers(float(start_s), parts, classifier, channels))
    return Explanation(
        *(sorted(found, key=lambda one: one.start_s) for found in (warnings, models))
    )


def _voters(run: ScoredRun, fold: Fold, start_s: float, end_s: float) -> Ints:
    """Some of the fold's windows that voted yes in a warning, or in the periods that began it."""
    ends_s = run.examples.end_s[fold.rows]
    first_s = start_s - (fold.fitted.rule.votes - 0.5) * run.examples.period_s
    yes = (ends_s >= first_s) & (ends_s < end_s) & (run.scores.margin[fold.rows] > 0)
    return fold.rows[thin(yes, _WARNING_WINDOWS)]


def _middle(rows: Floats) -> Floats:
    """Each column's median; NaN for one that is NaN throughout, as a dead channel's evidence is."""
    known = (column[~np.isnan(column)] for column in rows.T)
    return np.array([np.median(column) if len(column) else np.nan for column in known])


def _drivers(
    start_s: float, parts: Floats, classifier: Classifier, channels: Sequence[str]
) -> Drivers:
    features = dict(zip(classifier.prepared_columns, parts.tolist(), strict=True))
    sums = dict.fromkeys(channels, 0.0)
    for part, owners in zip(features.values(), channels_behind(features, channels), strict=True):
        for name in owners:
            sums[name] += part / len(owners)
    falling = (dict(sorted(one.items(), key=lambda item: -item[1])) for one in (features, sums))
    return Drivers(start_s, *falling)
