"""The entry points: evaluate a patient's data, or train by the paper's protocol."""

from dataclasses import replace
from functools import partial
from warnings import catch_warnings

import numpy as np

from pec_edge.datasets.dataset import Dataset
from pec_edge.datasets.loading import Sources, as_dataset, listed_sources, load_dataset
from pec_edge.datasets.table_or_recording import table_paths
from pec_edge.errors import InputError, PecWarning, warn
from pec_edge.evaluation import comparison
from pec_edge.evaluation.comparison import best_pairs, compare_sets, with_rivals
from pec_edge.evaluation.folds import Scores
from pec_edge.evaluation.paper import CAUTION, Paper, search
from pec_edge.evaluation.result import Evaluation
from pec_edge.evaluation.runs import NO_MODEL, judged, run_protocol
from pec_edge.features.sampling import Sampling
from pec_edge.models.builtin import for_channels, montage_of, takes_any_channels
from pec_edge.models.examples import Examples
from pec_edge.models.labels import NEGATIVE, POSITIVE, target_events
from pec_edge.models.model import Model
from pec_edge.models.prediction import dataset_for, predict
from pec_edge.models.provenance import refuse_seen
from pec_edge.models.training import Fit, Training, check_classes, to_model
from pec_edge.reading import Reading
from pec_edge.reading.patients.sources import open_patient


def evaluate(
    data: Dataset | Sources,
    training: Training = Training(),
    *,
    model: Model | None = None,
    paper: Paper | None = None,
    compare: bool = False,
    best_pair: bool = False,
    rank_triples: bool = False,
    reading: Reading = Reading(),
    sampling: Sampling = Sampling(),
    n_jobs: int = 1,
) -> Evaluation:
    """Find out whether `train` with these settings gives a model that works for this patient.

    A preictal model is refitted as lead seizures pass, on the past alone, and scores what
    follows. A model of a state is tested in blocked folds.

    Args:
        data: A `Dataset`, or recordings or tables to load one from with the last three arguments.
        training: The target, the SVM and the risk rule.
        model: Score this trained model instead, on time that it has not seen. It brings its own
            settings, so of `training` only `late_min` may be given, and `false_per_day` for
            the built-in detector.
        paper: Use the paper's protocol instead, whose figures are optimistic.
        compare: Also run PEC, markers, both, coherence and each set of `sampling` alone.
        best_pair: Also find the entry of PEC, and of coherence, that differs most between classes.
        rank_triples: Also rank sets of up to three channels, by the electrodes that they need. Of
            more than 24 channels, only the 24 in the pairs that differ most take part.
        reading: Channels, events and span.
        sampling: Windows, rate, notch and feature sets.
        n_jobs: Threads for the features; -1 takes every core.
    """
    if model is not None:
        check_frozen(model, training, sampling, any([paper, compare, best_pair, rank_triples]))
        return _frozen(model, data, training, reading, n_jobs)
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


def check_frozen(model: Model, training: Training, sampling: Sampling, extras: bool) -> None:
    """Refuse what a trained model cannot follow."""
    if takes_any_channels(model):
        training = replace(training, false_per_day=None)
    if extras or replace(training, late_min=None) != Training() or sampling != Sampling():
        raise InputError(
            "A --model brings its own target, features and threshold, and nothing is fitted. Drop "
            "the settings that are for training, or drop --model."
        )


def _frozen(
    model: Model, data: Dataset | Sources, asked: Training, reading: Reading, n_jobs: int
) -> Evaluation:
    if not (model.channels or reading.channels or isinstance(data, Dataset)):
        data = listed_sources(data)
        if not table_paths(data):
            with catch_warnings(action="ignore", category=PecWarning):  # loading gives them again
                reading = replace(reading, channels=montage_of(open_patient(data, reading)[0]))
    dataset = dataset_for(model, data, reading, n_jobs)
    model = for_channels(model, dataset.channels, asked.false_per_day)
    cautions = refuse_seen(model, dataset)
    if not dataset.usable.any():
        raise InputError("No window is usable. Look at the channels with `info`.")
    if not any(map(model.target.matches, dataset.events)):
        if model.target.name not in ("preictal", "ictal"):
            target_events(dataset.events, model.target)
        cautions.append("No seizure is marked, so all of this time is taken to be free of them.")
    rule = model.rule
    training = Training(
        model.target,
        votes=rule.votes,
        threshold=rule.threshold,
        hold_min=rule.hold_s / 60,
        late_min=asked.late_min,
    )
    examples = training.examples(dataset)
    margin = predict(model, dataset, reading=Reading(dataset.channels))["margin"].to_numpy()
    classifier = model.classifier.changed(columns=examples.columns)  # other channels may stand in
    fitted = Fit(classifier, rule, "the model's own", model.calibration, model.diary)
    scores = Scores.of_one_model(examples, margin, fitted)
    run = judged(dataset, examples, replace(scores, from_others=True, frozen=True))
    dataset = replace(dataset, cautions=(*dataset.cautions, *cautions))
    return Evaluation(dataset, training, None, run, model=model)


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
