"""The entry points: evaluate a cohort, or train one model on it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

from pec_edge.cohorts.across import (
    Pool,
    fit_across,
    join,
    leave_one_out,
    margins_across,
    twins_among,
)
from pec_edge.cohorts.alike import load_alike
from pec_edge.cohorts.members import Ledger, Member, Patients, find_patients
from pec_edge.cohorts.result import Cohort, Patient
from pec_edge.datasets.dataset import Dataset
from pec_edge.datasets.loading import load_dataset
from pec_edge.errors import InputError, warn
from pec_edge.evaluation import Evaluation, Paper, evaluate
from pec_edge.evaluation.comparison import rival_sets, with_rivals
from pec_edge.evaluation.runs import ScoredRun
from pec_edge.evaluation.study import check_frozen
from pec_edge.features.sampling import Sampling
from pec_edge.features.sets import feature_columns
from pec_edge.models.coverage import seizure_coverage, summed
from pec_edge.models.model import Model
from pec_edge.models.training import Training, settled, size_cost, to_model
from pec_edge.output.phrases import listed
from pec_edge.reading import Reading


def evaluate_cohort(
    patients: Patients,
    training: Training = Training(),
    *,
    cohort: str = "own",
    model: Model | None = None,
    paper: Paper | None = None,
    compare: bool = False,
    best_pair: bool = False,
    rank_triples: bool = False,
    reading: Reading = Reading(),
    sampling: Sampling = Sampling(),
    n_jobs: int = 1,
) -> Cohort:
    """Evaluate every patient. One who cannot be evaluated is reported, and stops no other.

    Args:
        patients: A folder with a subfolder or BIDS subject for each patient; a list of patients'
            folders or files; or a dict from each name to a `Dataset`, recordings or tables.
        training: The target, the SVM and the risk rule.
        cohort: "own" runs `evaluate` on each patient. "across" scores each with the model that
            `train_cohort` makes of all the others.
        model: Score this trained model on each patient instead, whichever `cohort` is given.
        paper: As for `evaluate`, like the next five. It, `best_pair` and `rank_triples` need "own".
        n_jobs: Processes, each at work on one patient; -1 takes every core. The result does not
            depend on it.
    """
    kind = cohort.lower()
    if kind not in ("own", "across"):
        raise InputError(f"--cohort is {cohort!r}. Use own or across.")
    if model is not None:
        check_frozen(model, training, sampling, any([paper, compare, best_pair, rank_triples]))
        kind = "model"
    if kind == "across" and (paper or best_pair or rank_triples):
        raise InputError(
            "--protocol paper, --best-pair and --rank-triples choose within one patient. Drop "
            "them, or use --cohort own."
        )
    members, ledger = find_patients(patients, reading), Ledger(n_jobs)
    if kind != "across":
        work: Callable[[Member], Evaluation] = partial(
            evaluate,
            training=training,
            model=model,
            paper=paper,
            compare=compare,
            best_pair=best_pair,
            rank_triples=rank_triples,
            reading=reading,
            sampling=sampling,
        )
        evaluations = ledger.each(work, members, "Evaluating patients")
        twins = twins_among({name: one.dataset for name, one in evaluations.items()})
    else:
        datasets = load_alike(members, training, reading, sampling, ledger)
        evaluations, twins = _across(datasets, training, compare, ledger)
    ledger.warn_of_errors()
    return Cohort(
        kind,
        tuple(
            Patient(
                name,
                evaluations.get(name),
                ledger.errors.get(name),
                tuple(ledger.remarks[name]),
                tuple(twins.get(name, ())),
            )
            for name in members
        ),
    )


def train_cohort(
    patients: Patients,
    training: Training = Training(),
    *,
    reading: Reading = Reading(),
    sampling: Sampling = Sampling(),
    n_jobs: int = 1,
) -> Model:
    """Train one model for a new patient. The arguments are those of `evaluate_cohort`.

    It reads the channels that the patients share. Its threshold is judged on patients that were
    held out, and one who cannot be used is left out with a warning.
    """
    ledger = Ledger(n_jobs)
    datasets = load_alike(find_patients(patients, reading), training, reading, sampling, ledger)
    _check_across(datasets, training, ledger)
    ledger.warn_of_errors()
    if training.target.name == "ictal":
        coverage = summed([seizure_coverage(one, training.votes) for one in datasets.values()])
        if coverage.missed:
            warn(str(coverage))
    joined = join(datasets)
    if len({one.input_rate_hz for one in datasets.values()} - {None}) > 1:
        warn(
            f"The patients' rates differ. A device will expect the commonest, "
            f"{joined.input_rate_hz:g} Hz, unless it is given --input-rate."
        )
    pool = Pool.of(datasets, training.examples(joined))
    examples, training, chosen = settled(pool.examples, training)
    pool = replace(pool, examples=examples)
    fitted = fit_across(pool, training, n_jobs)._replace(chosen=chosen)
    held_out = partial(margins_across, pool, n_jobs)
    cost = size_cost(pool.examples, training.learner, fitted.classifier, held_out)
    return to_model(joined, training, pool.examples.labels, fitted, patients=list(datasets), **cost)


def _check_across(datasets: Mapping[str, Dataset], training: Training, ledger: Ledger) -> None:
    if training.with_diary:
        raise InputError("A diary is one patient's own. Drop --with-diary, or give --cohort own.")
    if len(datasets) < 2:
        ledger.warn_of_errors()
        raise InputError(
            f"--cohort across needs two patients, and only {listed(datasets)} can be used. "
            "Add patients, or drop --cohort and name this one."
        )


def _across(
    datasets: Mapping[str, Dataset], training: Training, compare: bool, ledger: Ledger
) -> tuple[dict[str, Evaluation], dict[str, list[str]]]:
    _check_across(datasets, training, ledger)
    pool = Pool.of(datasets, training.examples(join(datasets)))
    runs = leave_one_out(pool, datasets, training, ledger)
    compared = _compared(datasets, training, ledger) if compare else {}
    evaluations = {
        name: Evaluation(
            datasets[name],
            training,
            None,
            run,
            {sets: rivals[name] for sets, rivals in compared.items() if name in rivals},
        )
        for name, run in runs.items()
    }
    return evaluations, pool.twins


def _compared(
    datasets: Mapping[str, Dataset], training: Training, ledger: Ledger
) -> dict[str, dict[str, ScoredRun]]:
    """The patients' runs for each feature set that all of them can have."""
    first = next(iter(datasets.values()))
    wide = ledger.each(_widened, datasets, "Computing other features")
    held = set.intersection(*(set(one.sampling.features) for one in wide.values()))
    sampling = replace(first.sampling, features=tuple(held))
    wide = {name: replace(one, sampling=sampling) for name, one in wide.items()}
    pool = Pool.of(wide, training.examples(join(wide)))
    return {
        ",".join(sets): leave_one_out(
            pool.select(feature_columns(first.channels, sets)), wide, training, ledger
        )
        for sets in rival_sets(first.sampling.features, held)
    }


def _widened(dataset: Dataset) -> Dataset:
    load = partial(load_dataset, dataset.recordings) if dataset.recordings else None
    wide, omissions = with_rivals(dataset, load)
    for omission in omissions:
        warn(omission)
    return wide
