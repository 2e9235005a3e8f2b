"""The entry points: evaluate a patient's data, or train by the paper's protocol."""

from functools import partial

import numpy as np

from pec_edge.datasets.dataset import Dataset
from pec_edge.datasets.loading import Sources, as_dataset, listed_sources, load_dataset
from pec_edge.errors import InputError, warn
from pec_edge.evaluation import comparison
from pec_edge.evaluation.comparison import best_pairs, compare_sets, with_rivals
from pec_edge.evaluation.paper import CAUTION, Paper, search
from pec_edge.evaluation.result import Evaluation
from pec_edge.evaluation.runs import NO_MODEL, run_protocol
from pec_edge.features.sampling import Sampling
from pec_edge.models.examples import Examples
from pec_edge.models.labels import NEGATIVE, POSITIVE
from pec_edge.models.model import Model
from pec_edge.models.training import Training, check_classes, to_model
from pec_edge.reading import Reading


def evaluate(
    data: Dataset | Sources,
    training: Training = Training(),
    *,
    paper: Paper | None = None,
    compare: bool = False,
    best_pair: bool = False,
    rank_triples: bool = False,
    reading: Reading = Reading(),
    sampling: Sampling = Sampling(),
    n_jobs: int = 1,
) -> Evaluation:
    """Find out whether `train` with these settings gives a model that works for this patient.

    A preictal model is refitted after each lead seizure, on the past alone, and scores what
    follows. A model of a state is tested in blocked folds.

    Args:
        data: A `Dataset`, or recordings or tables to load one from with the last three arguments.
        training: The target, the SVM and the risk rule.
        paper: Use the paper's protocol instead, whose figures are optimistic.
        compare: Also run PEC, markers, both, coherence and each set of `sampling` alone.
        best_pair: Also find the entry of PEC, and of coherence, that differs most between classes.
        rank_triples: Also rank sets of three channels.
        reading: Channels, events and span.
        sampling: Windows, rate, notch and feature sets.
        n_jobs: Threads for the features; -1 takes every core.
    """
    load = None
    if isinstance(data, Dataset):
        dataset = as_dataset(data, sampling, reading=reading)
    else:
        load = partial(load_dataset, listed_sources(data), n_jobs=n_jobs, reading=reading)
        dataset = load(sampling)
    examples = _checked_examples(dataset, training)
    wide, omissions = with_rivals(dataset, load) if compare else (dataset, [])
    if compare:
        _checked_examples(wide, training)
    return Evaluation(
        pairs=best_pairs(wide, training) if best_pair else {},
        triples=comparison.rank_triples(dataset, training) if rank_triples else None,
        run=run_protocol(dataset, examples, training, paper),
        comparison=compare_sets(wide, dataset.sampling.features, training, paper)
        if compare
        else {},
        dataset=dataset,
        training=training,
        paper=paper,
        omissions=tuple(omissions),
    )


def train_paper(
    data: Dataset | Sources,
    training: Training = Training(),
    paper: Paper = Paper(),  # noqa: B008
    *,
    reading: Reading = Reading(),
    sampling: Sampling = Sampling(),
    n_jobs: int = 1,
) -> Model:
    """The model that `evaluate` reports under the paper's protocol; arguments are as there.

    It warns that the model was picked on the data, and `trained_on` says so too.
    """
    dataset = as_dataset(data, sampling, n_jobs, reading=reading)
    found = search(_checked_examples(dataset, training), training, paper)
    if (best := found.best) is None:
        raise InputError(f"{NO_MODEL} Give a --threshold, or use the default protocol.")
    warn(CAUTION)
    labels = np.repeat([POSITIVE, NEGATIVE], [len(best.positive), len(best.negative)])
    account = {"protocol": "paper", "caution": CAUTION, "models": len(found.kept)}
    return to_model(dataset, training, labels, best.fitted, **account, seed=paper.seed)


def _checked_examples(dataset: Dataset, training: Training) -> Examples:
    examples = training.examples(dataset)
    check_classes(dataset, examples.labels, training.target)
    return examples
