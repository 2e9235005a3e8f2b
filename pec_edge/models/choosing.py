"""Chooses channels, feature sets and the SVM's penalty from training windows alone.

Sets of channels are ranked by the Mahalanobis distance between the classes, which needs no fit for
each. How many to keep, which features, and the penalty are then judged on folds held out.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from pec_edge.arrays import Bools, Floats
from pec_edge.errors import InputError
from pec_edge.features.sets import feature_columns
from pec_edge.models.classifiers.family import Learner, thin
from pec_edge.models.classifiers.svm import Svm
from pec_edge.models.examples import Examples
from pec_edge.models.labels import LEFT_OUT, NEGATIVE, POSITIVE
from pec_edge.reading.signals.channel_names import name_key
from pec_edge.time.folds import blocked

Names = tuple[str, ...]

MOST_CHANNELS = 24
"""Of more channels, only those in the pairs that differ most are ranked."""

_RIDGE = 0.1  # on unit variances; PEC entries of a few channels are nearly collinear
_MOST_ADDED, _WITHOUT_FOLDS = 4, 3
_FOLDS, _WINDOWS = 3, 600
_SAME_AUC = 0.01
_PENALTIES = {"linear": (0.001, 0.01, 0.1), "rbf": (0.1, 1.0, 10.0)}


class Chosen(NamedTuple):
    """What `--choose` took. `c` is None where the penalty was given, or nothing could judge it."""

    channels: Names
    features: Names
    c: float | None

    def account(self) -> dict[str, object]:
        """As plain values."""
        return {"channels": [*self.channels], "features": [*self.features], "c": self.c}


def auc(margin: Floats, labels: np.ndarray) -> float | None:
    """The area under the ROC curve of the scored windows; None unless both classes are there."""
    rows = ~np.isnan(margin) & (labels != LEFT_OUT)
    positive = labels[rows] == POSITIVE
    count, others = int(positive.sum()), int((~positive).sum())
    if not count or not others:
        return None
    rank_sum = stats.rankdata(margin[rows])[positive].sum()
    return float((rank_sum - count * (count + 1) / 2) / (count * others))


def electrodes(channels: Iterable[str]) -> int:
    """How many a montage needs. A channel that names no second one uses the shared reference."""
    pairs = (name_key(name).split("-") for name in channels)
    return len({one for pair in pairs for one in (pair if len(pair) == 2 else [pair[0], "ref"])})


class Separation:
    """How far apart the classes lie in any of the columns, in pooled standard deviations."""

    def __init__(self, inputs: Floats, positive: Bools, columns: Sequence[str]) -> None:
        means = np.array([inputs[~positive].mean(axis=0), inputs[positive].mean(axis=0)])
        centred = inputs - means[positive.astype(int)]
        spread = np.sqrt(np.square(centred).mean(axis=0))
        self._spread = np.where(spread > 1e-12, spread, np.inf)
        self._centred, self._covariance = centred / self._spread, np.empty((0, 0))
        self._place = {name: index for index, name in enumerate(columns)}
        self.difference: Floats = (means[1] - means[0]) / self._spread
        """The positive class's mean less the negative's, for each column."""

    @classmethod
    def of(cls, examples: Examples) -> "Separation":
        """That of all labelled windows."""
        rows = examples.labels != LEFT_OUT
        return cls(examples.inputs(None)[rows], examples.labels[rows] == POSITIVE, examples.columns)

    def distance(self, columns: Sequence[str]) -> float:
        """The Mahalanobis distance in these columns."""
        own, direction = self._solved(columns)
        return float(np.sqrt(self.difference[own] @ direction))

    def margins(self, inputs: Floats, columns: Sequence[str]) -> Floats:
        """Rows of all inputs along the direction in which these columns part the classes best."""
        own, direction = self._solved(columns)
        return np.asarray(inputs[:, own] @ (direction / self._spread[own]))

    def shortlist(self, channels: Names, sets: Sequence[str]) -> Names:
        """The channels that belong to the pairs whose features differ most."""
        if len(channels) <= MOST_CHANNELS:
            return channels

        def squares(pair: Names) -> float:
            return float(
                np.square(self.difference[self._places(feature_columns(pair, sets))]).sum()
            )

        pairs = sorted(combinations(channels, 2), key=squares, reverse=True)
        best = list(dict.fromkeys(channel for pair in pairs for channel in pair))[:MOST_CHANNELS]
        return tuple(channel for channel in channels if channel in best)

    def growing(self, channels: Names, sets: Sequence[str]) -> list[Names]:
        """The best channel, then it and the one that adds most, and so on; at last all of them."""
        path: list[Names] = [()]
        for _ in range(min(len(channels) - 1, _MOST_ADDED)):
            left = (new for new in channels if new not in path[-1])
            larger = (tuple(one for one in channels if one in (*path[-1], new)) for new in left)
            path.append(max(larger, key=lambda names: self.distance(feature_columns(names, sets))))
        return [*path[1:], channels]

    def _places(self, columns: Sequence[str]) -> list[int]:
        return [self._place[name] for name in columns]

    def _solved(self, columns: Sequence[str]) -> tuple[list[int], Floats]:
        if not self._covariance.size:
            products = self._centred.T @ self._centred / len(self._centred)
            self._covariance = products + _RIDGE * np.eye(len(products))
        own = self._places(columns)
        solved = np.linalg.solve(self._covariance[np.ix_(own, own)], self.difference[own])
        return own, np.asarray(solved, np.float64)


def choose_settings(examples: Examples, learner: Learner) -> Chosen:
    """The smallest choice whose AUC on held-out folds is within 0.01 of the best."""
    if "graphs" in examples.features:
        raise InputError(
            "--choose picks channels, and graphs come from all channels at once. Drop one of them."
        )
    present, channels = set(examples.columns), examples.channels
    sets = tuple(one for one in examples.features if {*feature_columns(channels, [one])} <= present)
    channels = (
        Separation.of(examples).shortlist(channels, sets) if channels[MOST_CHANNELS:] else channels
    )
    examples = examples.select(feature_columns(channels, sets))
    guarded = examples.inputs(examples.guard())
    labels = np.where(np.isnan(guarded[:, 0]), LEFT_OUT, examples.labels)
    rows = np.sort(np.concatenate([thin(labels == k, _WINDOWS) for k in (NEGATIVE, POSITIVE)]))
    inputs, positive = guarded[rows], labels[rows] == POSITIVE
    blocks = blocked(examples.labels, examples.start_s, examples.period_s, _FOLDS)
    folds = [np.isin(rows, block, kind="table") for block in blocks]
    folds = [one for one in folds if _mixed(positive[one]) and _mixed(positive[~one])]
    whole = Separation(inputs, positive, examples.columns)
    if not folds:
        return Chosen(whole.growing(channels, sets)[:_WITHOUT_FOLDS][-1], sets, None)
    parts = [Separation(inputs[~one], positive[~one], examples.columns) for one in folds]
    merits: dict[Chosen, float] = {}
    for offered in dict.fromkeys([*((one,) for one in sets), sets]):
        # Each fold picks its own channels, or a choice of few would be judged with hindsight.
        paths = [part.growing(channels, offered) for part in parts]
        for step, names in enumerate(whole.growing(channels, offered)):
            if feature_columns(names, offered):
                margins = [
                    part.margins(inputs[one], feature_columns(path[step], offered))
                    for part, path, one in zip(parts, paths, folds, strict=True)
                ]
                merits[Chosen(names, offered, None)] = _merit(margins, positive, folds)
    best = min(
        (one for one, merit in merits.items() if merit >= max(merits.values()) - _SAME_AUC),
        key=lambda one: (electrodes(one.channels), len(one.features), -merits[one]),
    )
    if not isinstance(learner, Svm) or learner.c is not None:
        return best
    columns = feature_columns(best.channels, best.features)
    own = inputs[:, [examples.columns.index(name) for name in columns]]
    return best._replace(c=_penalty(learner, own, positive, columns, folds))


def _penalty(
    svm: Svm, inputs: Floats, positive: Bools, columns: Sequence[str], folds: list[Bools]
) -> float:
    """The smallest that does about as well as any."""
    merits = {}
    for c in _PENALTIES[svm.kernel]:
        fits = (replace(svm, c=c).fit(inputs[~one], positive[~one], columns) for one in folds)
        margins = [fit.margins_of_inputs(inputs[one]) for fit, one in zip(fits, folds, strict=True)]
        merits[c] = _merit(margins, positive, folds)
    return min(c for c, merit in merits.items() if merit >= max(merits.values()) - _SAME_AUC / 2)


def _merit(margins: list[Floats], positive: Bools, folds: list[Bools]) -> float:
    pairs = zip(margins, folds, strict=True)
    return float(np.mean([auc(margin, positive[one].astype(int)) or 0 for margin, one in pairs]))


def _mixed(positive: Bools) -> bool:
    return bool(positive.any() and not positive.all())
