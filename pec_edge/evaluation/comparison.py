"""Feature sets, pairs of channels and sets of three channels against each other, on the same
windows and folds.
"""

from collections.abc import Callable, Collection, Sequence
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
from pec_edge.features.sets import feature_columns
from pec_edge.models.choosing import MOST_CHANNELS, Names, Separation, electrodes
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
    examples, training = training.examples(dataset), replace(training, choose=False)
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


Ranking = list[tuple[Names, float]]


@dataclass(frozen=True, eq=False)
class Triples:
    """Which few channels to use, and what choosing them in this way is worth.

    Attributes:
        ranking: Triples and their separation over all the data, best first. No test figure.
        chosen: The winner on each fold's training windows.
        run: Held-out scores of those winners.
        smaller: Pairs and single channels, ranked likewise.
    """

    ranking: Ranking
    chosen: list[Names]
    run: ScoredRun
    notes: list[str]
    smaller: Sequence[tuple[Names, float]] = ()

    @property
    def by_electrodes(self) -> Ranking:
        """For each number of electrodes, from the fewest, the best channels that need so many."""
        every = sorted([*self.ranking, *self.smaller], key=lambda entry: entry[1])
        return [entry for _, entry in sorted({electrodes(e[0]): e for e in every}.items())]


def rank_triples(dataset: Dataset, training: Training) -> Triples:
    """Rank on all the data, and test the ranking by redoing it within each fold."""
    channels = dataset.channels
    # A graph's features come from all channels at once, and cannot be had for a triple.
    sets = [name for name in dataset.sampling.features if name != "graphs"]
    if len(channels) < 3 or not sets:
        raise InputError(
            "--rank-triples needs three or more channels, and --features other than graphs."
        )
    chosen: list[Names] = []

    def choose(seen: Examples) -> list[str]:
        chosen.append(_ranking(seen, sets, [3])[0][0])
        return feature_columns(chosen[-1], sets)

    examples = training.examples(dataset).select(feature_columns(channels, sets))
    run = run_protocol(dataset, examples, replace(training, choose=False), choose=choose)
    notes = []
    if "graphs" in dataset.sampling.features:
        notes.append("Triples are ranked without graphs, which come from all channels at once.")
    if len(channels) > MOST_CHANNELS:
        notes.append(
            f"Triples are made of the {MOST_CHANNELS} channels of {len(channels)} whose features "
            "differ most between the classes in training."
        )
    return Triples(
        _ranking(examples, sets, [3]), chosen, run, notes, _ranking(examples, sets, [1, 2])
    )


def _ranking(examples: Examples, sets: list[str], sizes: list[int]) -> Ranking:
    channels = Separation.of(examples).shortlist(examples.channels, sets)
    apart = Separation.of(examples.select(feature_columns(channels, sets)))
    offered = (names for size in sizes for names in combinations(channels, size))
    ranking = [(n, apart.distance(own)) for n in offered if (own := feature_columns(n, sets))]
    return sorted(ranking, key=lambda entry: -entry[1])
