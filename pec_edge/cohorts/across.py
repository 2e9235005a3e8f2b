"""One model from many patients, and its test: each patient scored by a model of the others."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import accumulate, combinations, pairwise

import numpy as np

from pec_edge.arrays import Bools, Floats
from pec_edge.cohorts.members import Ledger
from pec_edge.datasets.dataset import Dataset
from pec_edge.errors import InputError
from pec_edge.evaluation.folds import Scores, bounded
from pec_edge.evaluation.runs import ScoredRun, judged
from pec_edge.models.classifiers.family import Learner
from pec_edge.models.examples import Examples
from pec_edge.models.thresholds import warn_if_useless
from pec_edge.models.training import MOST_FOLDS, Choice, Fit, Training, choose, fit
from pec_edge.output.csv_text import join_tables
from pec_edge.parallel.cores import on_cores
from pec_edge.parallel.progress import track
from pec_edge.time.timeline import STRETCH_GAP_S


@dataclass(frozen=True, eq=False)
class Pool:
    """Patients one after the other, so far apart that no vote, label or baseline reaches across.

    Attributes:
        examples: All their windows.
        rows: Each patient's windows among those.
        twins: For each patient, the others who have one of the same recordings.
    """

    examples: Examples
    rows: dict[str, slice]
    twins: dict[str, list[str]]

    @classmethod
    def of(cls, datasets: Mapping[str, Dataset], examples: Examples) -> "Pool":
        """The pool of these datasets, whose examples come from their `join`."""
        edges = pairwise(accumulate((len(one.start_s) for one in datasets.values()), initial=0))
        rows = {name: slice(*edge) for name, edge in zip(datasets, edges, strict=True)}
        return cls(examples, rows, twins_among(datasets))

    def select(self, columns: Sequence[str]) -> "Pool":
        """Only these features."""
        return replace(self, examples=self.examples.select(columns))

    def windows_of(self, names: Iterable[str]) -> Bools:
        """Whether each window belongs to one of these patients."""
        chosen = np.zeros(len(self.examples.labels), bool)
        for name in names:
            chosen[self.rows[name]] = True
        return chosen

    def without(self, names: Iterable[str]) -> Examples:
        """The windows of all other patients."""
        return self.examples.take(~self.windows_of(names))

    def groups(self, most: int) -> list[list[str]]:
        """The patients dealt into up to so many groups. Twins stay together."""
        families: list[list[str]] = []
        for name in self.rows:
            related = [one for one in families if set(one) & set(self.twins[name])]
            families = [one for one in families if one not in related]
            families.append([*(member for one in related for member in one), name])
        count = min(len(families), most)
        return [[name for one in families[at::count] for name in one] for at in range(count)]


def join(datasets: Mapping[str, Dataset]) -> Dataset:
    """Datasets with the same columns as one. It expects the input that most of them had."""
    starts_s, events, placements, recordings = [], [], [], []
    shift_s, stretches = 0.0, 0
    for name, one in datasets.items():
        starts_s.append(one.start_s + shift_s)
        events += [replace(event, onset_s=event.onset_s + shift_s) for event in one.events]
        recordings += [replace(each, name=f"{name}/{each.name}") for each in one.recordings]
        placements += [
            replace(
                each,
                name=f"{name}/{each.name}",
                offset_s=each.offset_s + shift_s,
                stretch=each.stretch + stretches,
            )
            for each in one.placements
        ]
        stretches = placements[-1].stretch + 1
        end_s = max(one.end_s[-1], *(each.offset_s + each.duration_s for each in one.placements))
        shift_s += round(end_s + 2 * STRETCH_GAP_S)
    tables = (
        one.table.assign(recording=f"{name}/" + one.table["recording"].astype(str))
        for name, one in datasets.items()
    )
    limits_nv = {one.limits_nv for one in datasets.values()}
    rates_hz = Counter(one.input_rate_hz for one in datasets.values() if one.input_rate_hz)
    return replace(
        next(iter(datasets.values())),
        table=join_tables(tables),
        start_s=np.concatenate(starts_s),
        events=tuple(events),
        placements=tuple(placements),
        input_rate_hz=rates_hz.most_common(1)[0][0] if rates_hz else None,
        limits_nv=limits_nv.pop() if len(limits_nv) == 1 else None,
        simulated=any(one.simulated for one in datasets.values()),
        recordings=tuple(recordings),
    )


def twins_among(datasets: Mapping[str, Dataset]) -> dict[str, list[str]]:
    """For each patient, the others who have a recording with the very same features."""
    owners: dict[bytes, list[str]] = {}
    for name, dataset in datasets.items():
        for rows in dataset.table.groupby("recording", sort=False).indices.values():
            if len(values := dataset.values[rows[dataset.usable[rows]]]):
                owners.setdefault(hashlib.sha256(values.tobytes()).digest(), []).append(name)
    twins: dict[str, dict[str, None]] = {name: {} for name in datasets}
    for names in owners.values():
        for name in names:
            twins[name] |= dict.fromkeys(other for other in names if other != name)
    return {name: list(others) for name, others in twins.items()}


_MOST_LEFT_OUT_ALONE = 10
_BASIS = "on patients held out"


def fit_across(pool: Pool, training: Training, n_jobs: int) -> Fit:
    """One model of all patients. Its threshold is judged on groups of them, each held out."""
    margins = margins_across(pool, n_jobs, training.learner) if training.chooses else None
    choice = None if margins is None else choose(pool.examples, margins, training, _BASIS)
    fitted = _fit(pool.examples, training, choice)
    if margins is None or choice is None:
        warn_if_useless(pool.examples, pool.examples.margins(fitted.classifier), fitted.rule)
    else:
        warn_if_useless(pool.examples, margins - choice.level, fitted.rule)
    return fitted


def margins_across(pool: Pool, n_jobs: int, learner: Learner) -> Floats | None:
    """Each window's margin under an SVM of the other groups; None if one of those lacks a class."""
    groups = pool.groups(MOST_FOLDS)
    return _together(_held_out_margins(pool, learner, groups, n_jobs))


