"""Feature sets, pairs of channels and sets of three channels against each other, on the same
windows and folds.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from itertools import combinations, permutations

import numpy as np
import pandas as pd

from pec_edge.arrays import Floats
from pec_edge.datasets.dataset import Dataset
from pec_edge.errors import InputError
from pec_edge.evaluation.paper import Paper
from pec_edge.evaluation.runs import ScoredRun, run_protocol
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns, svm_inputs
from pec_edge.models.examples import Examples
from pec_edge.models.labels import NEGATIVE, POSITIVE
from pec_edge.models.training import Training
from pec_edge.parallel.progress import track

_RIVALS = (("pec",), ("markers",), ("pec", "markers"), ("coherence",))


def with_rivals(
    dataset: Dataset, load: Callable[[Sampling], Dataset] | None
) -> tuple[Dataset, list[str]]:
    """The dataset with PEC, markers and coherence added, and a note on each that cannot be."""
    notes = []
    for name in ("pec", "markers", "coherence"):
        if name in dataset.sampling.features:
            continue
        if load is None:
            notes.append(f"The comparison leaves out {name}, which the dataset does not hold.")
            continue
        try:
            other = load(replace(dataset.sampling, features=(name,)))
        except InputError as error:
            notes.append(f"The comparison leaves out {name}: {error}")
            continue
        dataset = replace(
            dataset,
            table=pd.concat([dataset.table, other.table[other.columns]], axis=1),
            sampling=replace(dataset.sampling, features=(*dataset.sampling.features, name)),
        )
    return dataset, notes


def rival_sets(asked: tuple[str, ...], held: Collection[str]) -> list[tuple[str, ...]]:
    """Each rival, each asked set, and those together; as far as their features are held."""
    rivals = dict.fromkeys([*_RIVALS, *((name,) for name in asked), asked])
    return [sets for sets in rivals if set(sets) <= set(held)]


def compare_sets(
    dataset: Dataset, asked: tuple[str, ...], training: Training, paper: Paper | None
) -> dict[str, ScoredRun]:
    """A run for each rival, each asked set, and those together; keyed as `--features` is typed.

    A window that is unusable for one set is left out for all.
    """
    examples = training.examples(dataset)
    held = rival_sets(asked, dataset.sampling.features)
    return {
        ",".join(sets): run_protocol(
            dataset, examples.select(feature_columns(dataset.channels, sets)), training, paper
        )
        for sets in track(held, "Comparing feature sets", len(held))
    }


_MATRIX_SETS = ("pec", "coherence")


@dataclass(frozen=True, eq=False)
class BestPair:
    """The entry whose class means differ most, over all the data.

    Attributes:
        difference: The positive class's mean less the negative's.
        run: Held-out scores of one entry alone, chosen anew from each fold's training windows.
    """

    column: str
    channels: tuple[str, str]
    difference: float
    run: ScoredRun


def class_means(examples: Examples) -> tuple[Floats, Floats]:
    """The mean of each feature in the negative and in the positive class."""
    negative, positive = (examples.values[examples.labels == k] for k in (NEGATIVE, POSITIVE))
    return negative.mean(axis=0), positive.mean(axis=0)


def mean_matrices(examples: Examples, channels: tuple[str, ...]) -> dict[str, Floats]:
    """For PEC and coherence, if there: (negative and positive, channels, channels)."""
    means = dict(zip(examples.columns, np.column_stack(class_means(examples)), strict=True))
    unknown = np.full(2, np.nan)
    matrices = {}
    for name in _MATRIX_SETS:
        rows = [
            [means.get(f"{name}:{a}:{b}", means.get(f"{name}:{b}:{a}", unknown)) for b in channels]
            for a in channels
        ]
        if not np.isnan(rows).all():
            matrices[name] = np.moveaxis(np.array(rows), -1, 0)
    return matrices


def best_pairs(dataset: Dataset, training: Training) -> dict[str, BestPair]:
    """The best pair of PEC and of coherence, as far as the dataset has them."""
    examples = training.examples(dataset)
    present = set(examples.columns)
    found = {}
    for name in _MATRIX_SETS:
        named = {f"{name}:{a}:{b}": (a, b) for a, b in permutations(dataset.channels, 2)}
        if columns := [column for column in named if column in present]:
            pairs = examples.select(columns)
            column, difference = _most_different(pairs)
            run = run_protocol(dataset, pairs, training, choose=lambda e: _most_different(e)[:1])
            found[name] = BestPair(column, named[column], difference, run)
    if not found:
        raise InputError("--best-pair needs two channels, and pec or coherence in --features.")
    return found


def _most_different(examples: Examples) -> tuple[str, float]:
    negative, positive = class_means(examples)
    best = int(np.abs(positive - negative).argmax())
    return examples.columns[best], float(positive[best] - negative[best])


Triple = tuple[str, ...]

_MOST_CHANNELS = 24  # which make 2,024 triples
_RIDGE = 0.1  # on unit variances; PEC entries of one triple are nearly collinear


@dataclass(frozen=True, eq=False)
class Triples:
    """Which three channels to use, and what choosing them in this way is worth.

    Attributes:
        ranking: Triples and their separation over all the data, best first. No test figure.
        chosen: The winner on each fold's training windows.
        run: Held-out scores of those winners.
    """

    ranking: list[tuple[Triple, float]]
    chosen: list[Triple]
    run: ScoredRun
    notes: list[str]


def rank_triples(dataset: Dataset, training: Training) -> Triples:
    """Rank on all the data, and test the ranking by redoing it within each fold."""
    channels = dataset.channels
    # A graph's features come from all channels at once, and cannot be had for a triple.
    sets = [name for name in dataset.sampling.features if name != "graphs"]
    if len(channels) < 3 or not sets:
        raise InputError(
            "--rank-triples needs three or more channels, and --features other than graphs."
        )
    chosen: list[Triple] = []

    def choose(seen: Examples) -> list[str]:
        chosen.append(_ranking(seen, channels, sets)[0][0])
        return feature_columns(chosen[-1], sets)

    examples = training.examples(dataset).select(feature_columns(channels, sets))
    run = run_protocol(dataset, examples, training, choose=choose)
    notes = []
    if "graphs" in dataset.sampling.features:
        notes.append("Triples are ranked without graphs, which come from all channels at once.")
    if len(channels) > _MOST_CHANNELS:
        notes.append(
            f"Triples are made of the {_MOST_CHANNELS} channels of {len(channels)} whose features "
            "differ most between the classes in training."
        )
    return Triples(_ranking(examples, channels, sets), chosen, run, notes)


def standardised(examples: Examples) -> tuple[Floats, list[Floats]]:
    """Each feature's difference of class means, and both classes centred, in pooled SDs."""
    classes = [
        svm_inputs(examples.values[examples.labels == label], examples.columns)
        for label in (NEGATIVE, POSITIVE)
    ]
    squares = sum(one.var(axis=0) * len(one) for one in classes)
    spread = np.sqrt(squares / sum(map(len, classes)))
    spread = np.where(spread > 1e-12, spread, np.inf)
    negative, positive = (one.mean(axis=0) for one in classes)
    return (positive - negative) / spread, [(one - one.mean(axis=0)) / spread for one in classes]


def _ranking(
    examples: Examples, channels: tuple[str, ...], sets: list[str]
) -> list[tuple[Triple, float]]:
    """By the Mahalanobis distance between the classes, which needs no SVM for each triple."""
    channels = _shortlist(examples, channels, sets)
    examples = examples.select(feature_columns(channels, sets))
    difference, classes = standardised(examples)
    centred = np.vstack(classes)
    covariance = centred.T @ centred / len(centred) + _RIDGE * np.eye(len(difference))
    place = {name: index for index, name in enumerate(examples.columns)}
    ranking: list[tuple[Triple, float]] = []
    for triple in combinations(channels, 3):
        own = [place[name] for name in feature_columns(triple, sets)]
        squared = difference[own] @ np.linalg.solve(covariance[np.ix_(own, own)], difference[own])
        ranking.append((triple, float(np.sqrt(squared))))
    return sorted(ranking, key=lambda entry: -entry[1])


def _shortlist(examples: Examples, channels: tuple[str, ...], sets: list[str]) -> tuple[str, ...]:
    """The channels that belong to the pairs whose features differ most."""
    if len(channels) <= _MOST_CHANNELS:
        return channels
    squares = dict(zip(examples.columns, standardised(examples)[0] ** 2, strict=True))
    pairs = sorted(
        combinations(channels, 2),
        key=lambda pair: -sum(squares[name] for name in feature_columns(pair, sets)),
    )
    best = list(dict.fromkeys(channel for pair in pairs for channel in pair))[:_MOST_CHANNELS]
    return tuple(channel for channel in channels if channel in best)