def leave_one_out(
    pool: Pool, datasets: Mapping[str, Dataset], training: Training, ledger: Ledger
) -> dict[str, ScoredRun]:
    """Each patient's run under a model that has seen neither them nor a twin of theirs.

    A large cohort is left out in groups, since a fit for each patient would cost its size squared.
    """
    training = bounded(training)
    # Thresholds that are shared between the folds do not suit the channels that each fold picks.
    choices = (
        _choices(pool, training, ledger.n_jobs) if training.chooses and not training.choose else {}
    )
    groups = [[name] for name in datasets]
    if len(datasets) > _MOST_LEFT_OUT_ALONE:
        groups = pool.groups(MOST_FOLDS + 1)
    items = {group[0]: (group, choices.get(group[0])) for group in groups}
    fits = ledger.each(partial(_fit_without, pool, training), items, "Leaving patients out")
    runs = {}
    for name, first in ((name, group[0]) for group in groups for name in group):
        if first in fits:
            margin = pool.examples.take(pool.rows[name]).margins(fits[first].classifier)
            runs[name] = _run(datasets[name], training, fits[first], margin)
        else:
            ledger.errors[name] = ledger.errors[first]
    return runs


def _choices(pool: Pool, training: Training, n_jobs: int) -> dict[str, Choice]:
    """For each patient, the threshold that `fit_across` would choose without their group.

    One fit for each pair of groups serves all, where folds for each patient would cost five
    times the protocol's own fits. Up to six patients, a group is a patient.
    """
    groups = pool.groups(MOST_FOLDS + 1)
    if len(groups) < 3:
        return {}
    pairs = list(combinations(range(len(groups)), 2))
    margins = _held_out_margins(
        pool, training.learner, [groups[a] + groups[b] for a, b in pairs], n_jobs
    )
    choices: dict[str, Choice] = {}
    for number, group in enumerate(groups):
        own = [one for pair, one in zip(pairs, margins, strict=True) if number in pair]
        if (merged := _together(own)) is not None:
            others = ~pool.windows_of(group)
            choice = choose(pool.examples.take(others), merged[others], training, _BASIS)
            choices |= dict.fromkeys(group, choice)
    return choices


def _held_out_margins(
    pool: Pool, learner: Learner, absences: Sequence[Sequence[str]], n_jobs: int
) -> list[Floats | None]:
    calls = [(pool, names) for names in absences]
    results = on_cores(partial(_margins_of, learner), calls, n_jobs, processes=True)
    return list(track(results, "Choosing the threshold", len(calls)))


def _margins_of(learner: Learner, pool: Pool, names: Sequence[str]) -> Floats | None:
    """These patients' margins under an SVM of the others, amid NaN; None if those lack a class."""
    if not (seen := pool.without(names)).has_both_classes:
        return None
    margins, own = np.full(len(pool.examples.labels), np.nan), pool.windows_of(names)
    margins[own] = pool.examples.take(own).margins(seen.fit(learner))
    return margins


def _together(margins: Sequence[Floats | None]) -> Floats | None:
    known = [one for one in margins if one is not None]
    return np.fmax.reduce(known) if len(known) == len(margins) else None


def _fit(examples: Examples, training: Training, choice: Choice | None) -> Fit:
    """Without a choice from held-out patients, it is made as for one patient."""
    if not examples.has_both_classes:
        raise InputError(
            f"The patients to learn from have no window of {training.target.name}. Add patients "
            "who do, or check the labels with `info`."
        )
    if choice is None:
        # Each patient has a rate of seizures of their own, so no probability carries over.
        return fit(examples, training)._replace(calibration=None)
    return choice.of(examples.fit(training.learner))


def _fit_without(pool: Pool, training: Training, item: tuple[list[str], Choice | None]) -> Fit:
    group, choice = item
    if len(absent := {*group, *pool.twins[group[0]]}) == len(pool.rows):
        raise InputError("All other patients have one of its recordings. Remove the copies.")
    return _fit(pool.without(absent), training, choice)


def _run(dataset: Dataset, training: Training, fitted: Fit, margin: Floats) -> ScoredRun:
    examples = Examples.of(dataset, training.target, training.late_min)
    scores = replace(Scores.of_one_model(examples, margin, fitted), from_others=True)
    return judged(dataset, examples, scores)
